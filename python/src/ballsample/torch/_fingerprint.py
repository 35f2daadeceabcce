"""Notices a write to a tensor, without a copy of it.

Fused optimizers and writes to .data leave no mark on a tensor, so we look at its bits. They are
laid out as a table of integers, and the fingerprint is the sum of each column, with wraparound.
That is exact on any device and in any order. Changes cancel only if they lie in one column, and
since the width is a prime that does not divide the size, the columns cut across the matrix's own.
"""

from __future__ import annotations

from collections import defaultdict

import torch

from ballsample.torch._survey import local_values

_PRIMES = (1021, 1031, 1033)
_WORD_TYPES = {2: torch.int16, 4: torch.int32, 8: torch.int64}


class Fingerprints:
    def __init__(self, tensors: list[torch.Tensor]) -> None:
        self._tensors = tensors
        self._prints = [_fingerprint(tensor) for tensor in tensors]

    def changed(self) -> bool:
        """Waits once for each accelerator, however many tensors it holds."""
        differences = defaultdict(list)
        for tensor, before in zip(self._tensors, self._prints, strict=True):
            after = _fingerprint(tensor)
            if (after.device, after.dtype, after.shape) != (before.device, before.dtype, before.shape):
                return True
            differences[after.device].append(after != before)
        return any(bool(torch.cat(flags).any()) for flags in differences.values())


def _fingerprint(tensor: torch.Tensor) -> torch.Tensor:
    words = _words(local_values(tensor))
    width = next((prime for prime in _PRIMES if len(words) % prime != 0), _PRIMES[0])
    rows = len(words) // width
    if rows % 2 == 0:  # an even number of flipped sign bits would cancel
        rows = max(0, rows - 1)
    table, rest = words.split_with_sizes([rows * width, len(words) - rows * width])
    return torch.cat([table.view(rows, width).sum(0, dtype=words.dtype), rest])


def _words(values: torch.Tensor) -> torch.Tensor:
    """Returns the bits as a vector of the widest integers that they can be viewed as."""
    flat = values.reshape(-1)
    size = flat.element_size()
    aligned = (len(flat) * size) % 8 == 0 and (flat.storage_offset() * size) % 8 == 0
    if flat.stride(0) != 1 or len(flat) == 0 or not aligned:
        return flat.view(_WORD_TYPES[size]).contiguous()
    return flat.view(torch.int64)
