"""Training with perturbed weights under Lightning.

from ballsample.lightning import PerturbCallback

lightning.Trainer(callbacks=[PerturbCallback(radius=0.1, seed=1)]).fit(module, loader)
"""

from __future__ import annotations

import functools
import importlib
import importlib.util
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ballsample._helper import Json
from ballsample.torch import Perturber
from ballsample.torch._callback import AroundMethod, TrainingNoise

__all__ = ["PerturbCallback"]


def _callback_classes() -> tuple[type, ...]:
    """Lightning comes as two packages, and the Trainer of each takes only its own callbacks."""
    packages = {"lightning": "lightning.pytorch", "pytorch_lightning": "pytorch_lightning"}
    installed = [module for package, module in packages.items() if importlib.util.find_spec(package)]
    return tuple(importlib.import_module(module).Callback for module in installed or ["lightning.pytorch"])


if TYPE_CHECKING:
    from lightning.pytorch import Callback, LightningModule, Trainer
else:
    Callback = type("Callback", _callback_classes(), {})


class PerturbCallback(Callback):
    """Makes Lightning take every gradient at W + ρΔ, and apply it to W, as this loop does:

        with noise(step):
            for batch in accumulated:
                loss(model, batch).backward()
        optimizer.step()

    The step is the trainer's global_step, and the model is the LightningModule. The noise is on it only from
    training_step to the end of its backward pass, so validation, checkpoints and whatever follows an exception
    all see the clean weights. A checkpoint stores the seed and the norms behind relative radii, so a resumed
    run gets the same noise.

    Under manual optimization, the noise lasts until the first optimizer steps. A backward pass after
    that, in the same training_step, is refused: use a Perturber for each part of such a step.

    Args:
        radius, seed, keywords: Those of ballsample.torch.Perturber.
    """

    def __init__(self, radius: float, seed: int | None = None, **keywords: Any) -> None:
        self._noise = TrainingNoise(radius, seed, keywords)
        self._wrapper: AroundMethod | None = None
        self._has_stepped = False

    @property
    def perturber(self) -> Perturber | None:
        """The Perturber in use, for its seed, report and refresh. It is None until training begins."""
        return self._noise.perturber

    @property
    def state_key(self) -> str:
        """Tells apart, in a checkpoint, callbacks that serve different parts of a model."""
        config = self._noise.settings.config
        parts = {key: config[key] for key in ("include", "exclude") if config[key]}
        return f"PerturbCallback{parts or ''}"

    def state_dict(self) -> Json:
        return self._noise.state()

    def load_state_dict(self, state_dict: Json) -> None:
        self._noise.load_state(state_dict)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._end()
        self._noise.begin(pl_module, resumed=trainer.global_step > 0, distributed=trainer.world_size > 1)
        # No hook runs just before training_step, which an optimizer such as LBFGS calls several times for a batch.
        self._wrapper = AroundMethod(trainer.strategy, "training_step", functools.partial(self._training_step, trainer))

    def _training_step(self, trainer: Trainer, training_step: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        self._has_stepped = False
        try:
            self._noise.enter(trainer.global_step)
            output = training_step(*args, **kwargs)
            backward_follows = trainer.lightning_module.automatic_optimization and output is not None
            if not backward_follows:
                self._noise.leave(more_to_come=not self._has_stepped)
        except BaseException:
            self._noise.abandon()
            raise
        return output

    def on_before_backward(self, trainer: Trainer, pl_module: LightningModule, loss: object) -> None:
        if self._has_stepped:
            raise RuntimeError(
                "this training_step calls backward after an optimizer has stepped, and PerturbCallback's noise "
                "is gone by then: use a ballsample.torch.Perturber around each forward and backward pass"
            )

    def on_after_backward(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if pl_module.automatic_optimization:
            self._noise.leave(more_to_come=trainer.accumulate_grad_batches > 1)

    def on_before_optimizer_step(self, trainer: Trainer, pl_module: LightningModule, optimizer: object) -> None:
        self._noise.leave(more_to_come=False)
        self._has_stepped = True

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._end()

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: BaseException) -> None:
        self._end()

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if stage == "fit":
            self._end()

    def _end(self) -> None:
        self._noise.abandon()
        if self._wrapper is not None:
            self._wrapper.remove()
        self._wrapper = None

    def __getstate__(self) -> Json:
        return vars(self) | {"_wrapper": None}
