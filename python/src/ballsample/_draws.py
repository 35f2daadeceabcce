"""Matrices and singular values."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ballsample import _arguments as arguments
from ballsample import _number
from ballsample._arena import Arena
from ballsample._arguments import Number, RandomSource
from ballsample._helper import Json, call
from ballsample._number import NumberType

Uniforms = Iterable[Number] | Iterable[Iterable[Number]]

# By whether it is complex, and whether it is single.
_DTYPES = {(False, False): "f8", (False, True): "f4", (True, False): "c16", (True, True): "c8"}


def sample(
    n: int | None = None,
    m: int | None = None,
    *,
    count: int | None = None,
    first: int = 0,
    seed: int | None = None,
    rng: RandomSource = None,
    name: str = "",
    radius: Number = 1.0,
    method: str | None = None,
    dtype: DTypeLike | None = None,
    field: str | None = None,
    norm: str | None = None,
    blocks: str | Iterable[str] | ArrayLike | None = None,
    digits: int | None = None,
    number: NumberType | None = None,
    factors: bool = False,
    given: Iterable[Number] | None = None,
    uniforms: Uniforms | None = None,
    max_hours: Number | None = None,
    workers: int | None = None,
    rows: int | None = None,
    cols: int | None = None,
) -> Any:
    """Draws an n×m matrix uniformly from the ball of matrices with spectral norm at most radius.

        for step in range(100):
            delta = ballsample.sample(3, 5, radius=0.1, seed=1, first=step)

    Args:
        n, m: The size, also called rows and cols. m defaults to n.
        count: Makes so many draws, of shape (count, n, m).
        first: The number of the first draw. Any draw can be made alone.
        seed: Any uint64. With none, each call is random.
        rng: In place of seed, a NumPy Generator, or anything else that SciPy takes as rng.
            Each call takes its seed from it, and so advances it.
        name: Each name, such as a layer's, has its own independent draws.
        radius: The ball's radius.
        method: "direct" by default. "approx" (Σ = I) and "gaussian" are not uniform.
        dtype: float64 by default, float32, complex128 or complex64.
        field: "complex" also selects the complex ball.
        norm: "spectral" by default, "frobenius", "entrywise:P", "induced:1" or "induced:inf".
        blocks: A block-diagonal structure in place of n and m, such as "real-scalar:2,complex:4x3@0.5",
            or a list of such blocks. The other kinds are real, complex-scalar, symmetric and hermitian.
            "complex:2x2:3" repeats one draw three times down the diagonal. It may also be mussv's array, with a
            row [-r, 0] or [r, 0] for a repeated real or complex scalar, and [r, c] for a full complex block.
        digits: Gives the same draw as an array of Decimals, each rounded correctly to so many significant digits.
            If it is complex, a last axis holds the two parts.
        number: With digits, the type to give in place of Decimal, such as mpmath.mpf, flint.arb, gmpy2.mpfr or
            Fraction. Set its precision first. A complex type, such as mpmath.mpc, holds both parts of an entry.
        factors: Gives (u, sigma, v), whose product u @ diag(sigma) @ v.conj().T is the draw. It needs a method
            other than "direct", such as "jacobi".
        given, uniforms: Make the singular values those that sigma gives for them. U and V are the seed's.
            If all the values are given, they may be equal or 0, and the field may be complex.
        max_hours: Moves the limit on the estimated time of one draw, which is 1 by default. It applies to
            digits and to the recursion.
        workers: Threads, by default all cores. They never change the result.
    """
    field, single = _entry_type(dtype, field)
    request = arguments.ball(n, m, rows, cols, radius, field, workers)
    request |= arguments.draws(count, first, seed, rng, method)
    request |= {
        "name": arguments.text("name", name),
        "single": single,
        "norm": arguments.text("norm", norm),
        "blocks": arguments.blocks(blocks),
        "given": arguments.decimals("given", given),
        "uniforms": arguments.table("uniforms", uniforms),
        "digits": arguments.optional_count("digits", digits),
        "factors": bool(factors),
    }
    message = {"sample": request, "max_hours": arguments.hours(max_hours)}
    convert = _number.checked(number, request["digits"])
    if not (request["digits"] or factors):
        return call(message, lambda reply, arena: _array(reply, arena, single))

    reals, is_complex = call(message, _reals), field == "complex"
    height, width = request["n"], request["m"] or request["n"]
    rank, parts = min(height, width), 1 + is_complex

    def matrix(flat: NDArray[Any], rows: int) -> NDArray[Any]:
        shaped = flat.reshape(*flat.shape[:-1], rows, -1)
        if request["digits"]:
            return _number.array(shaped, convert, is_complex)
        return np.ascontiguousarray(shaped).view(_DTYPES[is_complex, False])

    if not factors:
        return matrix(reals, height)
    u, values, v = np.split(reals, [parts * height * rank, (parts * height + 1) * rank], axis=-1)
    values = _number.array(values, _number.real_type(convert)) if request["digits"] else values.copy()
    return matrix(u, height), values, matrix(v, width)


def sigma(
    n: int | None = None,
    m: int | None = None,
    *,
    count: int | None = None,
    first: int = 0,
    seed: int | None = None,
    rng: RandomSource = None,
    name: str = "",
    radius: Number = 1.0,
    method: str | None = None,
    field: str | None = None,
    top: int | None = None,
    digits: int | None = None,
    prec: int | None = None,
    number: NumberType | None = None,
    gap: bool = False,
    prove: bool = False,
    given: Iterable[Number] | None = None,
    uniforms: Uniforms | None = None,
    max_hours: Number | None = None,
    workers: int | None = None,
    rows: int | None = None,
    cols: int | None = None,
) -> Any:
    """Draws the singular values of a uniform n×m matrix, in decreasing order.

        for values in ballsample.sigma(19, 50, count=1000, seed=1):
            print(values[0] / values[-1])

    Takes the arguments of sample, with "jacobi" as the default method, and:

    Args:
        top: Gives only so many of the largest values. That costs the recursion far less.
        digits: Gives so many correct significant digits.
        prec: Fixes the working precision in bits instead, and gives the digits that come out right.
        number: With either of those, the type to give in place of Decimal, as in sample.
        gap: Gives the radius less each value, with digits of its own.
        prove: Proves each of the digits in interval arithmetic, or raises. It never changes the values.
        given: Conditions on the leading values.
        uniforms: Inverts these in place of the seed's. Each row of a two-dimensional array is a draw, as with
            count. With no method, either of the two selects the fastest form of the recursion. Its float64s
            are correctly rounded up to 256 values, and beyond that within 1e-9 of the radius of the true ones.

    A float is read as the decimal that Python prints. Strings, Decimals, Fractions, long doubles and the numbers of
    mpmath, FLINT, SymPy and gmpy2 are read exactly.

    Returns:
        A float64 array. With digits or prec, a list of Decimals, or with count a list of such lists.
    """
    request = arguments.ball(n, m, rows, cols, radius, field, workers)
    request |= arguments.draws(count, first, seed, rng, method)
    request.update(
        name=arguments.text("name", name),
        top=arguments.optional_count("top", top),
        digits=arguments.optional_count("digits", digits),
        prec=arguments.optional_count("prec", prec),
        gap=bool(gap),
        prove=bool(prove),
        given=arguments.decimals("given", given),
        uniforms=arguments.table("uniforms", uniforms),
    )
    convert = _number.checked(number, request["digits"] or int(request["prec"] * math.log10(2)))
    values = call({"sigma": request, "max_hours": arguments.hours(max_hours)}, _reals)
    return _number.array(values, convert).tolist() if values.dtype == object else values


def _entry_type(dtype: Any, field: str | None) -> tuple[str, bool]:
    """Returns the field, if either argument gives it, and whether entries are single."""
    field = arguments.choice("field", field, "real", "complex")
    try:
        code = np.dtype({"f32": "f4", "f64": "f8"}.get(dtype, dtype)).char
    except TypeError:
        code = "?"
    if code not in "dfDF":
        raise ValueError(f"dtype must be NumPy's float64, float32, complex128 or complex64, not {dtype!r}")
    if code in "DF" and field == "real":
        raise ValueError(f"dtype {dtype!r} is complex, and field is 'real'")
    return "complex" if code in "DF" else field, code in "fF"


def _reals(reply: Json, arena: Arena) -> NDArray[Any]:
    """Returns an array of decimal strings, if the reply has those, or else of float64s."""
    values = np.array(reply["result"], object) if "result" in reply else arena.move_out(reply["size"]).view("f8")
    return values.reshape(reply["shape"])


def _array(reply: Json, arena: Arena, single: bool) -> NDArray[Any]:
    dtype = _DTYPES[reply.get("complex", False), single]
    return arena.move_out(reply["size"]).view(dtype).reshape(reply["shape"])
