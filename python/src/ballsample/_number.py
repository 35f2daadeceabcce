"""Results in the caller's own type of number, such as mpmath.mpf. No package is imported to recognise its own."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

NumberType = Callable[..., Any]


def checked(number: NumberType | None, digits: int | None) -> NumberType:
    """Returns the type, Decimal by default, unless it would round a number of so many digits."""
    if number is None:
        return Decimal
    if not callable(number):
        raise TypeError(f"number must be a type that reads decimal text, such as mpmath.mpf, not {number!r:.60}")
    if not digits:
        raise ValueError("number is the type of a result to many digits: give digits too")
    # Neighbours just below 10 are the hardest to tell apart. For balls, != means that they do not overlap.
    neighbours = [number(f"{'9' * (digits - 1)}{last}e{1 - digits}") for last in range(10)]
    if not all(x != y for x, y in pairwise(neighbours)):
        raise ValueError(
            f"{getattr(number, '__name__', 'number')} would round {digits} digits at its present precision: raise "
            f"that, as mpmath.mp.dps = {digits} or flint.ctx.dps = {digits} does, or ask for fewer digits"
        )
    return number


def array(texts: NDArray[Any], number: NumberType, is_complex: bool = False) -> NDArray[Any]:
    """Converts an array of decimals. If they are complex, its last axis has real and imaginary parts in turn."""
    part = real_type(number) if is_complex else number
    values: NDArray[Any] = np.frompyfunc(part, 1, 1)(texts)
    if part is not number:
        values = np.frompyfunc(number, 2, 1)(values[..., ::2], values[..., 1::2])
    elif is_complex:
        values = values.reshape(*values.shape[:-1], -1, 2)
    return values


def real_type(number: NumberType) -> NumberType:
    """Returns the type of a complex type's parts, and any other type as it is."""
    try:
        unit = number(1j)
    except (TypeError, ValueError):
        return number
    return type(unit.imag) if isinstance(number, type) and getattr(unit, "imag", 0) == 1 else number
