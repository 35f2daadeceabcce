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
from ballsample._exact import is_float
from ballsample._helper import Json, call
from ballsample._integrand import integrate
from ballsample._warnings import warn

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
        self._radius = float(self._ask("radius"))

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
        if source is None or source is np.random:
            source = np.random
        elif isinstance(source, int | np.integer):
            source = np.random.RandomState(source)
        elif not isinstance(source, np.random.RandomState):
            source = np.random.default_rng(source)
        return self.ppf(source.random(size))

    @property
    def a(self) -> np.float64:
        """The lower end of the support."""
        return np.float64(0)

    @property
    def b(self) -> np.float64:
        """The upper end of the support, which is the radius."""
        return np.float64(self._radius)

    def support(self) -> tuple[np.float64, np.float64]:
        return self.a, self.b

    def median(self) -> Any:
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of an interval that holds so much probability, and leaves equal tails."""
        tail = (1 - _floats(confidence)) / 2
        if np.any((tail < 0) | (tail > 0.5)):
            raise ValueError("confidence must be between 0 and 1")
        return self.ppf(tail), self.isf(tail)

    def mean(self) -> np.float64:
        return np.float64(self._ask("mean_std")[0])

    def std(self) -> np.float64:
        return np.float64(self._ask("mean_std")[1])

    def var(self) -> np.float64:
        deviation = float(self.std())
        if math.isinf(deviation * deviation):
            raise ValueError("the variance overflows a float: ask for std")
        return np.float64(deviation * deviation)

    def stats(self, moments: str = "mv") -> Any:
        """Those that are named of the mean, variance, skewness and excess kurtosis, in that order."""
        methods = {"m": self.mean, "v": self.var, "s": self._skewness, "k": self._kurtosis}
        named = tuple(method() for letter, method in methods.items() if letter in moments)
        return named[0] if len(named) == 1 else named

    def moment(self, order: int) -> np.float64:
        """E σ**order."""
        return np.float64(self._ask("moment", order=arguments.whole("order", order)))

    def entropy(self) -> np.float64:
        """The differential entropy, in nats."""
        return np.float64(self._ask("entropy"))

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        *,
        points: ArrayLike | None = None,
        epsabs: float = 0,
        epsrel: float = 0,
        limit: int | None = None,
    ) -> np.float64:
        """The integral of func times the density from lb to ub. With conditional, over the probability there.

        Its estimated error is within 1e-10 of the integral of abs(func), or within epsabs or epsrel if those allow
        more. Otherwise it raises ValueError.

        func may have a pole at either end. Name any other pole in points, and any narrow peak, which could be missed.
        func is tried far into both tails, where it may overflow or raise ValueError. limit is SciPy's, and is not
        needed here.
        """
        for bound in (lb, ub):
            if bound is not None:
                self._refuse_rounding("logcdf", bound)
        expectation = {
            "low": self._bound("lb", lb, -math.inf),
            "high": self._bound("ub", ub, math.inf),
            "conditional": bool(conditional),
            "points": [self._bound("points", point, 0) for point in np.ravel([] if points is None else points)],
            "epsabs": arguments.finite("epsabs", epsabs),
            "epsrel": arguments.finite("epsrel", epsrel),
        }
        return np.float64(integrate(float if func is None else func, self._job("expect", expectation=expectation)))

    def _skewness(self) -> np.float64:
        return np.float64(self._ask("standard_moment", order=3))

    def _kurtosis(self) -> np.float64:
        return np.float64(self._ask("standard_moment", order=4) - 3)

    def _bound(self, name: str, value: Any, default: float) -> float:
        """Brings an infinite bound to an end of the support, since JSON cannot hold it."""
        bound = _floats(default if value is None else value)
        if bound.ndim > 0 or np.isnan(bound):
            raise ValueError(f"{name} must be a number, not {value!r:.60}")
        return float(np.clip(bound, 0, self._radius))

    def _job(self, function: str, **more: Any) -> Json:
        return {"distribution": self._request | {"function": function} | more, "max_hours": self._max_hours}

    def _ask(self, function: str, **more: Any) -> Any:
        return call(self._job(function, **more), lambda reply, _: reply["result"])

    def _evaluate(self, function: str, x: ArrayLike) -> Any:
        self._refuse_rounding(function, x)
        values = _floats(x).copy()
        flat = values.reshape(-1)
        for start in range(0, flat.size, _POINTS_AT_ONCE):
            self._replace(function, flat[start : start + _POINTS_AT_ONCE])
        return values[()]

    def _refuse_rounding(self, function: str, x: ArrayLike) -> None:
        """Accepts a number that a float cannot hold only if the floats on both sides of it give the same result."""
        given, floats = np.asarray(x), _floats(x)
        if given.dtype.kind not in "OU" and given.dtype.itemsize <= floats.itemsize:
            return
        pairs = zip(given.flat, floats.ravel().tolist(), strict=True)
        rounded = np.array([near for value, near in pairs if math.isfinite(near) and not is_float(value, near)])
        below, above = (self._evaluate(function, np.nextafter(rounded, side)) for side in (-np.inf, np.inf))
        unsure = rounded[~np.isclose(below, above, rtol=1e-10, atol=1e-300, equal_nan=True)]
        if unsure.size:
            raise ValueError(
                f"distribution works in floats, and rounding a number to {unsure[0]} would change the result: "
                "law takes every digit"
            )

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
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"the points must be real numbers that a float can hold, not {x!r:.60}") from None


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
    request = arguments.ball(n, m, rows, cols, radius, field, workers) | {"index": arguments.index(index)}
    made = Distribution(request, arguments.hours(max_hours))
    if not is_float(radius, float(made.b)):
        warn(f"distribution works in floats, and rounded the radius to {made.b}: law takes every digit")
    return made
