"""What the benchmarks share: building the command, timing a process, and printing tables and targets. Needs Linux."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

PROJECT = Path(__file__).resolve().parent.parent
QWEN3_32B_LAYER = [(8192, 5120), (1024, 5120), (1024, 5120), (5120, 8192), (25600, 5120), (25600, 5120), (5120, 25600)]


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak resident set, which starts at that of the parent


@contextmanager
def built() -> Iterator[Path]:
    """Builds the command in a temporary folder, and names the machine."""
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder, "ballsample")
        subprocess.run(["go", "build", "-o", binary, "./cmd/ballsample"], cwd=PROJECT, check=True)
        cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["an unnamed CPU"]
        version = subprocess.check_output([binary, "--version"], text=True).strip()
        print(f"{version}, on {len(os.sched_getaffinity(0))} cores of {cpu[0]}", flush=True)
        yield binary


def execute(command: Sequence[str | Path], stdout: int = subprocess.DEVNULL) -> Run:
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=stdout)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode != 0:
        sys.exit(f"{command} failed")
    return Run(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)


def measure(binary: Path, arguments: str, seed: int = 1) -> Run:
    """Times the command, and discards what it prints."""
    return execute([binary, *arguments.split(), "--seed", str(seed), "--quiet"])


def header(*columns: str) -> None:
    print()
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    """Prints a row of a Markdown table, with floats to three digits."""
    texts = [f"{cell:.{4 if cell >= 999.5 else 3}g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(f"| {' | '.join(texts)} |", flush=True)


def judged(value: float, target: float) -> str:
    """Returns a cell that sets a figure beside the most that it should be."""
    return f"{value:.3g} (target {target}{'' if value <= target else ', MISSED'})"
