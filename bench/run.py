#!/usr/bin/python3
"""Times ballsample against NumPy with OpenBLAS, and prints Markdown tables.

Needs Linux, Go, and Debian's python3-numpy, python3-scipy and libopenblas0-pthread.
The two sides run in turn, each writing its .npy. Ours is timed as a whole process;
the peer times itself, without its imports. Each figure is the median of --repeat runs.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
QWEN3_32B_LAYER = [(8192, 5120), (1024, 5120), (1024, 5120), (5120, 8192), (25600, 5120), (25600, 5120), (5120, 25600)]


@dataclass
class Run:
    seconds: float
    megabytes: float
    stdout: str = ""
    stderr: str = ""


@dataclass
class Job:
    method: str
    n: int
    m: int
    count: int = 1
    dtype: str = "f64"
    target: float | None = None  # our time over the peer's

    def __str__(self) -> str:
        draws = f", {self.count:,} draws" if self.count > 1 else ""
        return f"{self.method} {self.n}×{self.m}, {self.dtype}{draws}"

    def ours(self) -> str:
        command = "sigma" if self.method == "jacobi" else f"sample --dtype {self.dtype}"
        return f"{command} --method {self.method} -n {self.n} -m {self.m} --count {self.count}"

    def theirs(self) -> str:
        return f"{self.method} {self.n} {self.m} --count {self.count} --dtype {self.dtype}"

    def flops(self) -> float | None:
        """Ours, for the jobs that matrix products dominate."""
        if self.method == "jacobi" or self.count > 1:
            return None
        n, m = sorted((self.n, self.m))
        return 2 * n * n * m + n**3 * (2 if self.method == "direct" else 1) / 3


JOBS = [
    Job("direct", 5120, 25600, target=0.8),
    Job("direct", 5120, 25600, dtype="f32", target=0.85),
    Job("direct", 3001, 3001, target=0.8),
    Job("direct", 4, 4, count=10**6, target=0.15),
    Job("direct", 19, 19, count=10**5, target=0.2),
    Job("approx", 2048, 10240, target=0.3),
    Job("jacobi", 19, 19, count=10**5, target=0.8),
    Job("jacobi", 5120, 25600, target=1.0),
]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


class Bench:
    def __init__(self, folder: Path, peers: Path, repeat: int) -> None:
        self.folder, self.peers, self.repeat = folder, peers, repeat
        self.binary = folder / "ballsample"
        subprocess.run(["go", "build", "-o", self.binary, "./cmd/ballsample"], cwd=HERE.parent, check=True)
        # Older OpenBLAS builds fall back to a very slow kernel on CPUs they do not know.
        self.best_core = "SkylakeX" if "avx512f" in Path("/proc/cpuinfo").read_text() else "Haswell"

    def execute(self, command: list[str | Path], **env: str) -> Run:
        with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
            start = time.perf_counter()
            process = subprocess.Popen(command, cwd=self.folder, env=os.environ | env, stdout=stdout, stderr=stderr)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            stdout.seek(0)
            stderr.seek(0)
            run = Run(seconds, usage.ru_maxrss * 1024 / 1e6, stdout.read(), stderr.read())
        if status != 0:
            sys.exit(f"{command} failed: {run.stderr}")
        for output in self.folder.glob("out.*"):
            output.unlink()
        return run

    def ours(self, arguments: str, output: str = "out.npy", kernel: str = "") -> Run:
        return self.execute([self.binary, *arguments.split(), "--seed", "1", "-o", output], BALLSAMPLE_KERNEL=kernel)

    def theirs(self, arguments: str, core: str = "", script: Path | None = None) -> Run:
        command = [sys.executable, script or self.peers, *arguments.split(), "-o", "out.npy"]
        run = self.execute(command, OPENBLAS_CORETYPE=core or self.best_core, OPENBLAS_VERBOSE="2")
        run.seconds = float(run.stdout)
        return run

    def medians(self, *sides: Callable[[], Run]) -> list[Run]:
        rounds = [[side() for side in sides] for _ in range(self.repeat)]
        return [Run(statistics.median(r.seconds for r in runs), max(r.megabytes for r in runs)) for runs in zip(*rounds)]

    def against_peer(self, jobs: list[Job], kernel: str, core: str, script: Path) -> None:
        our_kernel = self.execute([self.binary, "--version"], BALLSAMPLE_KERNEL=kernel).stdout.split()[-2]
        found = re.search(r"Core: (\w+)", self.theirs("direct 2 2", core, script).stderr)
        if not found or found[1] != core:
            sys.exit(f"OpenBLAS is not running its {core} kernel, so a ratio would mean nothing")
        rates = {}
        for dtype in ("f64", "f32"):
            (gemm,) = self.medians(lambda: self.theirs(f"gemm 4096 4096 --dtype {dtype}", core, HERE / "peers.py"))
            rates[dtype] = 2 * 4096**3 / gemm.seconds
        title = f"Our {our_kernel} kernel against OpenBLAS's {core}"
        header(title, "job", "ours, s", "peer, s", "ratio", "target", "ours, MB", "peer, MB", "share of GEMM rate")
        for job in jobs:
            us, them = self.medians(lambda: self.ours(job.ours(), kernel=kernel), lambda: self.theirs(job.theirs(), core, script))
            flops = job.flops()
            share = f"{flops / us.seconds / rates[job.dtype]:.0%}" if flops else ""
            times = f"{us.seconds:.2f}", f"{them.seconds:.2f}", f"{us.seconds / them.seconds:.2f}"
            row(job, *times, job.target or "", f"{us.megabytes:.0f}", f"{them.megabytes:.0f}", share)
        print(f"\nOpenBLAS's GEMM ran at {rates['f64'] / 1e9:.0f} GFLOP/s in f64 and {rates['f32'] / 1e9:.0f} in f32.")

    def main(self) -> None:
        self.against_peer(JOBS, "", self.best_core, self.peers)

    def avx2(self) -> None:
        jobs = [Job("direct", 5120, 25600), Job("direct", 5120, 25600, dtype="f32"), Job("direct", 3001, 3001)]
        self.against_peer(jobs, "avx2", "Haswell", HERE / "peers.py")

    def scaling(self) -> None:
        header("Growth, and other shapes", "job", "s", "MB")
        for job in [
            Job("direct", 1024, 10240), Job("direct", 1024, 102400),
            Job("direct", 19, 19, count=10**5), Job("direct", 19, 19, count=10**6),
            Job("direct", 25600, 5120), Job("approx", 5120, 25600), Job("approx", 5120, 25600, dtype="f32"),
        ]:
            (run,) = self.medians(lambda: self.ours(job.ours()))
            row(job, f"{run.seconds:.2f}", f"{run.megabytes:.0f}")

    def digits(self) -> None:
        """The unit is one draw of the paper's algorithm, by the peer if it has one."""
        if "def published" in self.peers.read_text():
            (unit,) = self.medians(lambda: self.theirs("published 19 19"))
        else:
            (unit,) = self.medians(lambda: self.ours("sigma -n 19 --method published"))
        header(f"High precision, in units of {unit.seconds:.2f} s", "job", "s", "units", "target", "MB")
        for arguments, target in [
            ("-n 19 --method zrecursion", 0.2), ("-n 32 --method zrecursion", 4), ("-n 32 --method zrecursion --digits 50", 4),
            ("-n 64 --method zrecursion", 200), ("-n 64 -m 1e6 --method zrecursion", ""), ("-n 1000 --digits 100", 30),
        ]:
            (run,) = self.medians(lambda: self.ours(f"sigma {arguments}", "out.csv"))
            row(f"`sigma {arguments}`", f"{run.seconds:.2f}", f"{run.seconds / unit.seconds:.3g}", target, f"{run.megabytes:.0f}")

    def write_layers(self, layers: int) -> None:
        """Writes a BF16 checkpoint whose weights are about ±0.01."""
        tensors, offset = {}, 0
        for i, (n, m) in enumerate(QWEN3_32B_LAYER * layers):
            tensors[f"w{i}"] = {"dtype": "BF16", "shape": [n, m], "data_offsets": [offset, offset + 2 * n * m]}
            offset += 2 * n * m
        text, block = json.dumps(tensors).encode(), bytearray(os.urandom(1 << 21))
        block[1::2] = bytes(byte & 0x80 | 0x3C for byte in block[1::2])
        with open(self.folder / "in.safetensors", "wb") as file:
            file.write(struct.pack("<Q", len(text)) + text)
            for _ in range(offset // len(block)):
                file.write(block)
            os.fsync(file.fileno())

    def perturb(self) -> None:
        def draws_alone() -> Run:
            runs = [self.ours(f"sample -n {n} -m {m} --dtype f32 --format npy", os.devnull) for n, m in QWEN3_32B_LAYER]
            return Run(sum(r.seconds for r in runs), max(r.megabytes for r in runs))

        def perturbing(flags: str = "") -> Run:
            return self.ours(f"perturb in.safetensors --radius 0.1 {flags}", "out.safetensors")

        header("Perturbing BF16 layers of Qwen3-32B's shapes", "job", "s", "ratio to the draws", "target", "MB")
        self.write_layers(1)
        alone, absolute, relative = self.medians(draws_alone, perturbing, lambda: perturbing("--relative"))
        self.write_layers(3)
        for name, run, layers, target in [
            ("one layer's f32 draws, discarded", alone, 1, ""), ("one layer", absolute, 1, 1.2),
            ("three layers, one run", perturbing(), 3, 1.2), ("one layer, `--relative`", relative, 1, ""),
        ]:
            row(name, f"{run.seconds:.1f}", f"{run.seconds / layers / alone.seconds:.2f}", target, f"{run.megabytes:.0f}")


def main() -> None:
    groups = ["main", "avx2", "scaling", "digits", "perturb"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=groups, default=groups, help="the tables to make")
    parser.add_argument("--peers", type=Path, default=HERE / "peers.py", help="another script with peers.py's arguments")
    parser.add_argument("--repeat", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), args.peers.resolve(), args.repeat)
        for group in args.only:
            getattr(bench, group)()


if __name__ == "__main__":
    main()
