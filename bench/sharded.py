#!/usr/bin/env python3
"""Times add_ on twelve 4096×1024 matrices under fully_shard: on two ranks, and in one process.

Each rank has one thread. Both are timed in turn in the same run, and each time is the least of its turns.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time

import torch
import torch.distributed as dist
from torch.distributed.device_mesh import init_device_mesh
from torch.distributed.fsdp import fully_shard

from ballsample.torch import Perturber

TURNS = 9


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
    alone = Perturber(layers(), 1.0, seed=1, workers=1) if first else None
    sharded = Perturber(fully_shard(layers(), mesh=init_device_mesh("cpu", (2,))), 1.0, seed=1, workers=1)
    turns = [(seconds(alone, step), seconds(sharded, step)) for step in range(TURNS)]
    one, two = map(min, zip(*turns, strict=True))
    if first:
        print("| one rank, s | two ranks, s | ratio | target |\n|---|---|---|---|")
        print(f"| {one:.2f} | {two:.2f} | {two / one:.2f} | 0.65 |")
    dist.destroy_process_group()


def main() -> None:
    if "RANK" in os.environ:
        run_rank()
        return
    launcher = ["torch.distributed.run", "--standalone", "--local-addr=127.0.0.1", "--nproc-per-node=2"]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "GLOO_SOCKET_IFNAME": "lo"}
    subprocess.run([sys.executable, "-m", *launcher, __file__], env=environment, check=True, timeout=600)


if __name__ == "__main__":
    main()
