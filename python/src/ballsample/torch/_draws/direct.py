"""The torch backend: the direct method on a parameter's own device.

Nothing here makes the host wait for the device, and nothing uses float64 unless the weights do.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator

import torch

from ballsample.torch._draws.full_precision import full_precision
from ballsample.torch._model.target import Box, Draw, Target
from ballsample.torch._model.weights import Matrices

# Up to so many rows, the Gram matrix is now and then ill-conditioned.
_SMALL_RANK = 64
# A float32 sum of more terms than this loses accuracy on some devices.
_LONGEST_SUM = 1 << 16
_TALLY_KEYS = ("entries", "unchanged", "noise_squares", "error_squares", "products")


def stacked_draws(target: Target) -> list[Draw]:
    """Joins the fresh draws of a stack's matrices, which this backend makes in one batch for each part."""
    parts = len(target.decision.get("split_sizes", ())) or 1
    joined = []
    for part in range(parts):
        draws = target.draws[part::parts]
        if draws[0].shared:
            continue
        name = target.decision["draw_name"] + (f"[{part}]" if parts > 1 else "")
        box = draws[0].box._replace(stack=range(len(draws)))
        joined.append(Draw(name, box, [draw.radii[0] for draw in draws]))
    return joined


def sample(draw: Draw, device: torch.device, dtype: torch.dtype, seed: int, step: int) -> torch.Tensor:
    """Returns uniform matrices of the unit ball. The stream is permanent, as far as torch's own normals are."""
    count, rows, cols = draw.box.shape
    n, m = min(rows, cols), max(rows, cols)
    digest = hashlib.sha256(json.dumps([seed, step, draw.name]).encode()).digest()
    generator = torch.Generator(device).manual_seed(int.from_bytes(digest[:8], "little"))
    # torch has no public χ² that takes a generator, so the frame's other columns are drawn in full.
    normals = torch.randn(count, n, n + m + 1, generator=generator, device=device, dtype=dtype)
    wide = corner_of_frame(normals, m)
    return wide.mT if rows > cols else wide


def corner_of_frame(normals: torch.Tensor, m: int) -> torch.Tensor:
    """Makes the rows of normal matrices orthonormal, and returns the first m columns."""
    with full_precision(normals.device.type):
        if normals.shape[-2] <= _SMALL_RANK:
            # One pass leaves an error of κ²·ε, for a condition number κ. A second leaves none to speak of.
            normals = _whiten(normals, normals)
        return _whiten(normals, normals[..., :m])


def _whiten(a: torch.Tensor, columns: torch.Tensor) -> torch.Tensor:
    """Returns L⁻¹·columns, where L·Lᵀ = A·Aᵀ."""
    first, *others = torch.split(a, _LONGEST_SUM, dim=-1)
    gram = first @ first.mT
    for block in others:
        gram += block @ block.mT
    whitened: torch.Tensor = torch.linalg.solve_triangular(_cholesky(gram), columns, upper=False)
    return whitened


def _cholesky(gram: torch.Tensor) -> torch.Tensor:
    """Torch's cholesky would wait for the device to learn of a failure, which has a probability below 10⁻¹²."""
    try:
        factor: torch.Tensor = torch.linalg.cholesky_ex(gram).L
    except NotImplementedError:  # as on MPS, before 2025
        factor = torch.linalg.cholesky_ex(gram.cpu()).L.to(gram.device)
    return factor


class Adder:
    """Adds noise to weights, and keeps the tallies of the rounding on the device until finish."""

    def __init__(self) -> None:
        self._tallies: dict[torch.device, list[torch.Tensor]] = {}
        self._owners: dict[torch.device, list[tuple[Target, Box, float]]] = {}

    def add(self, target: Target, draw: Draw, box: Box, weights: torch.Tensor, noise: torch.Tensor) -> None:
        """Adds the part of a draw that lies in box. Both tensors have the box's shape."""
        first = box.stack.start - draw.box.stack.start
        radii = draw.radii[first : first + len(box.stack)]
        radius = _as_factor(radii, noise)
        one_in = target.measure_one_in(draw)
        before = weights[:, ::one_in].to(noise.dtype, copy=True) if one_in else None
        target.touched = True
        weights.add_(noise * radius)
        if before is None:
            return
        tallies = _tally(before, weights[:, ::one_in], noise[:, ::one_in], radius)
        self._tallies.setdefault(tallies.device, []).append(tallies)
        matrices = [draw.box._replace(stack=range(i, i + 1)) for i in box.stack]
        owners = self._owners.setdefault(tallies.device, [])
        owners.extend((target, matrix, radius) for matrix, radius in zip(matrices, radii, strict=True))

    def finish(self) -> None:
        """Hands the tallies to their targets, with one wait for each device."""
        for device, tallies in self._tallies.items():
            rows = torch.cat([tally.float() for tally in tallies]).tolist()
            for (target, matrix, radius), row in zip(self._owners[device], rows, strict=True):
                if radius != 0:
                    target.tallies[matrix].append(dict(zip(_TALLY_KEYS, row, strict=True)))


def _as_factor(radii: list[float], noise: torch.Tensor) -> float | torch.Tensor:
    if len(set(radii)) == 1:
        return radii[0]
    on_host = torch.tensor(radii, dtype=noise.dtype, device="cpu")
    # Only CUDA has read the host's tensor by the time that it is freed.
    return on_host.to(noise.device, non_blocking=noise.device.type == "cuda").view(-1, 1, 1)


def _tally(
    before: torch.Tensor, after: torch.Tensor, noise: torch.Tensor, radius: float | torch.Tensor
) -> torch.Tensor:
    """Returns the sums of Go's perturbation.Tally, in one row for each matrix."""
    change = after - before
    # An overflow is refused elsewhere, and 0/0 is a radius that was too small for the type.
    error = (change / radius).nan_to_num(0, 0, 0) - noise

    def terms() -> Iterator[torch.Tensor]:
        yield torch.ones_like(change)
        yield (change == 0).to(change.dtype)
        yield noise * noise
        yield error * error
        yield error * noise

    return torch.stack([term.sum((1, 2)) for term in terms()], dim=1)


def add_draws(targets: list[Target], seed: int, step: int) -> None:
    """Perturbs tensors that this process holds whole."""
    adder = Adder()
    for target in filter(stacked_draws, targets):
        matrices = Matrices(target)
        for draw in stacked_draws(target):
            noise = sample(draw, matrices.values.device, target.noise_dtype, seed, step)
            adder.add(target, draw, draw.box, draw.box.cut_from(matrices.values, target.held), noise)
        matrices.finish()
    adder.finish()
