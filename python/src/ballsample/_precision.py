"""How many digits of the recursion are right at each working precision."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from ballsample import _arguments as arguments
from ballsample._arguments import Number, RandomSource
from ballsample._helper import Json, call


@dataclass(frozen=True)
class PrecisionRow:
    """The draws of one form, at one size and one working precision.

    A draw loses as many bits as its worst value does. bits_lost is the median of that over the draws, and
    bits_lost_by_value the median for each value, from the largest down. correct_digits is the least of any draw,
    and seconds the mean. broke_down is true if some draw could not finish, which counts as losing every bit.
    """

    n: int
    m: int
    method: str
    bits: int
    correct_digits: int
    bits_lost: int
    bits_lost_min: int
    bits_lost_max: int
    broke_down: bool
    seconds: float
    bits_lost_by_value: tuple[int, ...] = field(repr=False)


@dataclass(frozen=True)
class PrecisionValue:
    """One singular value as a working precision computed it, with all its bits, beside the true one.

    The index counts from 1, and error is computed − true. If the draw broke down, only true is there.
    """

    draw: int
    bits: int
    index: int
    computed: Decimal | None
    true: Decimal
    error: Decimal | None


@dataclass(frozen=True)
class Precision:
    """What precision found. The attributes are the command's JSON keys. With sizes, only the rows have n and m."""

    rows: tuple[PrecisionRow, ...]
    count: int
    seed: int
    n: int | None = None
    m: int | None = None
    method: str | None = None
    gap: bool = False
    values: tuple[PrecisionValue, ...] = field(default=(), repr=False)


def precision(
    n: int | None = None,
    m: int | None = None,
    *,
    bits: int | Iterable[int] | None = None,
    sizes: Iterable[int | Sequence[int]] | None = None,
    count: int | None = None,
    first: int = 0,
    seed: int | None = None,
    rng: RandomSource = None,
    method: str | None = None,
    gap: bool = False,
    values: bool = False,
    given: Iterable[Number] | None = None,
    uniforms: Any = None,
    radius: Number = 1.0,
    max_hours: Number | None = None,
    workers: int | None = None,
    rows: int | None = None,
    cols: int | None = None,
) -> Precision:
    """Repeats draws of the singular values at several working precisions, and measures them against verified ones.

        for row in ballsample.precision(19, bits=[53, 192], count=10, seed=1).rows:
            print(row.bits, row.correct_digits, row.bits_lost)

    Takes the arguments of sigma, and:

    Args:
        bits: The precisions to try. By default they are 53, and then 128 doubled until about 128 bits
            are expected to survive.
        sizes: Several pairs (n, m), in place of n, m and bits. Each form then gets a row at each size.
        count: The number of draws, which is 1 by default.
        method: "zrecursion", "pfaffian" or "fredholm", and by default the first of these that takes the size; or
            "published", the paper's algorithm as printed.
        gap: Measures the radius less each value.
        values: Keeps every value as it was computed, in the result's values.
    """
    request = arguments.ball(n, m, rows, cols, radius, None, workers)
    request |= arguments.draws(count, first, seed, rng, method)
    request |= {
        "bits": arguments.counts("bits", bits),
        "sizes": arguments.sizes(sizes),
        "gap": bool(gap),
        "values": bool(values),
        "given": arguments.decimals("given", given),
        "uniforms": arguments.table("uniforms", uniforms),
    }
    found = call({"precision": request, "max_hours": arguments.hours(max_hours)}, lambda reply, _: reply["result"])
    for row in found["rows"]:
        row["bits_lost_by_value"] = tuple(row["bits_lost_by_value"])
    found["rows"] = tuple(PrecisionRow(**row) for row in found["rows"])
    found["values"] = tuple(map(_value, found.get("values", ())))
    return Precision(seed=request["seed"], **found)


def _value(row: Json) -> PrecisionValue:
    numbers: Json = {name: Decimal(row[name]) if name in row else None for name in ("computed", "true", "error")}
    return PrecisionValue(**row | numbers)
