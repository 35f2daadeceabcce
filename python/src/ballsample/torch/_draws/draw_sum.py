"""Which backend adds which draws, for one step or for a weighted sum of several."""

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
    if arguments.is_list(scale) and not arguments.is_list(step):
        raise ValueError("scale must be one number, since there is one step")
    steps = list(step) if arguments.is_list(step) else [step]
    scales = list(scale) if arguments.is_list(scale) else [scale] * len(steps)
    if len(steps) != len(scales):
        raise ValueError(f"there are {len(steps)} steps, and {len(scales)} scales")
    terms: dict[int, float] = {}
    for one_step, its_scale in zip(steps, scales, strict=True):
        number = arguments.whole("step", one_step, bits=64)
        terms[number] = terms.get(number, 0.0) + arguments.finite("scale", its_scale)
    return {number: terms[number] for number in sorted(terms) if terms[number] != 0}


class DrawSum:
    """Σ scale·ρΔ over some steps. Its targets' radii must be multiplied by size."""

    def __init__(self, terms: dict[int, float], settings: Json, shared: SharedDraws, ranks: Ranks) -> None:
        """The settings are the seed, method, reuse and workers."""
        self.size = next(iter(terms.values())) if len(terms) == 1 else math.hypot(*terms.values())
        self._terms = {step: scale / self.size for step, scale in terms.items()}
        self.reach = sum(map(abs, self._terms.values()))  # how many times larger an entry can be than in one draw
        # The method whose draws it resembles. A sum lies in no ball of its size.
        self.law: str = settings["method"] if len(terms) == 1 else "gaussian"
        self._settings = settings
        self._shared = shared
        self._ranks = ranks

    def add_to(self, targets: list[Target]) -> None:
        """Every rank must call it, and a failure in a sum is raised on all."""
        if len(self._terms) == 1:
            self._add_step(targets, *self._terms)
        else:
            for batch in _batches(targets):
                self._add_sum(batch)

    def _add_step(self, targets: list[Target], step: int) -> None:
        settings = self._settings | {"draw": step}
        self._shared.renew(targets, settings, self._ranks)
        # The exchange comes before other work, so that a failure in that cannot keep this rank from it.
        if in_shards := [target for target in targets if target.shards is not None]:
            sharded.add_draws(in_shards, settings)
        whole = [target for target in targets if target.shards is None]
        direct.add_draws([t for t in whole if t.on_device], int(settings["seed"]), step)
        go_backend.add_draws([t for t in whole if not t.on_device], settings)
        self._shared.add(targets, settings)

    def _add_sum(self, targets: list[Target]) -> None:
        totals: list[Target] = []
        self._ranks.share(lambda: totals.extend(map(_empty_twin, targets)))
        for step, scale in self._terms.items():
            for total in totals:
                total.draws = [draw._replace(radii=[scale]) for draw in total.draws]
            self._ranks.share(partial(self._add_step, totals, step))
        self._ranks.share(lambda: _add_totals(targets, totals))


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


def _empty_twin(target: Target) -> Target:
    """Returns a target of zeros, which gets the same draws and so adds them up."""
    zeros = torch.zeros_like(target.tensor.detach(), dtype=target.noise_dtype, memory_format=torch.contiguous_format)
    return dataclasses.replace(target, tensor=zeros)


def _add_totals(targets: list[Target], totals: list[Target]) -> None:
    for target, total in zip(targets, totals, strict=True):
        for draw, box in target.own_parts(target.draws):
            direct.add(target, draw, box, Matrices(total)[box])
