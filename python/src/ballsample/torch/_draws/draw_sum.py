"""Which backend adds which draws, for one step or for a weighted sum of several."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import torch

from ballsample import _arguments as arguments
from ballsample._helper import Json
from ballsample.torch._draws import direct, go_backend, sharded
from ballsample.torch._draws.reuse import SharedDraws
from ballsample.torch._model.ranks import Ranks
from ballsample.torch._model.target import Target
from ballsample.torch._model.weights import Matrices

# A sum is made for so many entries at a time. Under reuse, each such batch may make its shared draws again.
_SUMMED_ENTRIES = 1 << 26


def terms_of(step: Any, scale: Any) -> dict[int, float]:
    """Checks a step and its scale, or sequences of them, and returns the scale of each step."""
    steps, scales = _listed(step), _listed(scale)
    if steps is None and scales is not None:
        raise ValueError("scale must be one number, since there is one step")
    steps = [step] if steps is None else steps
    scales = [scale] * len(steps) if scales is None else scales
    if len(steps) != len(scales):
        raise ValueError(f"there are {len(steps)} steps, and {len(scales)} scales")
    terms: dict[int, float] = {}
    for one_step, its_scale in zip(steps, scales, strict=True):
        number = arguments.whole("step", one_step, bits=64)
        terms[number] = terms.get(number, 0.0) + arguments.finite("scale", its_scale)
    return {number: terms[number] for number in sorted(terms) if terms[number] != 0}


def _listed(values: Any) -> list[Any] | None:
    return list(values) if arguments.is_list(values) else None


class DrawSum:
    """Σ scale·ρΔ over some steps. Its targets' radii must be multiplied by size."""

    def __init__(self, terms: dict[int, float], settings: Json, shared: SharedDraws, ranks: Ranks) -> None:
        """The settings are the seed, method, reuse and workers."""
        self.size = next(iter(terms.values())) if len(terms) == 1 else math.hypot(*terms.values())
        self._terms = {step: scale / self.size for step, scale in terms.items()}
        self._settings = settings
        self._shared = shared
        self._ranks = ranks

    @property
    def reach(self) -> float:
        """How many times larger an entry can be than that of one draw."""
        return sum(map(abs, self._terms.values()))

    @property
    def law(self) -> str:
        """The method whose draws it resembles. A sum lies in no ball of its size."""
        return self._settings["method"] if len(self._terms) == 1 else "gaussian"

    def add_to(self, targets: list[Target]) -> None:
        """Every rank must call it, and a failure in a sum is raised on all."""
        if len(self._terms) == 1:
            self._add_step(targets, *self._terms)
            return
        for batch in _batches(targets):
            self._add_sum(batch)

    def _add_step(self, targets: list[Target], step: int) -> None:
        settings = self._settings | {"draw": step}
        self._shared.renew(targets, settings, self._ranks)
        # The exchange comes before other work, so that a failure in that cannot keep this rank from it.
        in_shards = [target for target in targets if target.shards is not None]
        if in_shards:
            sharded.add_draws(in_shards, settings)
        whole = [target for target in targets if target.shards is None]
        direct.add_draws([t for t in whole if t.on_device], int(settings["seed"]), step)
        go_backend.add_draws([t for t in whole if not t.on_device], settings)
        self._shared.add(targets, settings)

    def _add_sum(self, targets: list[Target]) -> None:
        sums: list[torch.Tensor] = []
        self._ranks.share(lambda: sums.extend(_zeros(target) for target in targets))
        for step, scale in self._terms.items():
            stand_ins = [_stand_in(target, total, scale) for target, total in zip(targets, sums, strict=True)]
            self._ranks.share(partial(self._add_step, stand_ins, step))
        self._ranks.share(lambda: _add_totals(targets, sums))


def _batches(targets: list[Target]) -> Iterator[list[Target]]:
    """Keeps the matrices of one size together."""
    batch: list[Target] = []
    for target in sorted(targets, key=lambda target: target.draws[0].box.shape):
        if batch and sum(t.tensor.numel() for t in [*batch, target]) > _SUMMED_ENTRIES:
            yield batch
            batch = []
        batch.append(target)
    if batch:
        yield batch


def _zeros(target: Target) -> torch.Tensor:
    return torch.zeros_like(target.tensor.detach(), dtype=target.noise_dtype, memory_format=torch.contiguous_format)


def _stand_in(target: Target, total: torch.Tensor, scale: float) -> Target:
    """Returns a target that gets the same draws, and adds them up in total."""
    draws = [draw._replace(radii=[scale]) for draw in target.draws]
    return dataclasses.replace(target, tensor=total, draws=draws, measured=False)


def _add_totals(targets: list[Target], sums: list[torch.Tensor]) -> None:
    adder = direct.Adder()
    for target, total in zip(targets, sums, strict=True):
        weights, noise = Matrices(target), Matrices(_stand_in(target, total, 1))
        for draw, box in target.own_parts(target.draws):
            adder.add(target, draw, box, *(box.cut_from(m.values, target.held) for m in (weights, noise)))
        weights.finish()
    adder.finish()
