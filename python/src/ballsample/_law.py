"""The exact distribution of one singular value."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any, Generic, TypeVar

import numpy as np

from ballsample import _arguments as arguments
from ballsample._arguments import Number
from ballsample._helper import Json, call
from ballsample._number import NumberType, checked, read
from ballsample._warnings import warn

Real = TypeVar("Real")

_FLOAT_DIGITS = 20  # a few more than fix a float
_REALS = ("at", "cdf", "survival", "pdf", "quantile", "mean", "sd", "upper")


@dataclass(frozen=True, repr=False)
class Law(Generic[Real]):
    """What law found. The attributes are the command's JSON keys, and None where they were not asked for.

    cdf is P(σ ≤ at), survival is P(σ > at), and pdf is the density there. A conditional law has
    CDF(s) = s**exponent * sum(c * s**(2 * j) for j, c in enumerate(coefficients)) on [0, upper],
    and evaluating that sum loses up to digits_lost digits.

    For a list of points, points has a dict of at, cdf, survival and pdf for each. For a list of
    probabilities, quantiles has a dict of probability and quantile for each. For a list of indices,
    or for "all", values has a Law for each, and index is None.
    """

    n: int
    m: int
    index: int | str | None
    digits: int
    complex: bool = False
    at: Real | None = None
    cdf: Real | None = None
    survival: Real | None = None
    pdf: Real | None = None
    quantile: Real | None = None
    mean: Real | None = None
    sd: Real | None = None
    exponent: int | None = None
    coefficients: tuple[Real, ...] | None = None
    upper: Real | None = None
    digits_lost: int | None = None
    points: tuple[dict[str, Real], ...] | None = None
    quantiles: tuple[dict[str, Real], ...] | None = None
    proved: bool = False
    values: tuple[Law[Real], ...] | None = None

    def __repr__(self) -> str:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if not self.proved:
            del values["proved"]
        shown = [f"{name}={value!r}" for name, value in values.items() if value is not None]
        return f"Law({', '.join(shown)})"


def law(
    n: int | None = None,
    m: int | None = None,
    *,
    index: int | str | Iterable[int | str] | None = None,
    at: Number | Iterable[Number] | None = None,
    quantile: Number | Iterable[Number] | None = None,
    mean: bool = False,
    given: Iterable[Number] | None = None,
    digits: int | None = None,
    number: NumberType | None = None,
    prove: bool = False,
    radius: Number = 1.0,
    field: str | None = None,
    max_hours: Number | None = None,
    workers: int | None = None,
    rows: int | None = None,
    cols: int | None = None,
) -> Law[Any]:
    """Gives the exact distribution of one singular value of a uniform n×m matrix, with no sampling.

        print(ballsample.law(5120, 25600, index="last", at=0.667, digits=40).cdf)

    For floats at many points, distribution is far faster.

    Args:
        n, m: The size, also called rows and cols. m defaults to n.
        index: Which value: 1 is the largest, "last" or -1 the smallest, and "any" one picked at random.
            A list, or "all", gives a Law for each in values. Without index, the law is that of the value
            which follows the given ones.
        at: Gives the CDF and the density at this point, and with index the survival. It may be a list.
        quantile: With index, gives the point whose CDF is this probability. It may be a list.
        mean: With index, gives the mean and the standard deviation.
        given: The leading values, in decreasing order.
        digits: Gives Decimals with so many correct significant digits, in place of floats.
        number: With digits, the type to give in place of Decimal, such as mpmath.mpf.
        prove: Proves each digit in interval arithmetic, or raises. Floats are then rounded from 20 proved digits.
            It does not cover mean.
        radius: The ball's radius.
        field: "complex" selects the complex ball. It needs index.
        max_hours: Moves the limit on the estimated time, which is 1 by default.
        workers: Threads, by default all cores. They never change the result.

    A float is read as the decimal that Python prints. Strings, Decimals, Fractions, long doubles and the numbers of
    mpmath, FLINT, SymPy and gmpy2 are read exactly.
    """
    digits = arguments.optional_count("digits", digits)
    to_number = checked(number, digits)
    request = arguments.ball(n, m, rows, cols, radius, field, workers) | {
        "indices": arguments.indices(index),
        "at": _numbers("at", at),
        "quantile": _numbers("quantile", quantile),
        "mean": bool(mean),
        "prove": bool(prove),
        "given": arguments.decimals("given", given),
        "digits": digits or _FLOAT_DIGITS,
    }
    reports = call({"law": request, "max_hours": arguments.hours(max_hours)}, lambda reply, _: reply["result"])
    convert = (lambda _, text: read(to_number, text)) if digits else _float
    laws = tuple(_law(report, convert, arguments.is_list(at), arguments.is_list(quantile)) for report in reports)
    first = laws[0]
    if arguments.is_list(index) or request["indices"] == ["all"]:
        return Law(first.n, first.m, None, first.digits, first.complex, proved=first.proved, values=laws)
    return first


def _law(found: Json, convert: Callable[[str, str], Any], keep_points: bool, keep_quantiles: bool) -> Law[Any]:
    """A list of one stays a list, so that a caller need not count."""
    if len(found.get("points", ())) == 1 and not keep_points:
        found.update(found.pop("points")[0])
    if len(found.get("quantiles", ())) == 1 and not keep_quantiles:
        found["quantile"] = found.pop("quantiles")[0]["quantile"]
    for name in _REALS:
        if name in found:
            found[name] = convert(name, found[name])
    for name in found.keys() & {"points", "quantiles"}:
        found[name] = tuple({key: convert(key, text) for key, text in row.items()} for row in found[name])
    if "coefficients" in found:
        found["coefficients"] = tuple(convert("a coefficient", text) for text in found["coefficients"])
    return Law(**found)


def _numbers(name: str, values: Any) -> list[str] | None:
    listed = arguments.decimals(name, values.tolist() if isinstance(values, np.ndarray) else values)
    if listed is not None and not (listed and all(listed)):
        raise ValueError(f"{name} must be a number or several, not {values!r}")
    return listed


def _float(name: str, text: str) -> float:
    value = float(text)
    underflows = Decimal(text) != 0 and abs(value) < sys.float_info.min
    if math.isinf(value) or underflows:
        fault = "underflows" if underflows else "overflows"
        message = f"{name} is {Decimal(text):.3e}, which {fault} a float: give digits, to get Decimals"
        if not underflows or name == "a coefficient":  # whose term may be as large as any other
            raise ValueError(message)
        warn(message)
    return value
