#!/usr/bin/env python3
"""Times a step's noise for a whole model, beside a release's package, and measures its memory.

Each side runs in processes of its own, and the sides take turns. Other load only ever adds time, so
each time is the least of its turns. Needs Linux, Go, git, torch and this package.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import torch

PROJECT = Path(__file__).resolve().parent.parent
GPT2_EMBEDDINGS = [(50257, 768), (1024, 768)]
GPT2_LAYER = [(768, 2304), (768, 768), (768, 3072), (3072, 768)]


def gpt2_weights(layers: int, dtype: str) -> torch.nn.Module:
    shapes = GPT2_EMBEDDINGS + layers * GPT2_LAYER
    return torch.nn.ParameterList(torch.empty(shape, dtype=getattr(torch, dtype)).normal_(0, 0.02) for shape in shapes)


def open_job(job: str, model: torch.nn.Module) -> Callable[[int], None]:
    from ballsample.torch import Perturber  # whichever the parent put on the path

    @torch.no_grad()
    def add_normals(_: int) -> None:
        for weight in model.parameters():
            weight.add_(torch.randn_like(weight), alpha=1e-3)

    if job == "randn_like":
        return add_normals
    keywords = {"gaussian add_": {"method": "gaussian"}, "shared add_": {"reuse": 2}}.get(job, {})
    noise = Perturber(model, 1.0, seed=1, **keywords)

    def block(step: int) -> None:
        with noise(step):
            pass

    return block if job == "block" else noise.add_


def serve(job: str, layers: int, dtype: str) -> None:
    """Runs in a child: takes a step for each line of input, and answers with its time."""
    model = gpt2_weights(layers, dtype)
    print(sum(weight.numel() * weight.element_size() for weight in model.parameters()), flush=True)
    take_step = None
    for step, _ in enumerate(sys.stdin):
        take_step = take_step or open_job(job, model)
        start = time.perf_counter()
        take_step(step)
        print(time.perf_counter() - start, flush=True)


class Side:
    """A child process with a model, in which no Perturber has been built yet."""

    def __init__(self, package: str | None, job: str, layers: int = 12, dtype: str = "float32") -> None:
        environment = os.environ | ({"PYTHONPATH": package} if package else {})
        command = [sys.executable, __file__, "--serve", json.dumps([job, layers, dtype])]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True, bufsize=1)
        self.model_bytes = float(self.process.stdout.readline())

    def step(self) -> float:
        print(file=self.process.stdin)
        return float(self.process.stdout.readline())

    def memory(self) -> int:
        """Returns the bytes of the process and its helper. A page that they share counts once."""
        pid = self.process.pid
        candidates = [path.parent for path in Path("/proc").glob("[0-9]*/stat") if parent_of(path) == pid]
        total = 0
        for folder in [Path(f"/proc/{pid}"), *candidates]:
            usage = (folder / "smaps_rollup").read_text()
            total += sum(int(size) for size in re.findall(r"^Pss_(?:Anon|Shmem): +(\d+)", usage, re.M))
        return 1024 * total


def parent_of(stat: Path) -> int:
    try:
        return int(stat.read_text().rpartition(")")[2].split()[1])
    except OSError:  # it has ended
        return 0


@contextmanager
def closing(*sides: Side) -> Iterator[tuple[Side, ...]]:
    try:
        yield sides
    finally:
        for side in sides:
            side.process.communicate()


def least_times(turns: int, *sides: Side) -> list[float]:
    def turn(side: Side) -> float:
        return min(side.step(), side.step())  # in the second, as in training, the memory is warm

    with closing(*sides):
        rounds = [[turn(side) for side in sides] for _ in range(turns)]
    return [min(times) for times in zip(*rounds, strict=True)]


def extra_bytes(side: Side, steps: int = 3) -> int:
    """Watches the first steps, from before the Perturber is built."""
    with closing(side):
        before = peak = side.memory()
        stepping = threading.Thread(target=lambda: [side.step() for _ in range(steps)])
        stepping.start()
        while stepping.is_alive():
            peak = max(peak, side.memory())
            time.sleep(0.005)
    return peak - before


def extra_memory(side: Side, steps: int = 3) -> str:
    extra = extra_bytes(side, steps)
    return f"{extra / 1e6:.0f} | {extra / side.model_bytes:.2f}"


def install(release: str, folder: str) -> str:
    archive = subprocess.check_output(["git", "-C", PROJECT, "archive", "--prefix=source/", release])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    package = f"{folder}/source/python/src"
    build = ["go", "build", "-o", f"{package}/ballsample/bin/ballsample", "./cmd/ballsample"]
    subprocess.run(build, cwd=f"{folder}/source", check=True)
    return package


def print_times(release: str, turns: int) -> None:
    print("| GPT-2's weights | s | release, s | ratio | target |\n|---|---|---|---|---|")
    jobs = [
        ("add_", "float32", 0.6),
        ("block", "float32", 0.6),
        ("add_", "bfloat16", 1),
        ("gaussian add_", "float32", 1),
    ]
    for job, dtype, target in jobs:
        ours, theirs = least_times(turns, Side(None, job, dtype=dtype), Side(release, job, dtype=dtype))
        print(f"| {job}, {dtype} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} | {target} |", flush=True)
    (gaussian,) = least_times(turns, Side(None, "randn_like"))
    print(f"| torch.randn_like, float32 | {gaussian:.2f} | | | |\n", flush=True)


def print_memory(release: str) -> None:
    print("| extra memory | MB | of the model | release, MB | of the model | target |\n|---|---|---|---|---|---|")
    for job, target in ("add_", 0.5), ("block", 1.5):
        print(f"| {job} | {extra_memory(Side(None, job))} | {extra_memory(Side(release, job))} | {target} |")
    deep = [extra_memory(Side(package, "add_", layers=120), steps=1) for package in (None, release)]
    print(f"| add_, ten times as deep | {' | '.join(deep)} | as above, in MB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="e7fe0c1")
    parser.add_argument("--turns", type=int, default=4)
    parser.add_argument("--only", choices=["time", "memory"])
    parser.add_argument("--serve", type=json.loads, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        serve(*args.serve)
        return
    with tempfile.TemporaryDirectory() as folder:
        release = install(args.release, folder)
        if args.only != "memory":
            print_times(release, args.turns)
        if args.only != "time":
            print_memory(release)


if __name__ == "__main__":
    main()
