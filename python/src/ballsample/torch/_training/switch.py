"""The one owner of when a training framework's model holds its noise.

Under manual optimization the user says when, and gets a plain block. Otherwise a framework's adapter says where a
batch and its passes begin and end, and the noise is on from the start of a forward pass to the end of its backward
pass. calls.py may begin or pause a pass within a batch, and audit.py checks the result.
"""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

import torch

from ballsample.torch._guards.block import Block, open_blocks, paused
from ballsample.torch._guards.graphs import GraphGuard
from ballsample.torch._internals import backward_number
from ballsample.torch._model.survey import holders_of
from ballsample.torch._tracker import Tracker
from ballsample.torch._training import calls
from ballsample.torch._training.audit import Audit, clean_requests
from ballsample.torch._training.copies import guard_copies

if TYPE_CHECKING:
    from ballsample.torch._callback import TrainingNoise


class Switch:
    """Turns the noise on and off. The passes of one optimizer step share one draw."""

    def __init__(self, tracker: Tracker, wrapped: torch.nn.Module, run: TrainingNoise, infers_passes: bool) -> None:
        """wrapped is the model as the framework calls it."""
        self.tracker = tracker
        self.run = run
        self._wrapped = wrapped
        self._infers_passes = infers_passes
        self.block: Block | None = None
        # The step and the state of the tensors, when the last batch began.
        self._drawn_for: tuple[int, object] = -1, None
        self.thread = 0
        # Each undoes what lasts for so long.
        self._until_noise, self._for_batch, self._for_tensors, self._for_run = (ExitStack() for _ in range(4))
        self._tensors: list[torch.Tensor] = []
        self._modules: list[torch.nn.Module] = []
        tracker.prepare(lambda: {"the call": "PerturbCallback"})
        self.audit = Audit(self, self._for_run)
        self._follow()

    @property
    def is_noisy(self) -> bool:
        return self.block is not None and self.block.is_on

    @property
    def awaits_pass(self) -> bool:
        return self._infers_passes and not self.is_noisy and not clean_requests

    @contextmanager
    def manual_batch(self) -> Iterator[None]:
        """Spans a training_step that places the noise itself."""
        self.audit.batch_begins(is_manual=True)
        with self._for_batch:
            self._guard_clean_graphs()
            yield
        self.audit.manual_batch_ends()

    @contextmanager
    def manual_block(self, also_trainable: Iterable[torch.Tensor]) -> Iterator[None]:
        """Holds the present step's noise. The tensors that are frozen only for now keep theirs."""
        if self.block is not None:
            raise RuntimeError("callback.noise() was entered inside itself, which would add the noise twice")
        self._for_batch.close()
        self.tracker.pin(also_trainable, self._for_batch)
        try:
            with self._draw().entered():
                self.audit.noise_is_on(before_any_use=True)
                yield
        finally:
            self.abandon()
        self._guard_clean_graphs()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Leaves the clean weights after an exception."""
        try:
            yield
        except BaseException:
            self.abandon()
            raise

    def begin_batch(self) -> None:
        if self in calls.in_batch:  # its backward pass never came
            self.end_batch(more_to_come=True)
        self.tracker.pin((p for p in self.tracker.model.parameters() if p.requires_grad), self._for_batch)
        occasion = self.run.step(), [(id(tensor), tensor.requires_grad) for tensor in self.tracker.tensors().values()]
        if occasion[1] != self._drawn_for[1]:
            self.tracker.prepare(lambda: {"the call": "a batch"})
            self._follow()
        if occasion != self._drawn_for:
            self.block, self._drawn_for = None, occasion
        self.audit.batch_begins(is_manual=False)
        self.thread = threading.get_ident()
        calls.listen(self, self._modules, self._for_batch)
        if self._infers_passes:
            self._guard_clean_graphs()

    def forward(self, is_declared: bool) -> None:
        """A forward pass that will be differentiated begins. The framework declares it before any user's code runs."""
        if self in calls.in_batch and not self.is_noisy and not clean_requests:
            self._until_noise.close()
            (self.block or self._draw()).enter()
            self.audit.noise_is_on(before_any_use=is_declared)

    @contextmanager
    def backward(self, more_to_come: bool) -> Iterator[None]:
        """more_to_come says whether the step is likely to have further passes, for which the draw is then kept."""
        if self.block is None or backward_number() >= 0 or clean_requests:  # a part of one, or none of ours
            yield
            return
        if self.block.has_counted_write():  # torch's own error would name no way out
            self.block.pause(keep_noise=False)
        self.block.resume()
        yield
        self.block.pause(more_to_come)

    def end_batch(self, more_to_come: bool) -> None:
        if self.block is not None:
            self.block.leave(keep_noise=more_to_come)
        self.block = self.block if more_to_come else None
        self._for_batch.close()

    def abandon(self) -> None:
        """Ends a batch, whatever has happened."""
        if self.block is not None:
            self.block.abandon()
        self.block = None
        self._for_batch.close()

    def close(self) -> None:
        """Ends the training."""
        self.abandon()
        self._for_tensors.close()
        self._for_run.close()

    def _draw(self) -> Block:
        self.block = self.run.block(self.run.step())
        self._follow()
        return self.block

    def _follow(self) -> None:
        """Finds the modules that hold perturbed tensors, if those may be others than before."""
        self.audit.follow()
        tensors = list(self.tracker.perturbed.values())
        if list(map(id, tensors)) != list(map(id, self._tensors)):
            self._tensors, self._modules = tensors, holders_of(self._wrapped, tensors)
            self._for_tensors.close()
            guard_copies(self._modules, tensors, self._for_tensors)

    def _guard_clean_graphs(self) -> None:
        """Refuses, once the noise has come on, the graphs that are built before then."""
        GraphGuard(self._wrapped, self._tensors).open(self._for_batch.enter_context(self._until_noise))


@contextmanager
def clean() -> Iterator[None]:
    """Takes off the noise of every callback, and keeps it off."""
    with paused([block for block in open_blocks if block.of_callback]):
        clean_requests.append(None)
        try:
            yield
        finally:
            clean_requests.pop()
