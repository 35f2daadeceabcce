"""Training with perturbed weights under Lightning.

from ballsample.lightning import PerturbCallback

lightning.Trainer(callbacks=[PerturbCallback(radius=0.1, seed=1)]).fit(module, loader)
"""

from __future__ import annotations

import functools
import importlib
import importlib.util
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from ballsample._helper import Json
from ballsample._warnings import some, warn
from ballsample.torch._callback import NoiseCallback
from ballsample.torch._internals import Untraced
from ballsample.torch._training.switch import Switch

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


class PerturbCallback(NoiseCallback, Callback):
    """Makes Lightning take every gradient at W + ρΔ, and apply it to W, as this loop does:

        with noise(step):
            for batch in accumulated:
                loss(model, batch).backward()
        optimizer.step()

    The step is the trainer's global_step, and the model is the LightningModule. The noise is on it from the
    start of training_step to the end of its backward pass. Passes that take no gradient, hooks, validation,
    checkpoints and whatever follows an exception all see the clean weights. Under manual optimization, the noise
    is on only inside `with callback.noise()`. A checkpoint stores the seed and the norms behind relative radii,
    so a resumed run gets the same noise.

    It takes the arguments of ballsample.torch.Perturber, and two more.

    Args:
        scale: Multiplies the radius. It is a number, or for a warm-up a function of the step.
        refresh_every: Measures the norms behind relative radii again at each multiple of so many steps.
    """

    def noise(self) -> AbstractContextManager[None]:
        """Under manual optimization, holds the present step's noise inside a `with` statement, as a Perturber does.

        Put a forward pass and its backward pass inside, and step the optimizer after it. If the optimizer takes a
        closure, the block goes inside the closure. A player that toggle_optimizer has frozen keeps its noise.
        """
        switch = self._noise.switch
        if switch is None:
            raise RuntimeError("callback.noise() works only during fit, by a Trainer that has this callback")
        module: Any = switch.tracker.model
        if module.automatic_optimization:
            raise RuntimeError("callback.noise() is for manual optimization: leave it out, for the noise is already on")
        toggled = [parameter for parameter, is_trainable in module._param_requires_grad_state.items() if is_trainable]
        return Untraced(switch.manual_block(toggled))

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

    def on_load_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: Json) -> None:
        """Lightning finds a record by state_key, and so none that has another include or exclude."""
        stored = [key for key in checkpoint.get("callbacks") or () if str(key).startswith("PerturbCallback")]
        if stored and self.state_key not in stored:
            warn(f"the checkpoint was trained with {some(stored)}, so with {self.state_key} the run gets other noise")

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        """A search for the learning rate trains before on_train_start, and with the callbacks set aside."""
        if stage == "fit":
            self._attach(trainer)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._attach(trainer)
        self._switch(trainer)

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, exception: BaseException) -> None:
        self._noise.end()

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if stage == "fit":
            self._noise.end()

    def _attach(self, trainer: Trainer) -> None:
        """No hook runs right beside these, and an optimizer such as LBFGS calls them several times for a batch."""
        self._noise.end()
        self._noise.wrap(trainer.strategy, "training_step", functools.partial(self._training_step, trainer))
        self._noise.wrap(trainer.precision_plugin, "backward", functools.partial(self._backward, trainer))

    def _switch(self, trainer: Trainer) -> Switch:
        if self._noise.switch is not None:
            return self._noise.switch
        module = trainer.lightning_module
        self._noise.step, self._noise.is_training = lambda: trainer.global_step, lambda: True
        return self._noise.begin(module, module, distributed=trainer.world_size > 1, infers_passes=False)

    def _training_step(self, trainer: Trainer, training_step: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        switch = self._switch(trainer)
        if not trainer.lightning_module.automatic_optimization:
            with switch.manual_batch():
                return training_step(*args, **kwargs)
        if trainer.fit_loop._skip_backward:  # as when weight averaging gathers BatchNorm's statistics
            return training_step(*args, **kwargs)
        with switch.guarded():
            switch.begin_batch()
            switch.forward(is_declared=True)
            output = training_step(*args, **kwargs)
            if output is None:
                switch.end_batch(more_to_come=trainer.fit_loop._should_accumulate())
            elif switch.block is not None and _has_hooks_before_backward(trainer):
                switch.block.pause(keep_noise=True)
        return output

    def _backward(self, trainer: Trainer, backward: Callable[..., None], *args: Any, **kwargs: Any) -> None:
        if not trainer.lightning_module.automatic_optimization:
            return backward(*args, **kwargs)
        switch, more_to_come = self._switch(trainer), trainer.fit_loop._should_accumulate()
        with switch.guarded():
            with switch.backward(more_to_come):
                backward(*args, **kwargs)
            switch.end_batch(more_to_come)


def _has_hooks_before_backward(trainer: Any) -> bool:
    """Reports whether a user's code runs between the two passes. Only then is a pause worth two copies."""
    hooks = ("on_before_zero_grad", "optimizer_zero_grad", "on_before_backward")
    methods = [getattr(owner, hook, None) for owner in (trainer.lightning_module, *trainer.callbacks) for hook in hooks]
    modules = [getattr(method, "__module__", "") for method in methods if method is not None]
    return not all(module.startswith(("lightning.pytorch.", "pytorch_lightning.")) for module in modules)
