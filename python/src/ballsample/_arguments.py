"""Checks of type. The helper checks the values, as it does the command's."""

from __future__ import annotations

import math
import operator
import secrets
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from ballsample._exact import decimal as decimal

Number = float | Decimal | Fraction | str
RandomSource = (
    int | Sequence[int] | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence | np.random.RandomState
) | None


def whole(name: str, value: Any, least: int = 0, bits: int = 63) -> int:
    """Takes 1e6 too."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        raise ValueError(f"{name} must be a whole number, not {value!r}") from None
    if not least <= number < 1 << bits:
        raise ValueError(f"{name} must be at least {least} and below 2**{bits}, not {number}")
    return number


def optional_count(name: str, value: Any) -> int:
    """Returns 0, the helper's default, for None."""
    return 0 if value is None else whole(name, value, 1)


def counts(name: str, values: Any) -> list[int] | None:
    """Takes one or several."""
    if values is None:
        return None
    return [whole(name, value, 1) for value in (values if is_list(values) else [values])]


def seed_or_random(seed: Any) -> int:
    return secrets.randbits(53) if seed is None else whole("seed", seed, bits=64)


def _seed_from(seed: Any, rng: Any) -> int:
    """Takes the seed from rng, if that is given. It is what SciPy takes, and advances as it would there."""
    if rng is None:
        return seed_or_random(seed)
    if seed is not None:
        raise ValueError("give seed or rng, not both")
    try:
        generator = rng if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(f"rng must be a NumPy Generator, or what np.random.default_rng takes, not {rng!r}") from None
    return int.from_bytes(generator.bytes(8), "little")


def finite(name: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, np.complexfloating) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return number


def optional_decimal(name: str, value: Any) -> str:
    """Returns "", the helper's default, for None."""
    if isinstance(value, str) and not value:
        raise ValueError(f"{name} must be a number, not an empty string")
    return "" if value is None else decimal(name, value)


def is_list(values: Any) -> bool:
    """Tells several values from one. Text is one, and so is an array with no axes."""
    several = isinstance(values, Iterable) or hasattr(values, "tolist")
    return several and not isinstance(values, str | bytes) and getattr(values, "ndim", 1) > 0


def with_axes(name: str, values: Any) -> Any:
    """Makes a NumPy array of a matrix of any package. Iterating over one may give entries, rows or column names."""
    if hasattr(values, "tolist") and not hasattr(values, "ndim"):  # those of mpmath, FLINT and SymPy
        return np.array(values.tolist(), object)
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    return np.asarray(values) if getattr(values, "ndim", 1) > 1 else values


def decimals(name: str, values: Any) -> list[str] | None:
    """Takes one number or several, which may be a matrix with one row or one column."""
    if values is None:
        return None
    values = values.split(",") if isinstance(values, str) else with_axes(name, values)
    if getattr(values, "ndim", 1) > 1:
        if values.size not in values.shape:
            raise ValueError(f"{name} must be one row or one column, and has the shape {values.shape}")
        values = values.ravel()
    return [decimal(name, value) for value in (values if is_list(values) else [values])]


def table(name: str, values: Any) -> dict[str, Any]:
    """Takes a list of numbers, or rows of them: a matrix, a DataFrame or a list of lists."""
    values = with_axes(name, values)
    if isinstance(values, np.ndarray) and (values.ndim > 2 or values.size == 0):
        raise ValueError(f"{name} must be a vector or a table that is not empty, and has the shape {values.shape}")
    rows = list(values) if is_list(values) else []
    if not any(map(is_list, rows)):
        return {"numbers": decimals(name, rows if is_list(values) else values)}
    if not all(is_list(row) for row in rows):
        raise ValueError(f"{name} must be numbers or rows of numbers, not both")
    rows = [decimals(name, row) for row in rows]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]) or not row:
            raise ValueError(f"row {number} of {name} has {len(row)} numbers, and the first has {len(rows[0])}")
    return {"numbers": [value for row in rows for value in row], "width": len(rows[0]), "stacked": True}


def hours(value: Any) -> str:
    """Returns "", the helper's default, for None."""
    return "inf" if isinstance(value, float) and value == math.inf else optional_decimal("max_hours", value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str | None):
        raise ValueError(f"{name} must be a string, not {value!r}")
    return value or ""


def texts(name: str, values: Any) -> list[str] | None:
    """Takes one string or several."""
    if values is None:
        return None
    many = isinstance(values, Iterable) and not isinstance(values, str)
    return [text(name, value) for value in (values if many else [values])]


def blocks(values: Any) -> list[str] | None:
    """Takes the command's text, or the array that mussv takes."""
    if values is None or isinstance(values, str) or not isinstance(values, Iterable):
        return texts("blocks", values)
    rows = list(values.tolist() if isinstance(values, np.ndarray) else values)
    if all(isinstance(row, str) for row in rows):
        return rows
    if not any(isinstance(row, Iterable) for row in rows):
        rows = [rows]
    return [_mussv_block(row, number) for number, row in enumerate(rows, 1)]


def _mussv_block(row: Any, number: int) -> str:
    try:
        r, c = (whole("blocks", entry, least=-(1 << 62)) for entry in row)
    except (TypeError, ValueError):
        r = c = 0
    if (r < 0 and c == 0) or (r == -1 and abs(c) == 1):
        return f"real-scalar:{-r}"
    if r > 0 and c >= 0:
        return f"complex:{r}x{c}" if c else f"complex-scalar:{r}"
    raise ValueError(f"row {number} of blocks must be [-r, 0], [r, 0] or [r, c] in whole numbers, not {row!r:.60}")


def choice(name: str, value: Any, *choices: str) -> str:
    if text(name, value) not in ("", *choices):
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return text(name, value)


def index(value: Any) -> int | str:
    """Names a singular value as the helper does."""
    if isinstance(value, str):
        if value not in ("last", "any"):
            raise ValueError(f"index must be a whole number, 'last' or 'any', not {value!r}")
        return -1 if value == "last" else value
    if value == 0:
        raise ValueError("index counts from 1, which is the largest singular value, or from -1, the smallest")
    return whole("index", value, least=-(1 << 30))


def indices(value: Any) -> list[int | str] | None:
    """Takes one index or several, and "all"."""
    if value is None:
        return None
    listed = list(value) if is_list(value) else [value]
    return ["all" if isinstance(item, str) and item == "all" else index(item) for item in listed]


def ball(n: Any, m: Any, rows: Any, cols: Any, radius: Any, field: Any, workers: Any) -> dict[str, Any]:
    """Returns the part that every request has. A side that is not given is 0."""
    if (n is not None and rows is not None) or (m is not None and cols is not None):
        raise ValueError("rows and cols are other names for n and m: give each size once")
    return {
        "n": optional_count("n", rows if n is None else n),
        "m": optional_count("m", cols if m is None else m),
        "radius": decimal("radius", radius),
        "field": choice("field", field, "real", "complex"),
        "workers": optional_count("workers", workers),
    }


def draws(count: Any, first: Any, seed: Any, rng: Any, method: Any) -> dict[str, Any]:
    """Returns the part of a request that selects a run of draws."""
    return {
        "count": optional_count("count", count),
        "first": whole("first", first, bits=64),
        "seed": _seed_from(seed, rng),
        "method": text("method", method),
    }


def sizes(values: Any) -> list[dict[str, int]] | None:
    """Takes pairs of rows and columns, and single numbers for squares."""
    if values is None:
        return None
    if not is_list(values):
        raise ValueError(f"sizes must be a list such as [(20, 20), (20, 200)], not {values!r:.60}")
    found = []
    for value in values:
        sides = list(value) if is_list(value) else [value, value]
        if len(sides) != 2:
            raise ValueError(f"each of the sizes must be a pair (n, m), not {value!r:.60}")
        found.append({"n": whole("sizes", sides[0], 1), "m": whole("sizes", sides[1], 1)})
    return found
