"""The norms behind relative radii: spectral norms or, for radii per entry, root mean squares."""

from functools import partial

from ballsample._helper import Json
from ballsample.torch._draws import go_backend
from ballsample.torch._draws.whole import examine_matrices
from ballsample.torch._model.magnitudes import finite_magnitudes
from ballsample.torch._model.ranks import Ranks
from ballsample.torch._model.target import Target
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
    size_of = partial(go_backend.size_of, per_entry=settings.config.get("per_entry", False), workers=settings.workers)
    sizes = examine_matrices(targets, ranks, size_of)

    def collect(field: str) -> Norms:
        return {key_of(target): [float(size[field]) for size in sizes[target.name]] for target in targets}

    return collect("norm"), collect("rms")
