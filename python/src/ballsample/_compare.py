"""How far the shortcut Σ = I is from a uniform draw."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ballsample import _arguments as arguments
from ballsample._arguments import Number, RandomSource
from ballsample._helper import Json, call


@dataclass(frozen=True)
class Stat:
    """The mean and the standard deviation of the draws."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Threshold:
    """The least m at which the mean error is within the tolerance. It is exact, so its margin is 0."""

    m: int
    margin: int


@dataclass(frozen=True)
class Expected:
    """The uniform law's exact means, and its limits for large sizes. spectral_error is None where it is costly."""

    sigma_1: float
    frobenius_squared: float
    spectral_error: float | None
    sigma_n_limit: float
    spectral_error_limit: float
    relative_frobenius_error_limit: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """What compare found. The attributes are the keys of the command's JSON, and of one of its rows.

    The errors are those of U·Vᵀ against U·Σ·Vᵀ. ave_error and max_error are over entries, and are None
    for a matrix too large to form many times. probability is the exact chance that the spectral error
    is within the tolerance, and required_m the least m at which that chance reaches the confidence.
    sigma_mean_exact and sigma_sd_exact are the uniform law's, and are None where they cost more than the draws.
    paper and exponents hold the cells of the paper's tables, as the JSON does.
    """

    verdict: str
    n: int
    m: int
    complex: bool
    radius: float
    method: str
    seed: int
    count: int
    failed: int
    sigma_mean: NDArray[np.float64] = field(repr=False)
    sigma_sd: NDArray[np.float64] = field(repr=False)
    ave_error: Stat | None
    max_error: Stat | None
    spectral_error: Stat
    relative_frobenius_error: Stat
    frobenius_squared: Stat
    expected: Expected
    tolerance: float | None = None
    confidence: float | None = None
    probability: float | None = None
    required_m: int | None = None
    smallest_m: Threshold | None = None
    prec: int | None = None
    sigma_mean_exact: NDArray[np.float64] | None = field(default=None, repr=False)
    sigma_sd_exact: NDArray[np.float64] | None = field(default=None, repr=False)
    paper: Json | None = field(default=None, repr=False)
    exponents: Json | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.verdict


_PARTS = {
    "ave_error": Stat,
    "max_error": Stat,
    "spectral_error": Stat,
    "relative_frobenius_error": Stat,
    "frobenius_squared": Stat,
    "expected": Expected,
    "smallest_m": Threshold,
}


def compare(
    n: int | None = None,
    m: int | None = None,
    *,
    sizes: Iterable[int | Sequence[int]] | None = None,
    paper: bool = False,
    tolerance: Number | None = None,
    confidence: Number | None = None,
    count: int | None = None,
    first: int = 0,
    seed: int | None = None,
    rng: RandomSource = None,
    radius: Number = 1.0,
    method: str | None = None,
    prec: int | None = None,
    field: str | None = None,
    max_hours: Number | None = None,
    workers: int | None = None,
    rows: int | None = None,
    cols: int | None = None,
) -> Any:
    """Measures the shortcut Σ = I, which sets every singular value to the radius, against uniform draws.

        for found in ballsample.compare(sizes=[(19, 50), (19, 500), (19, 5000)], tolerance=0.05):
            print(found.m, found.probability)

    Takes the arguments of sigma, and:

    Args:
        sizes: Several pairs (n, m), in place of n and m.
        paper: Takes the 24 sizes of the paper's tables instead.
        tolerance: The spectral-norm error that you would accept, in the units of the radius.
        confidence: With tolerance, the chance with which it is to hold, such as 0.99. The verdict is then
            by the exact chance, and otherwise by the mean error.
        count: The number of draws to average: by default 1000, or fewer where they are slow.
        prec: With method="published", runs the printed algorithm in big floats of so many bits.

    Returns:
        A Comparison, or with sizes or paper a list of them.
    """
    request = arguments.ball(n, m, rows, cols, radius, field, workers)
    request |= arguments.draws(count, first, seed, rng, method)
    request |= {
        "sizes": arguments.sizes(sizes),
        "paper": bool(paper),
        "prec": arguments.optional_count("prec", prec),
        "tolerance": arguments.optional_decimal("tolerance", tolerance),
        "confidence": arguments.optional_decimal("confidence", confidence),
    }
    found = call({"compare": request, "max_hours": arguments.hours(max_hours)}, lambda reply, _: reply["result"])
    report_rows = found.pop("rows")
    comparisons = [_comparison(found | row) for row in report_rows]
    return comparisons[0] if sizes is None and not paper else comparisons


def _comparison(found: Json) -> Comparison:
    for name, part in _PARTS.items():
        if found.get(name) is not None:
            found[name] = part(**found[name])
    for name in found.keys() & {"sigma_mean", "sigma_sd", "sigma_mean_exact", "sigma_sd_exact"}:
        found[name] = np.array(found[name], float)
    found["seed"] = int(found["seed"])
    return Comparison(**found)
