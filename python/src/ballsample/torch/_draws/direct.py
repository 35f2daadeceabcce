"""The torch backend: the direct method on a parameter's own device.

Nothing here makes the host wait for the device, and nothing uses float64 unless the weights do.
"""

import hashlib
import json

import torch

from ballsample.torch._draws.full_precision import full_precision
from ballsample.torch._model.target import Box, Draw, Target
from ballsample.torch._model.weights import Matrices

# Up to so many rows, the Gram matrix is now and then ill-conditioned.
_SMALL_RANK = 64
# A float32 sum of more terms than this loses accuracy on some devices.
_LONGEST_SUM = 1 << 16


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
    with full_precision(normals.device):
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


def add(target: Target, draw: Draw, box: Box, noise: torch.Tensor) -> None:
    """Adds the part of a draw that lies in box. The noise has the box's shape."""
    first = box.stack.start - draw.box.stack.start
    radius = _as_factor(draw.radii[first : first + len(box.stack)], noise)
    matrices = Matrices(target)
    target.touched = True
    matrices[box].add_(noise * radius)
    matrices.finish()


def _as_factor(radii: list[float], noise: torch.Tensor) -> float | torch.Tensor:
    if len(set(radii)) == 1:
        return radii[0]
    on_host = torch.tensor(radii, dtype=noise.dtype, device="cpu")
    # Only CUDA has read the host's tensor by the time that it is freed.
    return on_host.to(noise.device, non_blocking=noise.device.type == "cuda").view(-1, 1, 1)


def add_draws(targets: list[Target], seed: int, step: int) -> None:
    """Perturbs tensors that this process holds whole."""
    for target in targets:
        for draw in stacked_draws(target):
            add(target, draw, draw.box, sample(draw, target.device, target.noise_dtype, seed, step))
