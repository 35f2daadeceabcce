"""The spectral norms behind relative radii."""

from __future__ import annotations

from ballsample._warnings import some, warn
from ballsample.torch import _go_backend, _sharded
from ballsample.torch._magnitudes import finite_magnitudes
from ballsample.torch._ranks import Ranks
from ballsample.torch._target import Box, Target
from ballsample.torch._weights import Matrices

# The norm of each matrix of a tensor that has a draw, by the tensor's name and shape.
Norms = dict[tuple[str, tuple[int, ...]], list[float]]


def key_of(target: Target) -> tuple[str, tuple[int, ...]]:
    return target.name, tuple(target.tensor.shape)


def measure(targets: list[Target], ranks: Ranks, workers: int) -> Norms:
    """Measures whole matrices, also where they are sharded."""
    ranks.share(lambda: finite_magnitudes(targets))
    found: dict[tuple[str, Box], float] = {}

    def measure_own() -> dict[tuple[str, Box], float]:
        sharded = [target for target in targets if target.shards is not None]
        owned = _sharded.spectral_norms(sharded, workers) if sharded else {}
        for target in targets:
            if target.shards is None:
                values = Matrices(target).values
                for draw in target.draws:
                    matrix = draw.box.cut_from(values, target.held)[0]
                    found[target.name, draw.box] = _go_backend.spectral_norm(matrix, workers)
        return owned

    for owned in ranks.share(measure_own).values():
        found |= owned
    return {key_of(target): [found[target.name, draw.box] for draw in target.draws] for target in targets}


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
