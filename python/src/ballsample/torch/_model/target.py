"""A tensor to perturb, seen as a stack of matrices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import torch

from ballsample._helper import Json
from ballsample.torch._model.survey import local_values


class Box(NamedTuple):
    """The same rows and columns in each of some matrices of a stack."""

    stack: range
    rows: range
    cols: range

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.stack), len(self.rows), len(self.cols)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def overlap(self, other: Box) -> Box:
        return Box(*(range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(self, other, strict=True)))

    def cut_from(self, values: torch.Tensor, held: Box) -> torch.Tensor:
        """Returns a view of this box, given the values of a box that contains it."""
        if self == held:
            return values
        return values[tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(self, held, strict=True))]


class Draw(NamedTuple):
    """Noise for a box: for each of its matrices, a radius times a draw from the unit ball."""

    name: str
    box: Box
    radii: list[float]
    shared: str = ""  # under reuse, the name of the draw that this one is a signed permutation of

    @property
    def cost(self) -> float:
        """It is in proportion to the direct method's work, roughly."""
        return self.box.size * min(len(self.box.rows), len(self.box.cols))


@dataclass(eq=False)
class Target:
    """A tensor and its noise for one step."""

    name: str
    tensor: torch.Tensor
    decision: Json  # its entry in the report
    draws: list[Draw]
    on_device: bool  # whether the torch backend serves it
    held: Box  # what this process holds of it
    shards: dict[int, Box] | None = None  # what each rank holds, if it is a DTensor
    padding_row: int = -1  # which gets no noise, if there is one
    touched: bool = False  # whether any of its noise has been added

    @property
    def largest_radius(self) -> float:
        return max(abs(radius) for draw in self.draws for radius in draw.radii)

    @property
    def fresh_draws(self) -> list[Draw]:
        return [draw for draw in self.draws if not draw.shared and draw.radii[0] != 0]

    def own_parts(self, draws: list[Draw]) -> list[tuple[Draw, Box]]:
        """Returns what this process holds of each of some draws, if that is anything and its radius is not 0."""
        parts = [(draw, draw.box.overlap(self.held)) for draw in draws if draw.radii[0] != 0]
        return [(draw, box) for draw, box in parts if box.size > 0]

    @property
    def shared_draws(self) -> list[Draw]:
        return [draw for draw in self.draws if draw.shared]

    @property
    def noise_dtype(self) -> torch.dtype:
        return torch.promote_types(self.tensor.dtype, torch.float32)

    @property
    def device(self) -> torch.device:
        return local_values(self.tensor).device

    @property
    def mesh(self) -> Any:
        """That of a DTensor, or else None."""
        return getattr(self.tensor, "device_mesh", None)

    def padding(self) -> list[torch.Tensor]:
        """Returns what this process holds of the row for padding."""
        is_held = self.padding_row in self.held.rows and self.held.size > 0
        return [local_values(self.tensor)[self.held.rows.index(self.padding_row)]] if is_held else []

    def scale_radii(self, norms: list[float] | None, scale: float) -> None:
        """Makes the radii absolute, multiplying in the command's order so as to get its bits."""
        pairs = zip(self.draws, norms or [1.0] * len(self.draws), strict=True)
        self.draws = [draw._replace(radii=[draw.radii[0] * norm * scale]) for draw, norm in pairs]
