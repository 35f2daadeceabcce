"""Training with perturbed weights under Transformers' Trainer.

from ballsample.transformers import PerturbCallback

Trainer(model, args, train_dataset=data, callbacks=[PerturbCallback(radius=0.1, seed=1)]).train()
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from transformers import Trainer, TrainerCallback, TrainerControl, TrainerState, TrainingArguments
from transformers.trainer_callback import ExportableState

from ballsample._helper import Json
from ballsample.torch import Perturber
from ballsample.torch._callback import AroundMethod, TrainingNoise

__all__ = ["PerturbCallback"]


class PerturbCallback(TrainerCallback, ExportableState):
    """Makes Trainer take every gradient at W + ρΔ, and apply it to W, as this loop does:

        with noise(step):
            for batch in accumulated:
                loss(model, batch).backward()
        optimizer.step()

    The step is Trainer's global_step. The noise is on the model only during Trainer.training_step, so
    evaluation, checkpoints, other callbacks and whatever follows an exception all see the clean weights.
    A checkpoint stores the seed and the norms behind relative radii, so a resumed run gets the same noise.

    Args:
        radius, seed, keywords: Those of ballsample.torch.Perturber.
    """

    def __init__(self, radius: float, seed: int | None = None, **keywords: Any) -> None:
        self._noise = TrainingNoise(radius, seed, keywords)
        self._wrapper: AroundMethod | None = None

    @property
    def perturber(self) -> Perturber | None:
        """The Perturber in use, for its seed, report and refresh. It is None until training begins."""
        return self._noise.perturber

    def state(self) -> Json:
        """Returns what Trainer stores in a checkpoint, and from which it may build this callback again."""
        return {"args": self._noise.settings.as_arguments(), "attributes": {}, "noise": self._noise.state()}

    def on_train_begin(
        self, args: TrainingArguments, state: TrainerState, control: TrainerControl, **kwargs: Any
    ) -> None:
        trainer = self._calling_trainer()
        _refuse_updates_during_backward(trainer)
        stored: Any = state.stateful_callbacks
        # Trainer expects an entry at its next checkpoint, even if it resumed from one that was made without us.
        saved = stored.setdefault(type(self).__name__, self.state())
        if isinstance(saved, list):  # one for each callback of this class
            twins = [callback for callback in trainer.callback_handler.callbacks if type(callback) is type(self)]
            saved = saved[twins.index(self) - len(twins)]
        self._noise.load_state(saved["noise"])
        self._noise.begin(trainer.model, resumed=state.global_step > 0, distributed=args.world_size > 1)
        self._unwrap()
        self._wrapper = AroundMethod(trainer, "training_step", functools.partial(self._training_step, trainer))

    def on_pre_optimizer_step(
        self, args: TrainingArguments, state: TrainerState, control: TrainerControl, **kwargs: Any
    ) -> None:
        self._noise.leave(more_to_come=False)

    def on_train_end(
        self, args: TrainingArguments, state: TrainerState, control: TrainerControl, **kwargs: Any
    ) -> None:
        self._noise.abandon()
        self._unwrap()

    def _calling_trainer(self) -> Any:
        """Trainer has no event for an exception, so we wrap its training_step. Nor does it pass itself to callbacks."""
        frame = inspect.currentframe()
        while frame is not None:
            caller = frame.f_locals.get("self")
            if isinstance(caller, Trainer):
                return caller
            frame = frame.f_back
        raise RuntimeError("PerturbCallback works only under Trainer: in a loop of your own, use a Perturber")

    def _training_step(self, trainer: Any, training_step: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        if self not in trainer.callback_handler.callbacks:  # it was removed after a run that ended in an exception
            return training_step(*args, **kwargs)
        # A schedule-free optimizer moves the weights when training_step switches it to training.
        if callable(getattr(trainer.optimizer, "train", None)):
            trainer.optimizer.train()
        try:
            self._noise.enter(trainer.state.global_step)
            loss = training_step(*args, **kwargs)
            self._noise.leave(more_to_come=not trainer.accelerator.sync_gradients)
        except BaseException:
            self._noise.abandon()
            raise
        return loss

    def _unwrap(self) -> None:
        if self._wrapper is not None:
            self._wrapper.remove()
        self._wrapper = None


def _refuse_updates_during_backward(trainer: Any) -> None:
    optimizer = getattr(trainer.args.optim, "value", trainer.args.optim)
    if trainer.is_deepspeed_enabled or optimizer.endswith(("lomo", "_layerwise")):
        culprit = "DeepSpeed" if trainer.is_deepspeed_enabled else f"the optimizer {optimizer}"
        raise ValueError(
            f"{culprit} updates the weights during the backward pass, while the noise is on them, "
            "so PerturbCallback cannot be used with it"
        )
