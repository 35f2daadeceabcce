"""A function of the user's, evaluated where the helper's quadrature asks."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ballsample._arena import Arena, Bytes
from ballsample._helper import Json, call


class _NotRealError(ValueError):
    """The function returned something other than one real number."""


def integrate(func: Callable[[float], float], job: Json) -> float:
    """The helper keeps nothing between requests, so each one carries all the values so far."""
    values: list[float] = []
    failure: Exception | None = None

    def send(shared: Bytes) -> None:
        shared.view(np.float64)[:] = values

    while True:
        try:
            found = call(job, _receive, 8 * len(values), send)
        except ValueError as refusal:
            if failure is None:
                raise
            if isinstance(failure, _NotRealError):
                raise ValueError(*failure.args) from None
            raise ValueError(f"{refusal}. At one point func failed with {failure!r}") from failure
        if not isinstance(found, list):
            return float(found)
        with np.errstate(all="ignore"):
            for point in found:
                try:
                    values.append(_real(func(point)))
                except (ArithmeticError, ValueError) as error:  # the quadrature judges whether the point matters
                    values.append(math.nan)
                    failure = error


def _receive(reply: Json, arena: Arena) -> Any:
    """Returns the integral, or else a list of the points that it needs next."""
    return reply["result"] if "result" in reply else arena.take(reply["size"]).view(np.float64).tolist()


def _real(result: Any) -> float:
    value = np.asarray(result)
    if value.size == 1 and not np.iscomplexobj(value):
        with suppress(TypeError):  # as from the complex numbers of other packages
            return float(value.item())
    raise _NotRealError(f"func must return one real number, not {result!r:.60}")
