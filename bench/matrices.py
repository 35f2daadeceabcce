#!/usr/bin/env python3
"""Times whole matrices to many digits, printing included, against one product of matrices in FLINT.

The command runs on two cores, and FLINT on one. Each time is the least of two runs. That takes about a minute, and
needs Linux, Go and python-flint. BALLSAMPLE_KERNEL=avx2 slows only our side.
"""

from __future__ import annotations

import functools
import random
import timeit

import flint
from targets import built, header, judged, measure, row

# The flags of a draw by the direct method, and the order and the digits of the product that it should not outlast.
JOBS = [
    ("-n 400", 400, 50),
    ("-n 400", 400, 300),
    ("-n 400", 400, 1000),
    ("-n 1000", 1000, 100),
    ("-n 4 --count 5000", 400, 50),
]
REPEATS = 2


@functools.cache
def flint_seconds(order: int, digits: int) -> float:
    flint.ctx.dps, flint.ctx.threads = digits, 1
    bits = flint.ctx.prec

    def matrix() -> flint.arb_mat:
        entries = [flint.arb((random.getrandbits(bits) - 2 ** (bits - 1), -bits)) for _ in range(order * order)]
        return flint.arb_mat(order, order, entries)

    x, y = matrix(), matrix()
    return min(timeit.repeat(lambda: x * y, number=1, repeat=REPEATS))


def main() -> None:
    # Ours run first, since a child's peak memory counts that of its parent.
    with built() as binary:
        ours = [
            min(measure(binary, f"sample {flags} --digits {digits} --workers 2") for _ in range(REPEATS))
            for flags, _, digits in JOBS
        ]
    header("`sample`", "digits", "s", "of one product's time", "MB")
    for (flags, order, digits), run in zip(JOBS, ours, strict=True):
        ratio = judged(run.seconds / flint_seconds(order, digits), 1)
        row(f"`{flags}`", digits, run.seconds, ratio, judged(run.megabytes, 2000))


if __name__ == "__main__":
    main()
