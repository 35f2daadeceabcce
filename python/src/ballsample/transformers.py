"""Training with perturbed weights under Transformers' Trainer.

from ballsample.transformers import PerturbCallback

Trainer(model, args, train_dataset=data, callbacks=[PerturbCallback(radius=0.1, seed=1)]).train()
"""

import functools
from collections.abc import Callable
from typing import Any

import torch
from transformers import Trainer, TrainerCallback, TrainerState, TrainingArguments
from transformers.trainer_callback import ExportableState

from ballsample._helper import Json
from ballsample.torch._callback import NoiseCallback
from ballsample.torch._internals import callers
from ballsample.torch._training.switch import Switch

__all__ = ["PerturbCallback"]

_A_FUNCTION = "a function of the step"  # what a checkpoint has for such a scale


class PerturbCallback(NoiseCallback, TrainerCallback, ExportableState):
    """Makes Trainer take every gradient at W + ρΔ, and apply it to W, as this loop does:

        with noise(step):
            for batch in accumulated:
                loss(model, batch).backward()
        optimizer.step()

    The step is Trainer's global_step. The noise is on the model from the start of a training pass to the end of
    its backward pass. Passes that take no gradient, such as TRL's rollouts and reference passes, evaluation,
    checkpoints, other callbacks and whatever follows an exception all see the clean weights. A checkpoint stores
    the seed and the norms behind relative radii, so a resumed run gets the same noise.

    It takes the arguments of ballsample.torch.Perturber, and two more.

    Args:
        scale: Multiplies the radius. It is a number, or for a warm-up a function of the step.
        refresh_every: Measures the norms behind relative radii again at each multiple of so many steps.
    """

    def state(self) -> Json:
        """Returns what Trainer stores in a checkpoint, and from which it may build this callback again."""
        noise = self._noise
        args = noise.settings.as_arguments()
        if noise.scale != 1:
            args["scale"] = _A_FUNCTION if callable(noise.scale) else noise.scale
        if noise.refresh_every:
            args["refresh_every"] = noise.refresh_every
        record = {key: value for key, value in noise.state().items() if key != "arguments"}  # which args has
        return {"args": args, "attributes": {}, "noise": record}

    def on_train_begin(self, args: TrainingArguments, state: TrainerState, *_: Any, **kwargs: Any) -> None:
        trainer = _calling_trainer()
        if trainer is None:
            raise RuntimeError("PerturbCallback works only under Trainer: in a loop of your own, use a Perturber")
        _refuse_updates_during_backward(trainer)
        stored: Any = state.stateful_callbacks
        # Trainer expects an entry at its next checkpoint, even if it resumed from one that was made without us.
        saved = stored.setdefault(type(self).__name__, self.state())
        if isinstance(saved, list):  # one for each callback of this class
            twins = [callback for callback in trainer.callback_handler.callbacks if type(callback) is type(self)]
            saved = saved[twins.index(self) - len(twins)]
        self._noise.load_state(saved["noise"] and saved["noise"] | {"arguments": saved["args"]})
        self._noise.end()
        self._noise.step = lambda: trainer.state.global_step
        self._noise.is_training = lambda: _calling_trainer() is trainer and self in trainer.callback_handler.callbacks
        switch = self._noise.begin(trainer.model, trainer.model_wrapped, args.world_size > 1, infers_passes=True)
        self._noise.wrap(trainer, "training_step", functools.partial(self._training_step, trainer, switch))
        self._noise.wrap(trainer, "compute_loss", functools.partial(_compute_loss, switch))
        self._noise.wrap(trainer.accelerator, "backward", functools.partial(_backward, trainer, switch))

    def on_train_end(self, *args: Any, **kwargs: Any) -> None:
        self._noise.end()

    def _scale_for(self, given: Any) -> Any:
        """Trainer may build a callback again from its checkpoint, in place of the first of its kind."""
        if not (isinstance(given, str) and given == _A_FUNCTION):
            return given
        trainer = _calling_trainer()
        for callback in trainer.callback_handler.callbacks if trainer is not None else ():
            if type(callback) is type(self) and callable(callback._noise.scale):
                return callback._noise.scale
        raise ValueError("this run's scale was a function, which a checkpoint cannot hold: pass it to the callback too")

    def _training_step(
        self, trainer: Any, switch: Switch, training_step: Callable[..., Any], *args: Any, **kwargs: Any
    ) -> Any:
        if self not in trainer.callback_handler.callbacks:  # it was removed after a run that ended in an exception
            return training_step(*args, **kwargs)
        with switch.guarded():
            switch.begin_batch()
            loss = training_step(*args, **kwargs)
            switch.end_batch(more_to_come=not trainer.accelerator.sync_gradients)
        return loss


def _calling_trainer() -> Any:
    """Trainer does not pass itself to callbacks, nor tell them of an exception that ends its training."""
    return next((owner for owner, _ in callers() if isinstance(owner, Trainer)), None)


def _compute_loss(switch: Switch, compute_loss: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    if torch.is_grad_enabled():
        switch.forward(is_declared=True)
    return compute_loss(*args, **kwargs)


def _backward(trainer: Any, switch: Switch, backward: Callable[..., None], *args: Any, **kwargs: Any) -> None:
    with switch.backward(more_to_come=not trainer.accelerator.sync_gradients):
        backward(*args, **kwargs)


def _refuse_updates_during_backward(trainer: Any) -> None:
    optimizer = getattr(trainer.args.optim, "value", trainer.args.optim)
    if trainer.is_deepspeed_enabled or optimizer.endswith(("lomo", "_layerwise")):
        culprit = "DeepSpeed" if trainer.is_deepspeed_enabled else f"the optimizer {optimizer}"
        raise ValueError(f"{culprit} updates the weights during the backward pass, while the noise is on: use another")
