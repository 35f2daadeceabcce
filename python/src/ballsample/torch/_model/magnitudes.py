"""The largest weight of each tensor, from which we know beforehand whether noise can overflow it."""

import math

import torch

from ballsample.torch._model.survey import local_values
from ballsample.torch._model.target import Target
from ballsample.torch._model.weights import to_lists


def largest_magnitudes(targets: list[Target]) -> dict[str, float]:
    """Returns that of each target's local values, or NaN, by name."""
    extremes = to_lists([_extremes(local_values(target.tensor)) for target in targets])
    return {target.name: max(-least, most) for target, (least, most) in zip(targets, extremes, strict=True)}


def _extremes(values: torch.Tensor) -> torch.Tensor:
    if values.numel() == 0:
        return values.new_zeros(2)
    if values.dtype == torch.float16:  # for which torch 1.13 has no aminmax
        return torch.stack([values.min(), values.max()])
    return torch.stack(torch.aminmax(values))


def finite_magnitudes(targets: list[Target]) -> dict[str, float]:
    """Refuses a NaN or an infinity."""
    largest = largest_magnitudes(targets)
    for name, size in largest.items():
        if not math.isfinite(size):
            raise ValueError(f'tensor "{name}": it holds a NaN or an infinity; if it is a mask, exclude it')
    return largest
