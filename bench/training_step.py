#!/usr/bin/env python3
"""Times a step's noise for GPT-2's weights, beside Gaussian noise in plain torch, and measures its memory.

Each job runs in a process of its own. Needs Linux, torch and this package.
"""

from __future__ import annotations

import re
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import torch
from targets import header, judged, row

from ballsample.torch import Perturber

GPT2_EMBEDDINGS = [(50257, 768), (1024, 768)]
GPT2_LAYER = [(768, 2304), (768, 768), (768, 3072), (3072, 768)]
GPT2 = GPT2_EMBEDDINGS + 12 * GPT2_LAYER
MODEL_MEGABYTES = 4 * sum(n * m for n, m in GPT2) / 1e6
PERIOD = 25


def open_job(job: str, noise: str, model: torch.nn.Module) -> Callable[[int], None]:
    @torch.no_grad()
    def add_normals(_: int) -> None:
        for weight in model.parameters():
            weight.add_(torch.randn_like(weight), alpha=1e-3)

    @torch.no_grad()
    def block_of_normals(step: int) -> None:
        saved = [weight.clone() for weight in model.parameters()]
        add_normals(step)
        for weight, clean in zip(model.parameters(), saved, strict=True):
            weight.copy_(clean)

    if noise == "gaussian":
        return block_of_normals if job == "block" else add_normals
    perturber = Perturber(model, 1.0, seed=1, **({"reuse": PERIOD} if noise == "reuse" else {}))

    def block(step: int) -> None:
        with perturber(step):
            pass

    return block if job == "block" else perturber.add_


def serve(job: str, noise: str) -> None:
    """Runs in a child: takes a step for each line of input, and answers with its time."""
    model = torch.nn.ParameterList(torch.empty(shape).normal_(0, 0.02) for shape in GPT2)
    print("ready", flush=True)
    take_step = None
    for step, _ in enumerate(sys.stdin):
        take_step = take_step or open_job(job, noise, model)
        start = time.perf_counter()
        take_step(step)
        print(time.perf_counter() - start, flush=True)


def memory(pid: int) -> int:
    """Returns the bytes of a process and its helper. A page that they share counts once."""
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


def cost(job: str, noise: str) -> tuple[float, float]:
    """Returns the mean seconds of a step, and the extra megabytes from before the Perturber is built."""
    steps = PERIOD if noise == "reuse" else 3  # a whole period includes one renewal
    command, pipe = [sys.executable, __file__, job, noise], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, bufsize=1) as child:

        def step() -> float:
            print(file=child.stdin)
            return float(child.stdout.readline())

        child.stdout.readline()
        before = peak = memory(child.pid)
        # Watching the memory takes time, so the steps that are timed come afterwards.
        watched = threading.Thread(target=lambda: [step() for _ in range(steps + 1)])
        watched.start()
        while watched.is_alive():
            peak = max(peak, memory(child.pid))
            time.sleep(0.005)
        return statistics.mean(step() for _ in range(steps)), (peak - before) / 1e6


def main() -> None:
    header("job", "s", "of Gaussian noise's time", "extra MB", "of the model's size")
    for job, memory_target, reuse_target in ("add_", 0.5, 0.6), ("block", 1.5, 1):
        gaussian, _ = cost(job, "gaussian")
        seconds, megabytes = cost(job, "fresh")
        row(job, seconds, seconds / gaussian, megabytes, judged(megabytes / MODEL_MEGABYTES, memory_target))
        seconds, megabytes = cost(job, "reuse")
        ratio = judged(seconds / gaussian, reuse_target)
        row(f"{job}, reuse={PERIOD}", seconds, ratio, megabytes, megabytes / MODEL_MEGABYTES)


if __name__ == "__main__":
    if sys.argv[1:]:
        serve(*sys.argv[1:])
    else:
        main()
