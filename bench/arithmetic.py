#!/usr/bin/env python3
"""Times package sliced beside MPFR and FLINT, in CPU time on one core.

Needs Go, a C compiler, libmpfr-dev and python-flint. Set BALLSAMPLE_KERNEL=avx2 to time that kernel.
"""

from __future__ import annotations

import re
import subprocess
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import flint
from targets import PROJECT, header, judged, row

PRECISIONS, PRODUCT_PRECISIONS, ORDERS = (160, 400), (160, 400, 1000, 3400), (64, 400)

# It prints the nanoseconds of one step of P₊ = (x + a)·P + b·P₋, at the precision that its argument gives.
MPFR_STEP = r"""
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <mpfr.h>

int main(int argc, char **argv) {
    const int steps = 2000000;
    mpfr_t x, a, b, now, before, sum;
    mpfr_inits2(atoi(argv[1]), x, a, b, now, before, sum, (mpfr_ptr)0);
    mpfr_sqrt_ui(x, 2, MPFR_RNDN);
    mpfr_div_si(a, x, -3, MPFR_RNDN);
    mpfr_div_si(b, x, -2, MPFR_RNDN);
    mpfr_set(now, x, MPFR_RNDN);
    mpfr_set(before, a, MPFR_RNDN);
    clock_t start = clock();
    for (int i = 0; i < steps; i++) {
        mpfr_add(sum, x, a, MPFR_RNDN);
        mpfr_fmma(before, sum, now, b, before, MPFR_RNDN);
        mpfr_swap(before, now);
    }
    printf("%f\n", 1e9 * (clock() - start) / CLOCKS_PER_SEC / steps);
}
"""


def ours() -> dict[str, float]:
    """Returns the nanoseconds of each of the package's benchmarks."""
    command = ["go", "test", "./internal/num/sliced", "-run", "-", "-bench", ".", "-cpu", "1"]
    report = subprocess.check_output(command, cwd=PROJECT, text=True)
    return {name: float(nanos) for name, nanos in re.findall(r"Benchmark(\S+)\s+\d+\s+(\S+) ns/op", report)}


def mpfr() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "step")
        subprocess.run(["cc", "-O2", "-x", "c", "-", "-o", program, "-lmpfr"], input=MPFR_STEP, text=True, check=True)
        return {f"Step/{bits}": float(subprocess.check_output([program, str(bits)])) for bits in PRECISIONS}


def least_nanos(work: Callable[[], object]) -> float:
    return 1e9 * min(timeit.repeat(work, timer=time.process_time, number=1, repeat=2))


def arb_mat(bits: int, order: int) -> dict[str, float]:
    flint.ctx.prec = bits
    x = flint.arb_mat(order, order, [flint.arb(k * k).sin().mid() for k in range(order * order)])
    y = x.transpose()
    nanos = {f"Product/{bits}/{order}": least_nanos(lambda: x * y)}
    if bits in PRECISIONS:
        nanos[f"Solve/{bits}/{order}"] = least_nanos(lambda: x.solve(y, algorithm="approx"))
    return nanos


def main() -> None:
    nanos, peers = ours(), mpfr()
    for bits in PRODUCT_PRECISIONS:
        for order in ORDERS:
            peers |= arb_mat(bits, order)
    header("operation/bits/order", "ns", "the peer's ns", "of the peer's time")
    for job, peer in sorted(peers.items()):
        target = 0.3 if re.fullmatch(r"Product/\d+/400", job) else 1
        row(job, nanos[job], peer, judged(nanos[job] / peer, target))


if __name__ == "__main__":
    main()
