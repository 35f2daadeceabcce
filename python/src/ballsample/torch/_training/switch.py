"""The one owner of when a training framework's model holds its noise.

The noise is on from the start of a forward pass that will be differentiated to the end of its backward pass.
Within a batch of training, the model is in one of three states:

    state    weights   left by
    waiting  clean     forward, or a call of the model that is differentiated: noisy
    noisy    W + ρΔ    the end of backward: waiting. hold, clean, a change of mode or a call with no gradient: held
    held     clean     the end of that call: as before. The start of backward, except inside clean: noisy

A framework's adapter only says where a batch and the passes that it knows of begin and end. The rest is inferred,
and no inference is complete, so audit.py checks the result.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

import torch

from ballsample.torch._guards.block import Block
from ballsample.torch._guards.hooks import AroundMethod, SharedHook
from ballsample.torch._internals import backward_number, outside_transforms, uncompiled
from ballsample.torch._model.survey import acts_on_mode, holders_of
from ballsample.torch._tracker import Tracker
from ballsample.torch._training.audit import Audit
from ballsample.torch._training.calls import is_part_of_a_differentiated_pass
from ballsample.torch._training.copies import guard_copies

# They run outside FSDP's hooks, which gather the weights. A caught error must not leave the weights held.
_before, _after = SharedHook(-0xBA12, before=True, first=True), SharedHook(-0xBA12, before=False, always=True)

# Those that are within a batch, in the order in which they put their noise on.
_in_batch: list[Switch] = []
# One for each `with callback.clean()` that is open.
_clean_requests: list[object] = []


class Run(Protocol):
    """What a switch needs to know of the training that it serves."""

    def step(self) -> int:
        """Returns the number of the optimizer's step."""

    def block(self, step: int) -> Block:
        """Returns that step's block, not yet entered."""

    def is_training(self) -> bool:
        """Reports whether it is still under way."""


class Switch:
    """Turns the noise on and off. The passes of one optimizer step share one draw."""

    def __init__(self, tracker: Tracker, wrapped: torch.nn.Module, run: Run) -> None:
        """wrapped is the model as the framework calls it."""
        self._tracker = tracker
        self._wrapped = wrapped
        self._run = run
        self._block: Block | None = None
        self._drawn_for = 0
        # Compiled code reads the state from these three, and so is compiled again only when they differ.
        self.is_noisy = False
        self.is_held = False
        self.holder_type: type | None = None
        self._holder: object = None
        self._was_noisy = False
        self._thread = 0
        self._for_batch, self._for_tensors = ExitStack(), ExitStack()
        self._tensors: list[torch.Tensor] = []
        self._modules: list[torch.nn.Module] = []
        self._mode_changers: list[torch.nn.Module] = []
        tracker.prepare(lambda: {"the call": "PerturbCallback"})
        self.audit = Audit(self)
        self._follow()

    @property
    def holds_noise(self) -> bool:
        """What the weights hold, whatever the state says."""
        return self._block is not None and self._block.is_on

    @property
    def is_clean_on_purpose(self) -> bool:
        return bool(_clean_requests)

    def is_training(self) -> bool:
        return self._run.is_training()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Leaves the clean weights after an exception."""
        try:
            yield
        except BaseException:
            self.abandon()
            raise

    def begin_batch(self) -> None:
        if self in _in_batch:  # its backward pass never came
            self.end_batch(more_to_come=True)
        self._tracker.pin()
        self.audit.batch_begins()
        _in_batch.append(self)
        self._thread = threading.get_ident()
        self._listen()

    def forward(self, is_declared: bool = False) -> None:
        """A forward pass that will be differentiated begins. The framework declares it before any user's code runs."""
        if self not in _in_batch or self.is_noisy or self.is_held or self.is_clean_on_purpose:
            return
        step, block = self._run.step(), self._block
        if block is not None and not (step == self._drawn_for and block.can_resume(self._tracker.tensors())):
            self._drop_noise()
        if self._block is None:
            self._block, self._drawn_for = self._run.block(step), step
            if self._follow():
                self._listen()
        self._block.enter()
        self.is_noisy = True
        self.audit.noise_is_on(step, before_any_use=is_declared)

    def hold(self, holder: object) -> None:
        """Shows the clean weights to all that runs before release or backward."""
        if not self.is_held:
            self.is_held, self.holder_type = True, type(holder)
            self._holder, self._was_noisy = holder, self.is_noisy
            self._pause(keep_noise=True)

    def release(self, holder: object) -> None:
        if self.is_held and self._holder is holder:
            self._let_go()
            if self._was_noisy:
                self.forward()

    @contextmanager
    def backward(self, more_to_come: bool) -> Iterator[None]:
        """more_to_come says whether the step is likely to have further passes, for which the draw is then kept."""
        if backward_number() >= 0 or self.is_clean_on_purpose:  # it is a part of one, or none of ours
            yield
            return
        self._let_go()
        if self._block is not None and self._block.is_open and not self.is_noisy:
            self._block.enter()
            self.is_noisy = True
        yield
        self._pause(more_to_come)

    def optimizer_steps(self) -> None:
        """The weights are about to change, and the graphs that were built so far are void."""
        self._drop_noise()
        self._was_noisy = False

    def end_batch(self, more_to_come: bool) -> None:
        if self._block is not None and more_to_come:
            self._block.leave(keep_noise=True)
        else:
            self._drop_noise()
        self._stop_listening()

    def abandon(self) -> None:
        """Ends a batch after an error."""
        if self._block is not None:
            self._block.abandon()
        self._block = None
        self._stop_listening()

    def close(self) -> None:
        """Ends the training."""
        self.abandon()
        self._for_tensors.close()
        self.audit.close()

    def _let_go(self) -> None:
        self.is_held, self.holder_type = False, None

    def _pause(self, keep_noise: bool) -> None:
        if self._block is not None:
            self._block.pause(keep_noise)
        self.is_noisy = False

    def _drop_noise(self) -> None:
        if self._block is not None:
            self._block.leave()
        self._block, self.is_noisy = None, False

    def _follow(self) -> bool:
        """Finds the modules to listen to, and reports whether they may be others than before."""
        self.audit.follow(self._tracker.perturbed, self._tracker.frozen)
        tensors = list(self._tracker.perturbed.values())
        if list(map(id, tensors)) == list(map(id, self._tensors)):
            return False
        self._tensors = tensors
        self._modules = holders_of(self._wrapped, tensors)
        # Those above them are listed too, so that one pause serves a whole model's change.
        self._mode_changers = [module for module in self._modules if any(map(acts_on_mode, module.modules()))]
        self._for_tensors.close()
        guard_copies(self._modules, tensors, self._for_tensors)
        return True

    def _listen(self) -> None:
        self._for_batch.close()
        modules = self._modules
        for module in modules:
            _before.add(module, self, _before_call)
            _after.add(module, self, _after_call)

        @self._for_batch.callback
        def remove_hooks() -> None:
            for module in modules:
                _before.remove(module, self)
                _after.remove(module, self)

        for module in self._mode_changers:
            self._for_batch.callback(AroundMethod(module, "train", _change_mode).remove)

    def _stop_listening(self) -> None:
        self._for_batch.close()
        self._tracker.unpin()
        self._let_go()
        self.is_noisy = False
        if self in _in_batch:
            _in_batch.remove(self)


@contextmanager
def clean() -> Iterator[None]:
    """Takes off the noise of every callback, and keeps it off."""
    with _holding_all() as request:
        _clean_requests.append(request)
        try:
            yield
        finally:
            _clean_requests.remove(request)


@contextmanager
def _holding_all() -> Iterator[object]:
    holder = object()
    _hold_all(_in_batch, holder)
    try:
        yield holder
    finally:
        _release_all(holder)


def _change_mode(train: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    with _holding_all():
        return train(*args, **kwargs)


def _before_call(module: torch.nn.Module, _inputs: object) -> None:
    """torch.compile traces this, and breaks its graph only where the noise may have to come on or off."""
    if not all(switch.is_held or (switch.is_noisy and torch.is_grad_enabled()) for switch in _in_batch):
        _call_begins(module)


def _after_call(module: torch.nn.Module, _inputs: object, output: object) -> None:
    if torch.is_grad_enabled() and not all(switch.is_noisy for switch in _in_batch):
        _show_to_audits(module, output)
    if any(switch.holder_type is type(module) for switch in _in_batch):
        _call_ends(module)


@uncompiled
def _show_to_audits(module: torch.nn.Module, output: object) -> None:
    for switch in _after.listeners(module):
        switch.audit.see_output(output)


@uncompiled
def _call_begins(module: torch.nn.Module) -> None:
    listeners = [switch for switch in _before.listeners(module) if switch._thread == threading.get_ident()]
    if not listeners or backward_number() >= 0:
        return

    def is_noisy(tensor: object) -> bool:
        return any(switch.is_noisy and any(tensor is own for own in switch._tensors) for switch in listeners)

    if torch.is_grad_enabled() or is_part_of_a_differentiated_pass(module, _before.has_listeners, is_noisy):
        with outside_transforms():
            for switch in listeners:
                switch.forward()
    else:
        _hold_all(listeners, module)


def _hold_all(listeners: list[Switch], holder: object) -> None:
    with outside_transforms():
        for switch in reversed(listeners):
            switch.hold(holder)


def _release_all(holder: object) -> None:
    with outside_transforms():
        for switch in _in_batch:
            switch.release(holder)


_call_ends = uncompiled(_release_all)
