"""The law of one singular value, with the methods of a frozen scipy.stats distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ballsample import _arguments as arguments
from ballsample._arena import Arena, Bytes
from ballsample._arguments import Number, RandomSource
from ballsample._helper import Json, call

Floats = NDArray[np.float64]

_POINTS_AT_ONCE = 1 << 18  # so that the shared memory does not grow with an array


class Distribution:
    """What distribution returns. Each method takes arrays of any shape, and gives a scalar for a scalar.

    It holds only its arguments, and the package's helper keeps what it has worked out. So it is cheap to pickle.
    """

    _max_hours = ""  # for a pickle that has none

    def __init__(self, request: Json, max_hours: str = "") -> None:
        self._request = request
        self._max_hours = max_hours
        self._radius: float = self._ask("radius")

    def __repr__(self) -> str:
        q = self._request
        field = ", field='complex'" if q["field"] == "complex" else ""
        return f"distribution({q['n']}, {q['m'] or q['n']}, index={q['index']!r}, radius={self._radius!r}{field})"

    def cdf(self, x: ArrayLike) -> Any:
        """P(σ ≤ x)."""
        return self._evaluate("cdf", x)

    def sf(self, x: ArrayLike) -> Any:
        """P(σ > x), the survival function."""
        return self._evaluate("sf", x)

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return self._evaluate("pdf", x)

    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of cdf, which is right also where that underflows."""
        return self._evaluate("logcdf", x)

    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of sf, likewise."""
        return self._evaluate("logsf", x)

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of pdf, likewise."""
        return self._evaluate("logpdf", x)

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile: the inverse of cdf."""
        return self._evaluate("ppf", q)

    def isf(self, q: ArrayLike) -> Any:
        """The inverse of sf."""
        return self._evaluate("isf", q)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: RandomSource = None) -> Any:
        """Independent random values. As in SciPy, an integer seeds a RandomState, and None is NumPy's global one."""
        source: Any = random_state
        if source is None:
            source = np.random
        elif isinstance(source, int | np.integer):
            source = np.random.RandomState(source)
        elif not isinstance(source, np.random.RandomState):
            source = np.random.default_rng(source)
        return self.ppf(source.random(size))

    def support(self) -> tuple[np.float64, np.float64]:
        return np.float64(0), np.float64(self._radius)

    def median(self) -> Any:
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of an interval that holds so much probability, and leaves equal tails."""
        tail = (1 - _floats(confidence)) / 2
        if np.any((tail < 0) | (tail > 0.5)):
            raise ValueError("confidence must be between 0 and 1")
        return self.ppf(tail), self.isf(tail)

    def mean(self) -> np.float64:
        return np.float64(self._ask("mean"))

    def std(self) -> np.float64:
        return np.float64(self._ask("std"))

    def var(self) -> np.float64:
        return self.std() ** 2

    def stats(self, moments: str = "mv") -> Any:
        """Those that are named of the mean, variance, skewness and excess kurtosis, in that order."""
        mean, std = self.mean(), self.std()
        formulas: dict[str, Callable[[], np.float64]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self._integrate(lambda x: ((x - mean) / std) ** 3),
            "k": lambda: self._integrate(lambda x: ((x - mean) / std) ** 4) - 3,
        }
        found = tuple(formula() for letter, formula in formulas.items() if letter in moments)
        return found[0] if len(found) == 1 else found

    def moment(self, order: int) -> np.float64:
        """E σ**order."""
        power = arguments.whole("order", order)
        return self._integrate(lambda x: x**power)

    def entropy(self) -> np.float64:
        return -self._integrate(self.logpdf)

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> np.float64:
        """The integral of func times the density from lb to ub. With conditional, over the probability there."""
        low, high = -math.inf if lb is None else lb, math.inf if ub is None else ub
        value = self._integrate(np.vectorize(func or float, otypes=[float]), low, high)
        return value / self._integrate(np.ones_like, low, high) if conditional else value

    def _integrate(self, f: Callable[[Floats], Floats], low: float = -math.inf, high: float = math.inf) -> np.float64:
        """Applies Gauss's rule to the density, and halves each interval until that changes nothing."""
        negligible, tolerance, most_rounds = 1e-17, 1e-10, 45
        low = max(low, self.ppf(negligible * self.cdf(high)))
        high = min(high, self.isf(negligible * self.sf(low)))
        nodes, weights = np.polynomial.legendre.leggauss(16)

        def rule(starts: Floats, width: float) -> Floats:
            x = starts[:, None] + width * (nodes + 1) / 2
            integrals: Floats = (f(x) * self.pdf(x)) @ weights * (width / 2)
            return integrals

        width = max(0, high - low) / 32
        starts, total = low + width * np.arange(32, dtype=np.float64), np.float64(0)
        coarse = rule(starts, width)
        # In a narrow law, the spacing of floats limits what halving can gain.
        allowed = np.abs(coarse).sum() * max(tolerance / 32, np.spacing(high) / (width or 1))
        for _ in range(most_rounds):
            width /= 2
            halves = np.stack([rule(starts, width), rule(starts + width, width)])
            rough = np.abs(halves.sum(0) - coarse) > allowed
            total += halves[:, ~rough].sum()
            starts, coarse = np.concatenate([starts[rough], starts[rough] + width]), halves[:, rough].ravel()
            if not rough.any():
                return np.float64(total)
        raise ValueError("the integral does not converge")

    def _job(self, function: str) -> Json:
        return {"distribution": self._request | {"function": function}, "max_hours": self._max_hours}

    def _ask(self, function: str) -> float:
        return call(self._job(function), lambda reply, _: float(reply["result"]))

    def _evaluate(self, function: str, x: ArrayLike) -> Any:
        values = _floats(x).copy()
        flat = values.reshape(-1)
        for start in range(0, flat.size, _POINTS_AT_ONCE):
            self._replace(function, flat[start : start + _POINTS_AT_ONCE])
        return values[()]

    def _replace(self, function: str, points: Floats) -> None:
        def send(shared: Bytes) -> None:
            shared.view(np.float64)[:] = points

        def receive(_: Json, arena: Arena) -> None:
            points[:] = arena.take(points.nbytes).view(np.float64)

        call(self._job(function), receive, points.nbytes, send)


def _floats(x: ArrayLike) -> Floats:
    array = np.asarray(x)
    if array.dtype.kind == "c":
        raise ValueError("the points must be real numbers, not complex ones")
    try:
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise ValueError(f"the points must be real numbers, not {x!r:.60}") from None


def distribution(
    n: int | None = None,
    m: int | None = None,
    index: int | str = -1,
    *,
    radius: Number = 1.0,
    field: str | None = None,
    max_hours: Number | None = None,
    workers: int | None = None,
    rows: int | None = None,
    cols: int | None = None,
) -> Distribution:
    """Gives the exact law of one singular value of a uniform n×m matrix, as SciPy gives a frozen distribution.

        smallest = ballsample.distribution(19, 50, index=-1)
        print(smallest.cdf([0.4, 0.5]), smallest.ppf(0.99), smallest.mean())

    Its floats are right to a relative 1e-10, in both tails. For more digits, use law.

    Args:
        n, m: The size, also called rows and cols. m defaults to n.
        index: Which value: 1 is the largest, -1 or "last" the smallest, and "any" one picked at random.
        radius: The ball's radius.
        field: "complex" selects the complex ball.
        max_hours: Moves the limit on the estimated time of an exact point, which is 1 by default.
        workers: Threads, by default all cores. They never change a result.
    """
    height, width = arguments.size(n, m, rows, cols)
    request = {
        "n": height,
        "m": width,
        "index": arguments.index(index),
        "radius": arguments.decimal("radius", radius),
        "field": arguments.choice("field", field, "real", "complex"),
        "workers": arguments.optional_count("workers", workers),
    }
    return Distribution(request, arguments.hours(max_hours))
