#!/usr/bin/env python3
"""Times add_ on twelve 4096×1024 matrices under fully_shard: on two ranks, and on one.

Each rank has one thread. The sides take turns in the same run, and each time is the least of its turns.
With --calculate, it prints the manual's cost model for a 32B model instead, and measures nothing.
An n×m draw with n ≤ m counts as 3n²m + 7n³/3 operations, and training as 6 for each weight and token, with two
all-gathers and a reduce-scatter in bfloat16.
"""

from __future__ import annotations

import heapq
import os
import subprocess
import sys
import time

import torch
import torch.distributed as dist
from targets import QWEN3_32B_LAYER, header, judged, row
from torch.distributed.device_mesh import DeviceMesh
from torch.distributed.fsdp import fully_shard

from ballsample.torch import Perturber

TURNS = 12
QWEN3_32B = 64 * QWEN3_32B_LAYER + 2 * [(151936, 5120)]
TOKENS_PER_RANK = 8192


def layers() -> torch.nn.Module:
    return torch.nn.Sequential(*(torch.nn.Linear(1024, 4096, bias=False) for _ in range(12)))


def seconds(noise: Perturber | None, step: int) -> float:
    """Returns the time until the last rank is done."""
    dist.barrier()
    start = time.perf_counter()
    if noise is not None:
        noise.add_(step)
    dist.barrier()
    return time.perf_counter() - start


def run_rank() -> None:
    dist.init_process_group("gloo")
    first = dist.get_rank() == 0
    one_rank, two_ranks = DeviceMesh("cpu", [0]), DeviceMesh("cpu", [0, 1])
    sides = [fully_shard(layers(), mesh=two_ranks), fully_shard(layers(), mesh=one_rank) if first else None]
    perturbers = [model and Perturber(model, 1.0, seed=1, workers=1) for model in sides]
    turns = [[seconds(noise, step) for noise in perturbers] for step in range(TURNS)]
    two, one = map(min, zip(*turns, strict=True))
    if first:
        header("two ranks, s", "of one rank's time")
        row(two, judged(two / one, 0.65))
    dist.destroy_process_group()


def torch_backend_flops(rows: int, cols: int) -> float:
    """A full Gram product of the n×(n+m) normals, its Cholesky factor, and a triangular solve."""
    n, m = min(rows, cols), max(rows, cols)
    return 2 * n * n * (n + m) + n**3 / 3 + n * n * m


def print_cost_model() -> None:
    weights = sum(rows * cols for rows, cols in QWEN3_32B)
    header("ranks", "noise, TFLOP", "training, TFLOP", "noise, GB received", "training, GB received")
    for ranks in 8, 64:
        loads = [0.0] * ranks
        for flops in sorted((torch_backend_flops(*shape) for shape in QWEN3_32B), reverse=True):
            heapq.heapreplace(loads, loads[0] + flops)
        from_others = (ranks - 1) / ranks
        noise_bytes = 4 * weights / ranks * from_others
        training_bytes = 3 * 2 * weights * from_others  # two all-gathers and a reduce-scatter, in bfloat16
        figures = max(loads) / 1e12, 6 * weights * TOKENS_PER_RANK / 1e12, noise_bytes / 1e9, training_bytes / 1e9
        row(ranks, *map(round, figures))


def main() -> None:
    if sys.argv[1:] == ["--calculate"]:
        print_cost_model()
        return
    if "RANK" in os.environ:
        run_rank()
        return
    launcher = ["torch.distributed.run", "--standalone", "--local-addr=127.0.0.1", "--nproc-per-node=2"]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "GLOO_SOCKET_IFNAME": "lo"}
    subprocess.run([sys.executable, "-m", *launcher, __file__], env=environment, check=True, timeout=600)


if __name__ == "__main__":
    main()
