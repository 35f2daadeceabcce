#!/usr/bin/python3
"""Times ballsample against NumPy with OpenBLAS.

Needs Linux, Go, and Debian's python3-numpy, python3-scipy and libopenblas0-pthread.
The two sides run in turn, each writing its .npy. Ours is timed as a whole process;
the peer times itself, without its imports. Each figure is the median of --repeat runs.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from targets import PROJECT, Run, built, execute, header, judged, measure, row

PEER = [sys.executable, PROJECT / "bench/peers.py"]


@dataclass
class Job:
    method: str
    n: int
    m: int
    target: float  # our time over the peer's
    count: int = 1
    dtype: str = "f64"

    def __str__(self) -> str:
        draws = f", {self.count:,} draws" if self.count > 1 else ""
        return f"{self.method} {self.n}×{self.m}, {self.dtype}{draws}"

    def ours(self, binary: Path, output: Path) -> Run:
        command = "sigma" if self.method == "jacobi" else f"sample --dtype {self.dtype}"
        flags = f"--method {self.method} -n {self.n} -m {self.m} --count {self.count}"
        run = measure(binary, f"{command} {flags} -o {output}")
        output.unlink()
        return run

    def theirs(self, output: Path) -> Run:
        arguments = f"{self.method} {self.n} {self.m} --count {self.count} --dtype {self.dtype}"
        with tempfile.TemporaryFile("w+") as stdout:
            run = execute([*PEER, *arguments.split(), "-o", output], stdout.fileno())
            output.unlink()
            stdout.seek(0)
            return run._replace(seconds=float(stdout.read()))


JOBS = [
    Job("direct", 5120, 25600, target=0.8),
    Job("direct", 5120, 25600, dtype="f32", target=0.85),
    Job("direct", 3001, 3001, target=0.8),
    Job("direct", 4, 4, count=10**6, target=0.15),
    Job("approx", 2048, 10240, target=0.3),
    Job("jacobi", 5120, 25600, target=1.0),
]


def choose_openblas_kernel() -> None:
    """Older OpenBLAS builds fall back to a very slow kernel on CPUs they do not know."""
    core = os.environ["OPENBLAS_CORETYPE"] = "SkylakeX" if "avx512f" in Path("/proc/cpuinfo").read_text() else "Haswell"
    verbose = os.environ | {"OPENBLAS_VERBOSE": "2"}
    said = subprocess.check_output([*PEER, "direct", "2", "2"], env=verbose, stderr=subprocess.STDOUT, text=True)
    if f"Core: {core}" not in said:
        sys.exit(f"OpenBLAS is not running its {core} kernel, so a ratio would mean nothing")


def median(runs: tuple[Run, ...]) -> Run:
    return Run(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeat", type=int, default=3)
    repeat = parser.parse_args().repeat
    choose_openblas_kernel()
    with built() as binary:
        output = binary.with_name("out.npy")
        header("job", "s", "of the peer's time", "MB", "the peer's MB")
        for job in JOBS:
            rounds = [(job.ours(binary, output), job.theirs(output)) for _ in range(repeat)]
            us, them = map(median, zip(*rounds, strict=True))
            row(job, us.seconds, judged(us.seconds / them.seconds, job.target), us.megabytes, them.megabytes)


if __name__ == "__main__":
    main()
