"""The direct method in torch, for parameters that should not leave their device."""

from __future__ import annotations

import contextlib
import hashlib
import json

import torch
from torch.amp.autocast_mode import autocast


def draw(count: int, rows: int, cols: int, like: torch.Tensor, seed: int, step: int, name: str) -> torch.Tensor:
    """Returns count uniform matrices of the unit ball, on like's device and at least as precise.

    The stream is permanent, as far as torch's own normals are.
    """
    n, m, device = min(rows, cols), max(rows, cols), like.device
    digest = hashlib.sha256(json.dumps([seed, step, name]).encode()).digest()
    generator = torch.Generator(device).manual_seed(int.from_bytes(digest[:8], "little"))
    # The first m columns of a Haar frame of order n+m+1. torch has no public χ² that
    # takes a generator, so the other columns are drawn in full.
    dtype = torch.promote_types(like.dtype, torch.float32)
    normals = torch.randn(count, n, n + m + 1, generator=generator, device=device, dtype=dtype)
    if device.type != "mps" and (n <= 64 or m > 1 << 20 or not _full_float32()):
        normals = normals.double()  # small factors can be ill-conditioned, and long sums inexact
    with _without_autocast(device.type):
        factor = torch.linalg.cholesky(normals @ normals.mT)
        wide: torch.Tensor = torch.linalg.solve_triangular(factor, normals[..., :m], upper=False)
    return wide.mT if rows > cols else wide


def _full_float32() -> bool:
    """Whether float32 products keep all their bits, which TF32 does not."""
    try:
        return bool(torch.get_float32_matmul_precision() == "highest")
    except RuntimeError:  # set for one backend alone
        return False


def _without_autocast(device_type: str) -> contextlib.AbstractContextManager[object]:
    try:
        return autocast(device_type, enabled=False)
    except RuntimeError:  # this device has none
        return contextlib.nullcontext()
