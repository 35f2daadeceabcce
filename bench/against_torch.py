#!/usr/bin/env python3
"""Times the Python package against the same sampler written in torch, on the same cores.

The two sides take turns, and each figure is a median. Needs the package and torch.
"""

from __future__ import annotations

import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np
import torch
from torch import nn

import ballsample
from ballsample.torch import Perturber

RADIUS = 0.1


def torch_draw(rows: int, cols: int) -> torch.Tensor:
    """The direct method, with a triangular H, all in float32."""
    n, m = min(rows, cols), max(rows, cols)
    g, h = torch.randn(n, m), torch.randn(n, n).tril_(-1)
    h.diagonal().copy_(torch.distributions.Chi2(torch.arange(n + 1.0, 1, -1), validate_args=False).sample().sqrt_())
    wide = torch.linalg.solve_triangular(torch.linalg.cholesky((g @ g.T).addmm_(h, h.T)), g, upper=False)
    return wide.T if rows > cols else wide


def torch_noise(model: nn.Module) -> Callable[[int], AbstractContextManager[None]]:
    weights = [parameter.data for parameter in model.parameters() if parameter.dim() == 2]

    @contextmanager
    def noise(_: int) -> Iterator[None]:
        saved = [weight.clone() for weight in weights]
        for weight in weights:
            weight.add_(torch_draw(*weight.shape), alpha=RADIUS)
        yield
        for weight, values in zip(weights, saved, strict=True):
            weight.copy_(values)

    return noise


def training_step(
    make_noise: Callable[[nn.Module], Callable[[int], AbstractContextManager[None]]],
) -> Callable[[], None]:
    model = nn.Sequential(nn.Linear(64, 256), nn.ReLU(), nn.Linear(256, 256), nn.ReLU(), nn.Linear(256, 10))
    noise, optimizer, steps = make_noise(model), torch.optim.SGD(model.parameters(), 0.01), itertools.count()
    x, y = torch.randn(64, 64), torch.randint(10, (64,))

    def step() -> None:
        optimizer.zero_grad()
        with noise(next(steps)):
            nn.functional.cross_entropy(model(x), y).backward()
        optimizer.step()

    return step


def race(job: str, calls: int, *sides: Callable[[], object]) -> None:
    def seconds(side: Callable[[], object]) -> float:
        side()
        start = time.perf_counter()
        for _ in range(calls):
            side()
        return (time.perf_counter() - start) / calls

    ours, theirs = map(statistics.median, zip(*[[seconds(side) for side in sides] for _ in range(9)], strict=True))
    print(f"| {job} | {1000 * ours:.3g} | {1000 * theirs:.3g} | {ours / theirs:.2f} |", flush=True)


def main() -> None:
    print(f"torch {torch.__version__}, {torch.get_num_threads()} threads\n")
    print("| job | ours, ms | torch, ms | ratio |\n|---|---|---|---|")
    race(
        "a 768×3072 float32 draw",
        5,
        lambda: ballsample.sample(768, 3072, dtype=np.float32, seed=1),
        lambda: torch_draw(768, 3072),
    )
    ours = training_step(lambda model: Perturber(model, RADIUS, seed=1))
    race("a training step of a 64-256-256-10 network", 100, ours, training_step(torch_noise))
    race("a 4×4 draw", 2000, lambda: ballsample.sample(4, seed=1), lambda: torch_draw(4, 4))


if __name__ == "__main__":
    main()
