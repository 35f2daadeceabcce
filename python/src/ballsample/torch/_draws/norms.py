"""The norms behind relative radii: spectral norms or, for radii per entry, root mean squares."""

from __future__ import annotations

import torch

from ballsample._helper import Json
from ballsample._warnings import some, warn
from ballsample.torch._draws import go_backend, sharded
from ballsample.torch._model.magnitudes import finite_magnitudes
from ballsample.torch._model.ranks import Ranks
from ballsample.torch._model.target import Box, Target
from ballsample.torch._model.weights import Matrices
from ballsample.torch._settings import Settings

# The norm of each matrix of a tensor that has a draw, by the tensor's name and shape.
Norms = dict[tuple[str, tuple[int, ...]], list[float]]


def key_of(target: Target) -> tuple[str, tuple[int, ...]]:
    return target.name, tuple(target.tensor.shape)


def sizes_of(key: tuple[str, tuple[int, ...]], norms: Norms, rms: Norms) -> list[Json]:
    """Puts together again what measure took apart. A checkpoint has only the norms, and then there are none."""
    return [{"norm": norm, "rms": size} for norm, size in zip(norms.get(key, ()), rms.get(key, ()), strict=False)]


def measure(targets: list[Target], ranks: Ranks, settings: Settings) -> tuple[Norms, Norms]:
    """Returns the norms and the root mean squares of whole matrices, also where they are sharded."""
    ranks.share(lambda: finite_magnitudes(targets))
    found: dict[tuple[str, Box], Json] = {}

    def size_of(matrix: torch.Tensor) -> Json:
        return go_backend.size_of(matrix, settings.config.get("per_entry", False), settings.workers)

    def measure_own() -> dict[tuple[str, Box], Json]:
        in_shards = [target for target in targets if target.shards is not None]
        owned = sharded.measure_whole(in_shards, size_of) if in_shards else {}
        for target in targets:
            if target.shards is None:
                values = Matrices(target).values
                for draw in target.draws:
                    found[target.name, draw.box] = size_of(draw.box.cut_from(values, target.held)[0])
        return owned

    def collect(field: str) -> Norms:
        return {key_of(t): [float(found[t.name, draw.box][field]) for draw in t.draws] for t in targets}

    for owned in ranks.share(measure_own).values():
        found |= owned
    return collect("norm"), collect("rms")


def warn_of_zeros(targets: list[Target], norms: Norms, known: Norms) -> None:
    """Names the matrices whose norm is 0, unless it was already known to be."""
    names = []
    for target in targets:
        before = known.get(key_of(target), [])
        for i, (draw, norm) in enumerate(zip(target.draws, norms[key_of(target)], strict=True)):
            if norm == 0 and before[i : i + 1] != [0]:
                names.append(draw.name)
    if names:
        warn(
            f"a matrix of zeros has a relative radius of 0, so there is no noise for {some(names)}: "
            "use an absolute radius, exclude such a matrix, or call refresh() once it has been trained"
        )
