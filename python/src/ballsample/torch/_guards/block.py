"""The time that a model spends with noise on its weights."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

import torch

from ballsample._warnings import some, warn
from ballsample.torch._guards.derived import DerivedAttributes
from ballsample.torch._guards.graphs import GraphGuard
from ballsample.torch._guards.signals import BeforeSignals, signals_deferred
from ballsample.torch._internals import own_parameters, version
from ballsample.torch._model import fsdp
from ballsample.torch._model.fingerprint import watch_for_writes
from ballsample.torch._model.ranks import Ranks
from ballsample.torch._model.survey import acts_on_mode
from ballsample.torch._model.weights import SavedBuffers, SavedWeights, announce_change

_open_blocks: list[Block] = []
_before_signals = BeforeSignals()


def weights_changed(tensors: list[torch.Tensor], by: Block | None = None) -> None:
    """Tells torch, and any other blocks that are open on the same weights, that we have written to them."""
    announce_change(tensors)
    for block in _open_blocks.copy():
        if block is not by:
            block.notice_change(tensors)


def hidden_clean_values(tensor: torch.Tensor) -> torch.Tensor | None:
    """Returns the clean values of a tensor that holds the noise of callbacks, and of no Perturber's own block."""
    saved = [(block, block.clean_values(tensor)) for block in _open_blocks.copy()]
    saved = [(block, values) for block, values in saved if values is not None]
    return saved[0][1] if saved and all(block.hides_noise for block, _ in saved) else None


class Block:
    """Saves the weights, watches them while they are perturbed, and restores them.

    A block is open from enter to leave, and may be entered again after it. A pause in between shows the clean
    weights for a while, and the graphs that were built before it work again after the next enter.
    If a method raises, the caller must call abandon.
    """

    def __init__(
        self,
        model: torch.nn.Module,
        tensors: list[torch.Tensor],
        ranks: Ranks,
        add_noise: Callable[[], None],
        restore_buffers: bool,
        hides_noise: bool,
    ) -> None:
        self.hides_noise = hides_noise  # from state dicts and copies
        self.tensors = tensors
        self.is_on = False
        self._model = model
        self._ranks = ranks
        self._add_noise = add_noise
        self._restores_buffers = restore_buffers
        self._saved = SavedWeights(tensors)
        self._buffers: SavedBuffers | None = None
        self._graphs: GraphGuard | None = None
        self._derived = DerivedAttributes([])
        self._modes: dict[torch.nn.Module, bool] = {}
        self._versions: list[int] | None = None
        self._bits_changed: Callable[[], bool] = lambda: False

    @property
    def is_open(self) -> bool:
        return self._graphs is not None

    def clean_values(self, tensor: torch.Tensor) -> torch.Tensor | None:
        """Returns the copy of a tensor that holds some of the noise."""
        return self._saved.clean_values(tensor)

    @contextmanager
    def entered(self) -> Iterator[None]:
        try:
            self.enter()
            yield
            if not self.is_on:
                warn("Ctrl-C took the noise off, and the rest of the block ran without it: catch it outside the block")
            self.leave()
        except BaseException:
            self.abandon()
            raise

    def enter(self) -> None:
        """Puts the noise on: that which was kept, or else a new draw of it."""
        if self._graphs is None:
            self._open()
        assert self._graphs is not None
        fsdp.drop_gathered(self._model)
        fsdp.wait_for_devices(self.tensors)
        self._buffers = SavedBuffers(self._model) if self._restores_buffers else None
        if self._saved.keeps_noise:
            with signals_deferred(patience=math.inf):
                self._saved.swap_in()
                self.is_on = True
        else:
            self._ranks.share(self._saved.save)
            self.is_on = True
            self._add_noise()
        fsdp.wait_for_devices(self.tensors)
        torch.clear_autocast_cache()
        self._graphs.resume()
        self._derived.show()
        self._modes = {module: module.training for module in self._graphs.modules if _may_merge(module)}
        self._take_note()

    def pause(self, keep_noise: bool) -> None:
        """Restores the weights, and warns if that undoes someone's write to them."""
        if not self.is_on or self._graphs is None:
            return
        fsdp.drop_gathered(self._model)
        written = self._were_written()
        self._take_off(keep_noise)
        self._graphs.suspend()
        self._derived.hide()
        if keep_noise:
            self._take_note()
        if written:
            warn(f"weights were changed inside the block, and that is now undone: {self._likely_writer()}")
        if switched := {type(module).__name__ for module, mode in self._modes.items() if module.training != mode}:
            warn(
                f"train() or eval() was called inside the block, where a {some(sorted(switched))} may merge the "
                "noise into its other weights for good, as loralib's layers do: call it before the block"
            )

    def leave(self, keep_noise: bool = False) -> None:
        """Restores the weights, and refuses the graphs that were built on them."""
        if self.is_open and self._were_replaced():
            warn("parameters were replaced inside the block, so the new ones may hold its noise: replace them after it")
        self.pause(keep_noise)
        moved = self._were_moved()
        self._close()
        self._versions = [] if moved else self._current_versions()

    def abandon(self) -> None:
        """Restores the weights after an error."""
        try:
            self._take_off(keep_noise=False)
            if self.is_open:
                fsdp.drop_gathered(self._model)
        finally:
            self._close()

    def can_resume(self, present: dict[str, torch.Tensor]) -> bool:
        """Reports whether the model's present weights, on every rank, are still those that the noise was taken off."""
        if not self._saved.keeps_noise:
            return self.is_open and all(self._ranks.share(lambda: not self._were_moved()).values())
        return all(self._ranks.share(lambda: self._are_among(present.values()) and not self._were_written()).values())

    def notice_change(self, tensors: list[torch.Tensor]) -> None:
        """Another block, or add_, has written to these tensors."""
        if self._graphs is not None and not set(map(id, tensors)).isdisjoint(map(id, self.tensors)):
            self._graphs.expire()
            self._versions = None  # only the bits can now tell whether the change was undone

    def _open(self) -> None:
        graphs = GraphGuard(self._model, self.tensors)
        with signals_deferred(patience=math.inf):
            weights_changed(self.tensors, by=self)
            self._graphs = graphs
            _open_blocks.append(self)
            graphs.open()
            self._derived = DerivedAttributes(graphs.modules)
        _before_signals.add(self._clean_for_signal)

    def _take_off(self, keep_noise: bool) -> None:
        with signals_deferred(patience=math.inf):
            fsdp.wait_for_devices(self.tensors)
            if keep_noise:
                self._saved.swap_out()
            else:
                self._saved.restore()
            fsdp.wait_for_devices(self.tensors)
            self.is_on = False
            self._restore_buffers()
            torch.clear_autocast_cache()

    def _restore_buffers(self) -> None:
        buffers, self._buffers = self._buffers, None
        if buffers is not None:
            buffers.restore()

    def _close(self) -> None:
        derived, self._derived = self._derived, DerivedAttributes([])
        with signals_deferred(patience=math.inf):
            if self._graphs is not None:
                self._graphs.close()
                self._graphs = None
                _open_blocks.remove(self)
                weights_changed(self.tensors)
        _before_signals.remove(self._clean_for_signal)
        derived.renew()

    def _clean_for_signal(self, if_it_returns: ExitStack) -> None:
        """A handler may save the model, or raise where no `finally` would run. So the noise comes off before it."""
        if not self.is_on:
            return
        noisy_buffers, clean_buffers = SavedBuffers(self._model) if self._buffers else None, self._buffers
        self._take_off(keep_noise=True)

        @if_it_returns.callback
        def carry_on() -> None:
            self._saved.swap_in()
            fsdp.wait_for_devices(self.tensors)
            self.is_on, self._buffers = True, clean_buffers
            if noisy_buffers is not None:
                noisy_buffers.restore()

    def _take_note(self) -> None:
        self._versions = self._current_versions()
        self._bits_changed = watch_for_writes(self.tensors)

    def _current_versions(self) -> list[int]:
        return [version(tensor) for tensor in self.tensors if not tensor.is_inference()]

    def _were_moved(self) -> bool:
        """Reports the writes that torch has counted, which costs next to nothing."""
        return self._versions not in (None, self._current_versions())

    def _were_written(self) -> bool:
        return self._were_moved() or self._bits_changed()

    def _were_replaced(self) -> bool:
        fsdp.drop_gathered(self._model)
        return not self._are_among(itertools.chain(self._model.parameters(), self._model.buffers()))

    def _are_among(self, present: Iterable[torch.Tensor]) -> bool:
        return set(map(id, present)).issuperset(map(id, self.tensors))

    def _likely_writer(self) -> str:
        assert self._graphs is not None
        if any(getattr(module, "max_norm", None) is not None for module in self._graphs.modules):
            return "an Embedding with max_norm shortens its rows in every forward pass, so exclude it"
        if self.hides_noise:
            return "change them in `with callback.clean()`"
        return "call optimizer.step() after it"


def _may_merge(module: torch.nn.Module) -> bool:
    return acts_on_mode(module) and any(p is not None and p.dim() > 1 for p in own_parameters(module).values())
