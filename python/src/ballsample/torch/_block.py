"""The time that a model spends with noise on its weights."""

from __future__ import annotations

import math
from collections.abc import Callable

import torch

from ballsample._warnings import warn
from ballsample.torch._fingerprint import watch_for_writes
from ballsample.torch._interrupts import ctrl_c_deferred
from ballsample.torch._late_backward import Watch
from ballsample.torch._survey import state_tensors
from ballsample.torch._weights import Saved, SavedBuffers, announce_change

_open_blocks: list[Block] = []


def weights_changed(tensors: list[torch.Tensor]) -> None:
    """Tells torch, and any blocks that are open on the same weights, that we have written to them."""
    announce_change(tensors)
    for block in _open_blocks.copy():
        block.notice_change(tensors)


class Block:
    """Saves the weights, watches them while they are perturbed, and restores them.

    A block can also be left with its noise kept, and entered again with no new draw. The callbacks do
    that between the batches of one optimizer step, so that nothing but a training pass sees the noise.
    """

    def __init__(self, model: torch.nn.Module, tensors: list[torch.Tensor], restore_buffers: bool) -> None:
        self._model = model
        self._tensors = tensors
        self._restores_buffers = restore_buffers
        self._saved = Saved(tensors)
        self._buffers: SavedBuffers | None = None
        self._watch: Watch | None = None
        self._versions: list[int] | None = None
        self._bits_changed: Callable[[], bool] = lambda: False

    def enter(self, add_noise: Callable[[], None]) -> None:
        """After an error, the weights are as they were."""
        try:
            self._buffers = SavedBuffers(self._model) if self._restores_buffers else None
            add_noise()
            weights_changed(self._tensors)
            self._take_note()
            self._watch = Watch(self._model, self._tensors)
            _open_blocks.append(self)
        except BaseException:
            self.abandon()
            raise

    def leave(self, keep_noise: bool = False) -> None:
        """Restores the weights, and warns if that undoes someone's write to them.

        If this is interrupted, or fails, the caller must call abandon.
        """
        replaced, written = self._were_replaced(), self._were_written()
        self._close(self._saved.swap_out if keep_noise else self._saved.restore)
        if keep_noise:
            self._take_note()
        if replaced:
            warn("parameters were replaced inside the block, so the new ones may hold its noise: replace them after it")
        elif written:
            warn("weights were changed inside the block, and that is now undone: call optimizer.step() after it")

    def abandon(self) -> None:
        """Restores the weights after an error."""
        with ctrl_c_deferred(patience=math.inf):
            try:
                state_tensors(self._model)  # which has FSDP2 let go of the perturbed weights that it gathered
            finally:
                self._close(self._saved.restore)

    def can_resume(self) -> bool:
        """Reports whether the weights are still those that leave(keep_noise=True) put back."""
        return not (self._were_replaced() or self._were_written())

    def resume(self) -> None:
        self.enter(self._saved.swap_in)

    def notice_change(self, tensors: list[torch.Tensor]) -> None:
        """Another block, or add_, has written to these tensors."""
        if self._watch is not None and not set(map(id, tensors)).isdisjoint(map(id, self._tensors)):
            self._watch.expire()
            self._versions = None  # only the bits can now tell whether the change was undone

    def _close(self, put_back: Callable[[], None]) -> None:
        put_back()
        if self in _open_blocks:
            _open_blocks.remove(self)
        if self._watch is not None:
            self._watch.close()
        self._watch = None
        if self._buffers is not None:
            self._buffers.restore()
        weights_changed(self._tensors)

    def _take_note(self) -> None:
        self._versions = self._current_versions()
        self._bits_changed = watch_for_writes(self._tensors)

    def _current_versions(self) -> list[int]:
        return [tensor._version for tensor in self._tensors if not tensor.is_inference()]

    def _were_written(self) -> bool:
        return self._versions not in (None, self._current_versions()) or self._bits_changed()

    def _were_replaced(self) -> bool:
        present = set(map(id, state_tensors(self._model).values()))
        return not present.issuperset(map(id, self._tensors))
