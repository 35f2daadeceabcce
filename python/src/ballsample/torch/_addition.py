"""The addition of one step's noise, and the checks before it."""

import math
from functools import partial

import torch

from ballsample.torch._draws import go_backend
from ballsample.torch._draws.draw_sum import DrawSum
from ballsample.torch._draws.whole import examine_matrices
from ballsample.torch._guards.block import weights_changed
from ballsample.torch._guards.signals import signals_deferred
from ballsample.torch._model import fsdp
from ballsample.torch._model.magnitudes import finite_magnitudes, largest_magnitudes
from ballsample.torch._model.ranks import Ranks, WeightOverflow
from ballsample.torch._model.survey import type_name
from ballsample.torch._model.target import Target
from ballsample.torch._model.weights import SavedWeights, restored

# No entry of a draw from the unit ball, or of the gaussian method's, exceeds this.
_LARGEST_ENTRY = 14
# Rounding by less than this share of a typical entry of the noise is far from distorting it.
_NEGLIGIBLE_ROUNDING = 0.01


class Addition:
    """Looks at the weights before anything is changed, so that a refusal leaves them intact."""

    def __init__(self, targets: list[Target], noise: DrawSum, ranks: Ranks) -> None:
        self.tensors = [target.tensor for target in targets]  # a block guards those with a radius of 0 too
        self.targets = [target for target in targets if target.largest_radius > 0]
        self.noise = noise
        self.ranks = ranks
        by_rank = ranks.share(lambda: finite_magnitudes(self.targets)).values()
        self._largest = {target: max(own.get(target.name, 0.0) for own in by_rank) for target in self.targets}
        # Those that might overflow. Only adding their noise will tell.
        self._at_risk: list[Target] = []
        for target, weight in self._largest.items():
            if math.isinf(target.largest_radius):
                raise _overflow(target)
            if weight + _LARGEST_ENTRY * noise.reach * target.largest_radius >= torch.finfo(target.tensor.dtype).max:
                self._at_risk.append(target)

    def distortions(self, full_scale: float, passed: set[object]) -> list[str]:
        """Says what rounding would do to this noise at its full scale. passed remembers what needs no second look."""
        doubtful: dict[Target, object] = {}
        stretch = full_scale / abs(self.noise.size or 1)
        for target, weight in self._largest.items():
            case = target.name, target.tensor.dtype, f"{stretch * target.largest_radius:.2g}", math.frexp(weight)[1]
            if case not in passed and not _rounds_finely(target, weight, stretch):
                doubtful[target] = case
        judge = partial(go_backend.distortion, scale=stretch, method=self.noise.law)
        verdicts = examine_matrices(list(doubtful), self.ranks, judge)
        found = [text for target in doubtful for text in verdicts[target.name] if text]
        if not found:
            passed.update(doubtful.values())
        return found

    def add(self) -> None:
        """Adds the noise, first to the targets at risk. A row for padding is put back, and the others keep theirs."""
        with restored(row for target in self.targets for row in target.padding()):
            if self._at_risk:
                self.ranks.share(self._add_at_risk)
            self.ranks.share(lambda: self.noise.add_to([t for t in self.targets if t not in self._at_risk]))

    def add_for_good(self) -> None:
        """Adds the noise, and saves only what it might have to undo."""
        # In a sharded model any rank may fail, and the others must then be able to go back.
        undoable = self.targets if self.ranks.sharded else self._at_risk
        saved = SavedWeights([target.tensor for target in undoable])
        self.ranks.share(saved.save)
        with signals_deferred(patience=1):
            fsdp.wait_for_devices(self.tensors)
            try:
                self.add()
            except BaseException as error:
                with signals_deferred(patience=math.inf):
                    saved.restore()
                if any(target.touched and target not in undoable for target in self.targets):
                    kind = RuntimeError if isinstance(error, Exception) else type(error)
                    raise kind(f"add_ was left half done by {error!r}, so reload the weights") from error
                raise
            finally:
                fsdp.wait_for_devices(self.tensors)
                weights_changed([target.tensor for target in self.targets])

    def _add_at_risk(self) -> None:
        try:
            self.noise.add_to(self._at_risk)
        except ValueError as error:  # the helper finds an overflow itself
            raise WeightOverflow(str(error)) if "overflows" in str(error) else error from None
        largest = largest_magnitudes(self._at_risk)
        for target in self._at_risk:
            if not math.isfinite(largest[target.name]):
                raise _overflow(target)


def _rounds_finely(target: Target, largest_weight: float, scale: float) -> bool:
    limits = torch.finfo(target.tensor.dtype)
    error = limits.eps * max(largest_weight + scale * target.largest_radius, limits.tiny)
    entries = (abs(draw.radii[0]) / math.sqrt(sum(draw.box.shape)) for draw in target.draws if draw.radii[0] != 0)
    return error <= _NEGLIGIBLE_ROUNDING * scale * min(entries)


def _overflow(target: Target) -> WeightOverflow:
    where = f"{type_name(target.tensor.dtype)} at radius {target.largest_radius:g}"
    return WeightOverflow(f'tensor "{target.name}": a perturbed weight overflows {where}')
