"""The largest weight of each tensor, from which we know beforehand whether noise can overflow it."""

from __future__ import annotations

import math
from collections import defaultdict

import torch

from ballsample.torch._model.survey import local_values
from ballsample.torch._model.target import Target


def largest_magnitudes(targets: list[Target]) -> list[float]:
    """Returns that of each target's local values, or NaN. It waits once for each device and type."""
    groups = defaultdict(list)
    for i, target in enumerate(targets):
        values = local_values(target.tensor)
        if values.numel() > 0:
            groups[values.device, values.dtype].append((i, _extremes(values)))
    largest = [0.0] * len(targets)
    for extremes in groups.values():
        pairs = torch.stack([extreme for _, pair in extremes for extreme in pair]).view(-1, 2).tolist()
        for (i, _), (least, most) in zip(extremes, pairs, strict=True):
            largest[i] = max(-least, most)
    return largest


def _extremes(values: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    if values.dtype == torch.float16:  # for which torch 1.13 has no aminmax
        return values.min(), values.max()
    return torch.aminmax(values)


def finite_magnitudes(targets: list[Target]) -> dict[str, float]:
    """Returns them by name, and refuses a NaN or an infinity."""
    largest = dict(zip((target.name for target in targets), largest_magnitudes(targets), strict=True))
    for name, magnitude in largest.items():
        if not math.isfinite(magnitude):
            raise ValueError(
                f'tensor "{name}": it holds a NaN or an infinity; if it is a mask, leave it out with exclude'
            )
    return largest
