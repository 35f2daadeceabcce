"""Results in the caller's own type of number, such as mpmath.mpf. No package is imported to recognise its own."""

from __future__ import annotations

import sys
from collections.abc import Callable
from decimal import Decimal
from functools import partial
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
    neighbours = [read(number, f"{'9' * (digits - 1)}{last}e{1 - digits}") for last in range(10)]
    if not all(x != y for x, y in pairwise(neighbours)):
        raise ValueError(
            f"{getattr(number, '__name__', 'number')} would round {digits} digits: ask for fewer, or raise its "
            "precision, if it has one such as mpmath.mp.dps, flint.ctx.dps or gmpy2.get_context().precision"
        )
    return number


def read(number: NumberType, text: str) -> Any:
    """Fraction and mpmath read through int, which by default refuses over 4300 digits of text that it cannot trust."""
    limit = getattr(sys, "get_int_max_str_digits", int)()
    if not 0 < limit < len(text):
        return number(text)
    sys.set_int_max_str_digits(0)
    try:
        return number(text)
    finally:
        sys.set_int_max_str_digits(limit)


def array(texts: NDArray[Any], number: NumberType, is_complex: bool = False) -> NDArray[Any]:
    """Converts an array of decimals. If they are complex, its last axis has real and imaginary parts in turn."""
    part = real_type(number) if is_complex else number
    values: NDArray[Any] = np.frompyfunc(partial(read, part), 1, 1)(texts)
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
