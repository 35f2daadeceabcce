"""The test of uniformity."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ballsample import _arguments as arguments
from ballsample._arena import Bytes
from ballsample._arguments import Number
from ballsample._helper import call
from ballsample._messages import text_of


@dataclass(frozen=True)
class Test:
    """One of check's tests. Its p-value already allows for the others: compare it with alpha."""

    __test__ = False  # for pytest

    name: str
    group: str
    p_value: float
    failed: bool


@dataclass(frozen=True)
class Report:
    """What check found. It is true only if uniform is.

    uniform is None if no test failed but there is too little data for that to mean much.
    outside counts the matrices whose norm exceeds radius·(1 + allowance), where allowance
    is what rounding could explain. largest_norm is in units of the radius.
    """

    uniform: bool | None
    verdict: str
    n: int
    m: int
    count: int
    complex: bool
    alpha: float
    outside: int
    allowance: float
    largest_norm: float
    tests: tuple[Test, ...]
    norm: str = "spectral"
    blocks: str | None = None

    def __bool__(self) -> bool:
        return self.uniform is True

    def __str__(self) -> str:
        return self.verdict


def check(
    draws: ArrayLike,
    radius: Number = 1.0,
    alpha: float = 0.01,
    *,
    rounding: float = 0.0,
    n: int | None = None,
    m: int | None = None,
    order: str | None = None,
    field: str | None = None,
    norm: str | None = None,
    blocks: str | Iterable[str] | ArrayLike | None = None,
    workers: int | None = None,
    rows: int | None = None,
    cols: int | None = None,
) -> Report:
    """Tests whether matrices are an independent sample from the uniform law on the ball.

        draws = [my_sampler() for _ in range(1000)]
        report = ballsample.check(draws, radius=0.5)
        assert report.uniform, report.verdict

    Args:
        draws: One matrix or a stack (count, n, m), real or complex. A matrix may be an array, a
            torch tensor, or one of mpmath, FLINT or SymPy. It is tested in float64.
        radius: The ball's radius.
        alpha: An exact sample is rejected with at most this probability.
        rounding: By how much each entry may be off, beyond what its type shows.
        n, m: The size of one matrix, also called rows and cols, if the draws lie along
            another axis or are flattened.
        order: Says that they are flattened, and how: by "row", as is assumed otherwise, or by "column".
        field: "complex" tests real entries against the complex ball.
        norm, blocks: Which ball, spelt as for sample. The default is that of the spectral norm.
        workers: Threads, by default all cores.
    """
    array = _as_array(draws)
    rounding = arguments.finite("rounding", rounding)
    if rounding < 0:
        raise ValueError(f"rounding must not be negative, and is {rounding}")
    wide = np.dtype(np.complex128 if array.dtype.kind == "c" else np.float64)
    request = arguments.ball(n, m, rows, cols, radius, field, workers) | {
        "shape": array.shape,
        "complex": wide.kind == "c",
        "alpha": arguments.finite("alpha", alpha),
        "rounding": max(rounding, 2.0**-25 if array.dtype == np.float16 else 0),  # that of its subnormal numbers
        "order": arguments.choice("order", order, "row", "column"),
        "norm": arguments.text("norm", norm),
        "blocks": arguments.blocks(blocks),
    }

    def send(shared: Bytes) -> None:
        shared.view(wide).reshape(array.shape)[...] = array

    result = call({"check": request}, lambda reply, _: reply["result"], array.size * wide.itemsize, send)
    found = result["report"] | {"verdict": text_of(result["verdict"])}
    found["tests"] = tuple(Test(**test) for test in found["tests"])
    return Report(**{attribute.name: found[attribute.name] for attribute in fields(Report) if attribute.name in found})


def _as_array(draws: Any) -> NDArray[Any]:
    if hasattr(draws, "detach"):  # NumPy cannot take a tensor that has a gradient, a device or bfloat16
        draws = draws.detach().cpu().resolve_conj()
        if str(draws.dtype) == "torch.bfloat16":
            draws = draws.float()
    if isinstance(draws, list | tuple) and any(hasattr(draw, "tolist") for draw in draws):
        draws = [_as_array(draw) for draw in draws]
    array = np.asarray(arguments.with_axes("draws", draws))
    if array.dtype == object:
        try:
            array = array.astype(complex)
        except (TypeError, OverflowError) as error:
            raise ValueError(f"draws must be an array of numbers: {error}") from None
        return array if array.imag.any() else array.real
    if array.dtype.kind not in "fciu":
        raise ValueError(f"draws must be an array of numbers, not of {array.dtype}")
    return array
