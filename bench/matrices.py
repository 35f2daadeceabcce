#!/usr/bin/env python3
"""Times whole matrices to many digits, printing included, against one product of matrices in FLINT.

python bench/matrices.py

The command runs on two cores, and FLINT on one. That takes about a minute, and needs Linux, Go and python-flint.
BALLSAMPLE_KERNEL=avx2 slows only our side.
"""

from __future__ import annotations

import argparse
import random
import resource
import subprocess
import tempfile
import time
from pathlib import Path

import flint
from targets import PROJECT, build, judge, measure

# The flags of a draw by the direct method, and the order and the digits of the product that it should not outlast.
JOBS = [
    ("-n 400", 400, 50),
    ("-n 4 --count 5000", 400, 50),
    ("-n 400", 400, 300),
    ("-n 400", 400, 1000),
    ("-n 1000", 1000, 100),
]
REPEATS = 2


def flint_seconds(order: int, digits: int) -> tuple[float, float]:
    """Returns the least wall time and the least CPU time of a product."""
    flint.ctx.dps, flint.ctx.threads = digits, 1
    bits = flint.ctx.prec

    def matrix() -> flint.arb_mat:
        entries = [flint.arb((random.getrandbits(bits) - 2 ** (bits - 1), -bits)) for _ in range(order * order)]
        return flint.arb_mat(order, order, entries)

    x, y, wall, cpu = matrix(), matrix(), [], []
    for _ in range(REPEATS):
        start, cpu_start = time.perf_counter(), time.process_time()
        x * y
        wall.append(time.perf_counter() - start)
        cpu.append(time.process_time() - cpu_start)
    print(f"{min(wall):8.2f} s             FLINT's product of order {order} at {digits} digits", flush=True)
    return min(wall), min(cpu)


def our_seconds(binary: Path, arguments: str) -> tuple[float, float, float]:
    """Returns the wall time, the CPU time and the peak gigabytes of the command."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    seconds, gigabytes = measure(binary, arguments)
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, gigabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--most-digits", type=int, default=1000, help="leave out the jobs with more")
    args = parser.parse_args()
    jobs = [job for job in JOBS if job[2] <= args.most_digits]
    with tempfile.TemporaryDirectory() as folder:
        binary = build(PROJECT, Path(folder, "ballsample"))
        subprocess.run([binary, "--version"], check=True)
        # Ours run first, since a child's peak memory counts that of its parent.
        ours = [
            min(our_seconds(binary, f"sample {flags} --digits {digits} --workers 2") for _ in range(REPEATS))
            for flags, _, digits in jobs
        ]
    products = dict.fromkeys(job[1:] for job in jobs)
    theirs = {product: flint_seconds(*product) for product in products}
    for (flags, order, digits), (wall, cpu, gigabytes) in zip(jobs, ours, strict=True):
        flint_wall, flint_cpu = theirs[order, digits]
        print(f"\nsample {flags} --digits {digits}, whose CPU time is {cpu / flint_cpu:.2f} of the product's")
        judge("time over the product's", wall / flint_wall, 1)
        judge("gigabytes", gigabytes, 2)


if __name__ == "__main__":
    main()
