#!/usr/bin/env python3
"""Draws the picture in docs/questions.md: the singular values of uniform matrices, and of scaled Gaussian ones.

Needs the ballsample package and matplotlib.
"""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np

import ballsample

SIDE, COUNT = 100, 400
OUTLINE = {"histtype": "step", "linewidth": 2}


def main() -> None:
    uniform = np.linalg.svd(ballsample.sample(SIDE, count=COUNT, seed=1), compute_uv=False)
    gaussian = np.linalg.svd(np.random.default_rng(1).standard_normal((COUNT, SIDE, SIDE)), compute_uv=False)
    samples = {"uniform on the ball": uniform, "Gaussian, divided by its norm": gaussian / gaussian[:, :1]}

    figure, panel = plt.subplots(figsize=(8, 2.6), constrained_layout=True)
    for (label, values), colour in zip(samples.items(), ["#0072b2", "#d55e00"], strict=True):
        percent = np.full(values.size, 100 / values.size)
        panel.hist(values.ravel(), np.linspace(0, 1, 21), weights=percent, color=colour, label=label, **OUTLINE)
        print(f"{label}: mean squared singular value {np.mean(values**2):.2f}")
    panel.set(xlabel=f"singular value of a {SIDE}×{SIDE} matrix", ylabel="share, %", xlim=(0, 1))
    panel.legend(frameon=False, loc="upper left")
    panel.spines[["top", "right"]].set_visible(False)
    figure.savefig("scaled_gaussian.png", dpi=100)


if __name__ == "__main__":
    main()
