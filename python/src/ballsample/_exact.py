"""Numbers of any precision, as text that the helper reads exactly. No package is imported to recognise its own."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

_LONGEST_BITS = 70_000  # a little over the 20,000 characters that the helper reads
_FLOAT_BITS = 50  # a float's 53, less what a few operations on a ball lose


def decimal(name: str, value: Any) -> str:
    """A float stands for its shortest decimal, as if typed on the command line. Any other number is taken exactly."""
    if isinstance(value, str | Decimal | bool):
        return str(value)
    number = _read(name, value)
    if isinstance(number, float):
        return repr(number)
    # By way of Decimal, since str refuses an integer of over 4300 digits.
    top, bottom = Decimal(number.numerator), Decimal(number.denominator)
    return str(top) if bottom == 1 else f"{top}/{bottom}"


def is_float(value: Any, rounded: float) -> bool:
    """Reports whether a number is that float, or the decimal that Python prints for it."""
    try:
        number = Fraction(value) if isinstance(value, str | Decimal) else _read("", value)
    except ValueError:
        return False
    return number in (rounded, Fraction(repr(rounded)))


def _read(name: str, value: Any) -> float | Fraction:
    if getattr(value, "ndim", None) == 0 and hasattr(value, "item"):  # NumPy's and torch's; a long double stays one
        value = value.item()
    try:
        number = _in_full(name, value)
    except (TypeError, OverflowError):
        number = math.nan
    if isinstance(number, float) and not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {value!r:.60}")
    return number


def _in_full(name: str, value: Any) -> float | Fraction:
    """Returns a float only for a number that has no more to it."""
    if isinstance(value, float):
        return float(value)
    if callable(getattr(value, "is_finite", None)) and not value.is_finite():  # FLINT gives those a mantissa of 0
        return math.nan
    if hasattr(value, "_mpq_"):  # mpmath's fractions
        return Fraction(*map(int, value._mpq_))
    if hasattr(value, "numerator") and hasattr(value, "denominator"):  # those of Python, FLINT, SymPy and gmpy2
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, np.longdouble) and np.isfinite(value):
        return Fraction(*value.as_integer_ratio())
    if hasattr(value, "rel_accuracy_bits") and hasattr(value, "man_exp"):  # FLINT's arb
        if value.rel_accuracy_bits() < _FLOAT_BITS:
            raise ValueError(f"{name} is the ball {value!r:.60}, which is too wide to be a number: pass its mid()")
        return _binary(name, *value.mid().man_exp())
    if hasattr(value, "_mpf_") and type(value).__name__ != "constant":  # the floats of mpmath, SymPy and gmpy2
        sign, mantissa, exponent, _ = value._mpf_
        return _binary(name, (-1) ** sign * mantissa, exponent) if mantissa else float(value)
    if callable(getattr(value, "man_exp", None)):  # FLINT's arf
        return _binary(name, *value.man_exp())
    return _only_a_float(name, value)


def _binary(name: str, mantissa: Any, exponent: Any) -> Fraction:
    if abs(exponent) > _LONGEST_BITS:
        raise ValueError(f"{name} is too long to write out: its binary exponent is {exponent}")
    return int(mantissa) * Fraction(2) ** int(exponent)


def _only_a_float(name: str, value: Any) -> float:
    """Refuses a number of an unknown kind, if it shows that it is more than its float."""
    try:
        rounded = math.nan if np.iscomplexobj(value) else float(value)
    except ValueError:
        return math.nan
    try:
        is_more = hasattr(value, "evalf") or hasattr(value, "_mpf_") or value < rounded or value > rounded
    except TypeError:
        is_more = False
    if is_more and math.isfinite(rounded):
        raise ValueError(
            f"{name} is {value!r:.60}, which a float would round: pass it as a string, a Fraction or a number "
            "with the digits that you need, such as SymPy's evalf(50) or mpmath's +pi"
        )
    return rounded
