#!/usr/bin/env python3
"""Estimates a gradient from pairs of losses at W + ρΔ and W − ρΔ, with no backward pass."""

from __future__ import annotations

import torch

from ballsample.torch import Perturber

ROWS, COLS, RADIUS, PAIRS = 4, 16, 0.01, 500


def main() -> float:
    torch.manual_seed(0)
    model = torch.nn.Linear(COLS, ROWS, bias=False).double()
    x, y = torch.randn(200, COLS).double(), torch.randint(ROWS, (200,))
    noise = Perturber(model, radius=RADIUS, seed=1)

    def loss() -> torch.Tensor:
        return torch.nn.functional.cross_entropy(model(x), y)

    (gradient,) = torch.autograd.grad(loss(), model.weight)
    slopes = []
    with torch.no_grad():
        for step in range(PAIRS):
            with noise(step):
                above = loss()
            with noise(step, scale=-1):
                slopes.append(float(above - loss()) / (2 * RADIUS))

        # An entry of Δ has variance 1/(n+m+1), so the mean of (n+m+1)·slope·Δ is the gradient.
        # Each Δ is made again from its step, so none was stored. This is one step of descent.
        before = model.weight.clone()
        for step, slope in enumerate(slopes):
            noise.add_(step, -(ROWS + COLS + 1) * slope / (RADIUS * PAIRS))
        estimate = before - model.weight

    cosine = float(torch.cosine_similarity(estimate.flatten(), gradient.flatten(), dim=0))
    length = estimate.norm() / gradient.norm()
    print(f"{PAIRS} pairs: cosine {cosine:.2f} with the gradient, and {length:.2f} of its length")
    return cosine


if __name__ == "__main__":
    main()
