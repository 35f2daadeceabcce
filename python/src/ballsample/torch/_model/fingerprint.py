"""Notices a write to a tensor, without a copy of it.

Fused optimizers and writes to .data leave no mark on a tensor, so we look at its bits. They are
laid out as a table of integers, and the fingerprint is the sum of each column, with wraparound.
That is exact on any device and in any order. Changes cancel only if they lie in one column. The
table's height is a prime that does not divide the size, so its columns cut across the matrix's own.
"""

import ctypes
from collections.abc import Callable

import torch

from ballsample.torch._model.survey import is_sharded, local_values
from ballsample.torch._model.weights import to_lists

_HEIGHTS = (13, 17, 19, 23, 29)  # odd, or the sign bits of a negated tensor would cancel
_SMALL_TENSOR_WORDS = 4096
_SMALL_MODEL_BYTES = 4 << 20
_WORD_TYPES = {2: torch.int16, 4: torch.int32, 8: torch.int64}


def watch_for_writes(tensors: list[torch.Tensor]) -> Callable[[], bool]:
    """Returns a function that says whether any of the tensors has changed since now."""
    if sum(tensor.numel() * tensor.element_size() for tensor in tensors) <= _SMALL_MODEL_BYTES:
        # Here a plain copy costs less than the calls to torch would.
        copies = [_raw_bytes(tensor) for tensor in tensors]
        if None not in copies:
            return lambda: copies != [_raw_bytes(tensor) for tensor in tensors]
    prints = [_fingerprint(tensor) for tensor in tensors]
    return lambda: _differ(tensors, prints)


def _raw_bytes(tensor: torch.Tensor) -> bytes | None:
    if is_sharded(tensor) or tensor.device.type != "cpu" or not tensor.is_contiguous():
        return None
    return ctypes.string_at(tensor.data_ptr(), tensor.numel() * tensor.element_size())


def _differ(tensors: list[torch.Tensor], prints: list[torch.Tensor]) -> bool:
    differences = []
    for tensor, before in zip(tensors, prints, strict=True):
        after = _fingerprint(tensor)
        if (after.device, after.dtype, after.shape) != (before.device, before.dtype, before.shape):
            return True
        differences.append((after != before).any())
    return any(to_lists(differences))


def _fingerprint(tensor: torch.Tensor) -> torch.Tensor:
    words = _words(local_values(tensor))
    length = words.numel()
    if length <= _SMALL_TENSOR_WORDS:
        return words.clone()
    height = next((prime for prime in _HEIGHTS if length % prime != 0), _HEIGHTS[0])
    table, rest = words.split_with_sizes([length - length % height, length % height])
    return torch.cat([table.view(height, -1).sum(0, dtype=words.dtype), rest])


def _words(values: torch.Tensor) -> torch.Tensor:
    """Returns the bits as a vector of the widest integers that they can be viewed as."""
    flat = values.reshape(-1)
    size = flat.element_size()
    aligned = (flat.numel() * size) % 8 == 0 and (flat.storage_offset() * size) % 8 == 0
    if flat.stride(0) != 1 or flat.numel() == 0 or not aligned:
        return flat.view(_WORD_TYPES[size]).contiguous()
    return flat.view(torch.int64)
