"""The time that a model spends with noise on its weights."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import torch

from ballsample.torch._guards.graphs import GraphGuard
from ballsample.torch._guards.hooks import stand_in
from ballsample.torch._guards.signals import run_before_handlers, signals_deferred, stop_running
from ballsample.torch._internals import derive_again, outside_transforms, version
from ballsample.torch._model import fsdp
from ballsample.torch._model.fingerprint import watch_for_writes
from ballsample.torch._model.survey import acts_on_mode, modules_around
from ballsample.torch._model.weights import SavedBuffers, SavedWeights, announce_change

if TYPE_CHECKING:
    from ballsample.torch._addition import Addition

_WRITTEN = "a weight was written to while the noise was on"

open_blocks: list[Block] = []  # in the order in which they put their noise on


def weights_changed(tensors: list[torch.Tensor]) -> None:
    """Tells torch, and the blocks that are open on the same weights, that we have written to them."""
    announce_change(tensors)
    for block in open_blocks.copy():
        block.notice_change(tensors)


def hidden_clean_values(tensor: torch.Tensor) -> torch.Tensor | None:
    """Returns the clean values of a tensor that holds the noise of callbacks, and of no Perturber's own block."""
    saved = [(block, values) for block in open_blocks.copy() if (values := block.saved.clean.get(tensor)) is not None]
    return saved[0][1] if saved and all(block.of_callback for block, _ in saved) else None


@contextmanager
def paused(blocks: list[Block]) -> Iterator[None]:
    """Takes the noise of some open blocks off for a while."""
    with ExitStack() as afterwards:
        for block in reversed(blocks):
            if block.is_on:
                block.pause(keep_noise=True)
                afterwards.callback(block.resume)
        yield


class Block:
    """Saves the weights, watches them while they are perturbed, and restores them.

    A block is open from enter to leave, and may be entered again after it. A pause in between shows the clean
    weights for a while, and the graphs that were built before it work again once it resumes.
    If a method raises, the caller must call abandon.
    """

    def __init__(self, model: torch.nn.Module, addition: Addition, restore_buffers: bool) -> None:
        self.of_callback = False  # if so, state dicts and copies get the clean values
        self.watched = addition.tensors  # those that nobody may write to while the noise is on
        self.saved = SavedWeights(addition.tensors)
        self.is_on = False
        self._tensors = addition.tensors
        self._model = model
        self.ranks = addition.ranks
        self._add_noise = addition.add
        self._restores_buffers = restore_buffers
        self._buffers: SavedBuffers | None = None
        self._graphs = GraphGuard(model, addition.tensors)
        self._while_open = ExitStack()
        self._noisy_attributes: list[tuple[torch.nn.Module, str, torch.Tensor]] = []
        self._versions: list[int] | None = None
        self._bits_changed: Callable[[], bool] = lambda: False

    @contextmanager
    def entered(self) -> Iterator[None]:
        try:
            self.enter()
            yield
            if not self.is_on:
                raise RuntimeError("Ctrl-C took the noise off, and the block went on without it: catch it outside")
            self.leave()
        except BaseException as error:
            follows_write = isinstance(error, RuntimeError) and self.is_on and self.has_counted_write()
            self.abandon()
            if follows_write:  # autograd's own error names no way out
                raise RuntimeError(f"{_WRITTEN}: {self._way_out()}") from error
            raise

    def enter(self) -> None:
        """Puts the noise on: that which was kept, if the weights are still the same, or else a new draw of it."""
        if self not in open_blocks:
            with signals_deferred(patience=math.inf):
                weights_changed(self._tensors)
                open_blocks.append(self)
                self._graphs.open(self._while_open)
                # The modules around them are listed too, so that one pause serves a whole model's change of mode.
                if any(map(acts_on_mode, self._graphs.modules)):
                    for module in modules_around(self._model, acts_on_mode):
                        stand_in(module, "train", _change_mode, self._while_open)
            run_before_handlers(self._clean_for_signal)
        self.resume()

    def resume(self) -> None:
        """Ends a pause, unless the block has been left since."""
        if self.is_on or self not in open_blocks:
            return
        with outside_transforms():
            fsdp.drop_gathered(self._model)
            fsdp.wait_for_devices(self._tensors)
            is_stale = bool(self.saved.perturbed) and any(self.ranks.share(self._bits_changed).values())
            self._buffers = SavedBuffers(self._model) if self._restores_buffers else None
            if self.saved.perturbed and not is_stale:
                with signals_deferred(patience=math.inf):
                    self.saved.swap()
                    self.is_on = True
            else:
                self.ranks.share(self.saved.save)
                self.is_on = True
                self._add_noise()
            fsdp.wait_for_devices(self._tensors)
            torch.clear_autocast_cache()
            self._graphs.resume()
            if is_stale:
                self._graphs.expire()
            for module, name, value in self._noisy_attributes:
                vars(module)[name] = value
            self._versions, self._bits_changed = self._current_versions(), watch_for_writes(self.watched)

    def pause(self, keep_noise: bool) -> None:
        """Restores the weights, and raises if someone has written to them."""
        if not self.is_on:
            return
        with outside_transforms():
            fsdp.drop_gathered(self._model)
            written = self.has_counted_write() or self._bits_changed()
            self._take_off(keep_noise)
            self._graphs.suspend()
            self._noisy_attributes = derive_again(self._graphs.modules)
            if keep_noise:
                self._bits_changed = watch_for_writes(self._tensors)
        if any(self.ranks.share(lambda: written).values()):
            raise RuntimeError(f"{_WRITTEN}: {self._way_out()}")

    def leave(self, keep_noise: bool = False) -> None:
        """Restores the weights, and refuses the graphs that were built on them."""
        self.pause(keep_noise)
        self._close()
        if not {*self._model.parameters(), *self._model.buffers()}.issuperset(self._tensors):
            raise RuntimeError("a parameter was replaced inside the block, and may keep its noise: replace it outside")

    def abandon(self) -> None:
        """Restores the weights after an error."""
        try:
            self._take_off(keep_noise=False)
            if self in open_blocks:
                fsdp.drop_gathered(self._model)
        finally:
            self._close()

    def has_counted_write(self) -> bool:
        """Reports the writes that torch has counted since the noise came on, which costs next to nothing."""
        return self._versions not in (None, self._current_versions())

    def notice_change(self, tensors: list[torch.Tensor]) -> None:
        """Another block, or add_, has written to these tensors."""
        if not set(map(id, tensors)).isdisjoint(map(id, self.watched)):
            self._versions = None  # only the bits can now tell whether the change was undone
        if not set(map(id, tensors)).isdisjoint(map(id, self._tensors)):
            self._graphs.expire()

    def _take_off(self, keep_noise: bool) -> None:
        with signals_deferred(patience=math.inf):
            fsdp.wait_for_devices(self._tensors)
            if keep_noise:
                self.saved.swap()
            else:
                self.saved.restore()
            fsdp.wait_for_devices(self._tensors)
            self.is_on = False
            buffers, self._buffers = self._buffers, None
            if buffers is not None:
                buffers.restore()
            torch.clear_autocast_cache()

    def _close(self) -> None:
        with signals_deferred(patience=math.inf):
            if self in open_blocks:
                self._while_open.close()
                self._noisy_attributes = []
                open_blocks.remove(self)
                weights_changed(self._tensors)
                derive_again(self._graphs.modules)
        stop_running(self._clean_for_signal)

    def _clean_for_signal(self, if_it_returns: ExitStack) -> None:
        """A handler may save the model, or raise where no `finally` would run. So the noise comes off before it."""
        if not self.is_on:
            return
        noisy_buffers, clean_buffers = SavedBuffers(self._model) if self._buffers else None, self._buffers
        self._take_off(keep_noise=True)

        @if_it_returns.callback
        def carry_on() -> None:
            if not self.is_on:
                self.saved.swap()
            fsdp.wait_for_devices(self._tensors)
            self.is_on, self._buffers = True, clean_buffers
            if noisy_buffers is not None:
                noisy_buffers.restore()

    def _current_versions(self) -> list[int]:
        return [version(tensor) for tensor in self.watched if not tensor.is_inference()]

    def _way_out(self) -> str:
        if any(getattr(module, "max_norm", None) is not None for module in self._graphs.modules):
            return "an Embedding with max_norm shortens its rows in every forward pass, so exclude it"
        if self.of_callback:
            return (
                "update an average, a teacher or any other weight in `with callback.clean()`, and exclude such a copy "
                "if it is trainable. Under manual optimization, step the optimizer after `with callback.noise()`"
            )
        return "call optimizer.step(), or whatever changes the weights, after the block"


def _change_mode(train: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    with paused(open_blocks.copy()):
        return train(*args, **kwargs)
