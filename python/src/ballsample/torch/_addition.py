"""The addition of one step's noise, from the checks before it to the judgement of its rounding."""

from __future__ import annotations

import math

import torch

from ballsample._helper import Json, call
from ballsample._warnings import Once
from ballsample.torch._draws.draw_sum import DrawSum
from ballsample.torch._guards.block import Block, weights_changed
from ballsample.torch._guards.signals import signals_deferred
from ballsample.torch._model import fsdp
from ballsample.torch._model.magnitudes import finite_magnitudes, largest_magnitudes
from ballsample.torch._model.ranks import Ranks, WeightOverflow
from ballsample.torch._model.survey import type_name
from ballsample.torch._model.target import Target
from ballsample.torch._model.weights import SavedWeights

# No entry of a draw from the unit ball, or of the gaussian method's, exceeds this.
_LARGEST_ENTRY = 14
# Rounding by less than this share of a typical entry of the noise is far from earning a warning.
_NEGLIGIBLE_ROUNDING = 0.01


class Addition:
    """Looks at the weights before anything is changed, so that a refusal leaves them intact."""

    def __init__(self, targets: list[Target], noise: DrawSum, ranks: Ranks, warnings: Once) -> None:
        self._tensors = [target.tensor for target in targets]  # a block guards those with a radius of 0 too
        self._targets = [target for target in targets if target.largest_radius > 0]
        self._noise = noise
        self._warnings = warnings
        measure_rounding = "rounding" not in warnings.topics
        self.ranks = ranks
        # Those that might overflow. Only adding their noise will tell.
        self._at_risk: list[Target] = []
        by_rank = ranks.share(lambda: finite_magnitudes(self._targets)).values()
        for target in self._targets:
            weight = max(largest.get(target.name, 0.0) for largest in by_rank)
            bound = weight + _LARGEST_ENTRY * noise.reach * target.largest_radius
            limits = torch.finfo(target.tensor.dtype)
            if math.isinf(target.largest_radius):
                raise _overflow(target)
            if bound >= limits.max:
                self._at_risk.append(target)
            rounding_error = limits.eps * max(weight + target.largest_radius, limits.tiny)
            target.measured = measure_rounding and rounding_error > _NEGLIGIBLE_ROUNDING * _typical_change(target)

    def block(
        self, model: torch.nn.Module, restore_buffers: bool, also_guarded: list[torch.Tensor], hides_noise: bool
    ) -> Block:
        """Returns a block that holds this noise, once it is entered."""
        tensors = list({id(tensor): tensor for tensor in self._tensors + also_guarded}.values())

        def add_noise() -> None:
            self._warnings.give("rounding", self._add())

        return Block(model, tensors, self.ranks, add_noise, restore_buffers, hides_noise)

    def add_for_good(self) -> None:
        """Adds the noise, and saves only what it might have to undo."""
        # In a sharded model any rank may fail, and the others must then be able to go back.
        undoable = self._targets if self.ranks.sharded else self._at_risk
        saved = SavedWeights([target.tensor for target in undoable])
        self.ranks.share(saved.save)
        with signals_deferred(patience=1):
            fsdp.wait_for_devices(self._tensors)
            try:
                warnings = self._add()
            except BaseException as error:
                with signals_deferred(patience=math.inf):
                    saved.restore()
                _raise_if_half_done(error, [t for t in self._targets if t.touched and t not in undoable])
                raise
            finally:
                fsdp.wait_for_devices(self._tensors)
                weights_changed([target.tensor for target in self._targets])
        self._warnings.give("rounding", warnings)

    def _add(self) -> list[str]:
        """Adds the noise, first to the targets at risk, and returns the warnings that its rounding deserves."""
        if self._at_risk or self.ranks.sharded:
            self.ranks.share(self._add_at_risk)
        others = [target for target in self._targets if target not in self._at_risk]

        def add_others() -> dict[str, object]:
            self._noise.add_to(others)
            return {target.name: dict(target.tallies) for target in self._targets if target.tallies}

        return self._judge_rounding(list(self.ranks.share(add_others).values()))

    def _add_at_risk(self) -> None:
        try:
            self._noise.add_to(self._at_risk)
        except ValueError as error:  # the helper finds an overflow itself
            raise WeightOverflow(str(error)) if "overflows" in str(error) else error from None
        for target, magnitude in zip(self._at_risk, largest_magnitudes(self._at_risk), strict=True):
            if not math.isfinite(magnitude):
                raise _overflow(target)

    def _judge_rounding(self, tallies_by_rank: list[Json]) -> list[str]:
        if not any(tallies_by_rank):
            return []
        tensors = []
        for target in self._targets:
            matrices = []
            for draw in target.draws:
                _, rows, cols = draw.box.shape
                tallies = [tally for own in tallies_by_rank for tally in own.get(target.name, {}).get(draw.box, ())]
                matrices.append({"rows": rows, "cols": cols, "tallies": tallies})
            tensors.append({"name": target.name, "dtype": type_name(target.tensor.dtype), "matrices": matrices})
        request = {"method": self._noise.law, "tensors": tensors}
        return call({"rounding": request}, lambda reply, _: list(reply["result"]))


def _typical_change(target: Target) -> float:
    """Returns the size of an entry of the noise, in the matrix where that is least."""
    return min(abs(draw.radii[0]) / math.sqrt(sum(draw.box.shape)) for draw in target.draws if draw.radii[0] != 0)


def _raise_if_half_done(error: BaseException, changed: list[Target]) -> None:
    if changed:
        kind = RuntimeError if isinstance(error, Exception) else type(error)
        raise kind(
            f"add_ was stopped half done, by {error!r}: {len(changed)} tensors hold some or all of their noise, "
            "so reload the weights"
        ) from error


def _overflow(target: Target) -> WeightOverflow:
    return WeightOverflow(
        f'tensor "{target.name}": a perturbed weight overflows {type_name(target.tensor.dtype)} '
        f"at radius {target.largest_radius:g}"
    )
