"""Writing to a model's weights, and putting them back."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from ballsample.torch._model.survey import local_part, local_values
from ballsample.torch._model.target import Box, Target

_LARGE_BYTES = 4 << 20


class Matrices:
    """This process's values of a target, as a stack of matrices to write to. Call finish after the last write."""

    def __init__(self, target: Target) -> None:
        self._held = target.held
        self._stored = local_values(target.tensor)
        self._values = self._stored.reshape(target.held.shape)  # a copy, for a layout such as channels_last

    def __getitem__(self, box: Box) -> torch.Tensor:
        return box.cut_from(self._values, self._held)

    def finish(self) -> None:
        if self._values.data_ptr() != self._stored.data_ptr():
            self._stored.copy_(self._values.view(self._stored.shape))


@contextmanager
def restored(tensors: Iterable[torch.Tensor]) -> Iterator[None]:
    """Gives the tensors their present values back, at the end of a `with` statement."""
    saved = SavedWeights(list(tensors))
    saved.save()
    try:
        yield
    finally:
        saved.restore()


def to_lists(tensors: list[torch.Tensor]) -> list[Any]:
    """Reads small tensors of one shape, and waits once for each device and type, however many there are."""
    kinds = [(tensor.device, tensor.dtype) for tensor in tensors]
    stacks = {kind: [t for t, its in zip(tensors, kinds, strict=True) if its == kind] for kind in set(kinds)}
    lists = {kind: iter(torch.stack(stack).tolist()) for kind, stack in stacks.items()}
    return [next(lists[kind]) for kind in kinds]


def announce_change(tensors: Iterable[torch.Tensor]) -> None:
    """Tells torch that tensors were written to.

    Autograd then refuses a backward pass that saved their old values, and an enclosing autocast casts them anew.
    """
    for tensor in tensors:
        if (shard := local_part(tensor)) is not tensor:  # which is what a compiled graph saves
            announce_change([shard])
        if tensor.is_inference():
            continue
        if hasattr(torch.autograd.graph, "increment_version"):
            torch.autograd.graph.increment_version(tensor)
        else:  # before torch 2.1
            tensor.detach().unsqueeze(0)[:0].zero_()
    torch.clear_autocast_cache()


def empty(shape: Sequence[int], dtype: torch.dtype, device: str) -> torch.Tensor:
    size = math.prod(shape) * torch.finfo(dtype).bits // 8
    if device != "cpu" or size < _LARGE_BYTES:
        return torch.empty(shape, dtype=dtype, device=device)
    # NumPy asks for huge pages, which are several times cheaper to touch for the first time than torch's.
    return torch.from_numpy(np.empty(size, np.uint8)).view(dtype).view(shape)


def _copy_of(values: torch.Tensor) -> torch.Tensor:
    small = values.numel() * values.element_size() < _LARGE_BYTES
    if small or values.device.type != "cpu" or not values.is_contiguous():
        return values.clone()
    return empty(values.shape, values.dtype, "cpu").copy_(values)


class SavedWeights:
    """A copy of some tensors' clean values or, while they have those, of their perturbed ones."""

    def __init__(self, tensors: list[torch.Tensor]) -> None:
        self._tensors = tensors
        self.clean: dict[torch.Tensor, torch.Tensor] = {}  # of the tensors that may now hold other values
        self.perturbed: dict[torch.Tensor, torch.Tensor] = {}

    def save(self) -> None:
        self.perturbed = {}
        self.clean = {tensor: _copy_of(local_values(tensor)) for tensor in self._tensors}

    def restore(self) -> None:
        """Puts the clean values back, bit for bit, and keeps nothing. That also mends a swap that failed half way."""
        for tensor, clean in self.clean.items():
            local_values(tensor).copy_(clean)
        self.clean, self.perturbed = {}, {}

    def swap(self) -> None:
        """Exchanges the values that the tensors hold for those that are kept here."""
        incoming, outgoing = (self.clean, self.perturbed) if self.clean else (self.perturbed, self.clean)
        for tensor in list(incoming):
            values = local_values(tensor)
            outgoing[tensor] = _copy_of(values)
            values.copy_(incoming[tensor])
            del incoming[tensor]


class SavedBuffers:
    """A model's buffers, such as BatchNorm's running statistics, whether it changes them in place or assigns others."""

    def __init__(self, model: torch.nn.Module) -> None:
        places = [(m, name, buffer) for m in model.modules() for name, buffer in m.named_buffers(recurse=False)]
        self._saved = [(m, name, buffer, buffer.detach().clone()) for m, name, buffer in places if _is_writable(buffer)]

    def restore(self) -> None:
        for module, name, buffer, saved in self._saved:
            current = getattr(module, name, None)
            # A buffer that has changed its shape is a cache, whose size the module remembers elsewhere.
            if current is not None and current.shape == saved.shape:
                buffer.data.copy_(saved)
                if current is not buffer:
                    setattr(module, name, buffer)


def _is_writable(buffer: torch.Tensor) -> bool:
    if buffer.layout != torch.strided or buffer.is_inference():
        return False
    # An expanded tensor has several entries in one place.
    return not any(stride == 0 and size > 1 for stride, size in zip(buffer.stride(), buffer.shape, strict=True))
