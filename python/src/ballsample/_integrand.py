"""A function of the user's, evaluated where the helper's quadrature asks."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ballsample._arena import Arena, Bytes
from ballsample._helper import Json, call


class Integrand:
    """The helper keeps nothing between requests, so each one carries all the values so far."""

    def __init__(self, func: Callable[[float], float]) -> None:
        self._func = func
        self._values: list[float] = []
        self._failure: Exception | None = None

    def integrate(self, job: Json) -> float:
        while True:
            try:
                found = call(job, self._receive, 8 * len(self._values), self._send)
            except ValueError as refusal:
                if self._failure is None or "the function" not in str(refusal):
                    raise
                raise ValueError(f"{refusal}. It failed with {self._failure!r}") from self._failure
            if isinstance(found, float):
                return found
            with np.errstate(all="ignore"):
                self._values.extend(map(self._at, found))

    def _send(self, shared: Bytes) -> None:
        shared.view(np.float64)[:] = self._values

    @staticmethod
    def _receive(reply: Json, arena: Arena) -> float | list[float]:
        """Returns the integral, or else the points that it needs next."""
        if "result" in reply:
            return float(reply["result"])
        points: list[float] = arena.take(reply["size"]).view(np.float64).tolist()
        return points

    def _at(self, point: float) -> float:
        """Returns NaN where the function has no real value. The quadrature judges whether that matters."""
        try:
            value = np.asarray(self._func(point))
            if value.size != 1 or np.iscomplexobj(value):
                raise ValueError(f"func must return one real number, not {value!r:.60}")
            return float(value.item())
        except (ArithmeticError, ValueError) as failure:
            self._failure = failure
            return math.nan
