"""Writing to a model's weights, and putting them back."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import torch

from ballsample.torch._model.survey import local_part, local_values
from ballsample.torch._model.target import Target

_LARGE_BYTES = 4 << 20


class Matrices:
    """This process's values of a target, as a stack of matrices to write to. Call finish after the last write."""

    def __init__(self, target: Target) -> None:
        self._stored = local_values(target.tensor)
        self.values = self._stored.reshape(target.held.shape)  # a copy, for a layout such as channels_last

    def finish(self) -> None:
        if self.values.data_ptr() != self._stored.data_ptr():
            self._stored.copy_(self.values.view(self._stored.shape))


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


def empty(count: int, dtype: torch.dtype, device: str) -> torch.Tensor:
    size = count * torch.finfo(dtype).bits // 8
    if device != "cpu" or size < _LARGE_BYTES:
        return torch.empty(count, dtype=dtype, device=device)
    # NumPy asks for huge pages, which are several times cheaper to touch for the first time than torch's.
    return torch.from_numpy(np.empty(size, np.uint8)).view(dtype)


def copy_of(values: torch.Tensor) -> torch.Tensor:
    small = values.numel() * values.element_size() < _LARGE_BYTES
    if small or values.device.type != "cpu" or not values.is_contiguous():
        return values.clone()
    return empty(values.numel(), values.dtype, "cpu").view(values.shape).copy_(values)


class SavedWeights:
    """A copy of some tensors' clean values or, while they have those, of their perturbed ones."""

    def __init__(self, tensors: list[torch.Tensor]) -> None:
        self._tensors = tensors
        self._places = {id(tensor): i for i, tensor in enumerate(tensors)}
        self._clean: dict[int, torch.Tensor] = {}
        self._perturbed: dict[int, torch.Tensor] = {}

    @property
    def keeps_noise(self) -> bool:
        return bool(self._perturbed)

    def clean_values(self, tensor: torch.Tensor) -> torch.Tensor | None:
        """Returns None unless the tensor is one of these, and may now hold other values."""
        return self._clean.get(self._places.get(id(tensor), -1))

    def save(self) -> None:
        self._clean = {i: copy_of(local_values(tensor)) for i, tensor in enumerate(self._tensors)}

    def restore(self) -> None:
        """Puts the clean values back, bit for bit, and keeps nothing. That also mends a swap that failed half way."""
        for i, clean in self._clean.items():
            local_values(self._tensors[i]).copy_(clean)
        self._clean, self._perturbed = {}, {}

    def swap_out(self) -> None:
        """Puts them back, and keeps the perturbed values in their stead."""
        self._swap(self._clean, self._perturbed)

    def swap_in(self) -> None:
        """Undoes swap_out."""
        self._swap(self._perturbed, self._clean)

    def _swap(self, incoming: dict[int, torch.Tensor], outgoing: dict[int, torch.Tensor]) -> None:
        for i in list(incoming):
            values = local_values(self._tensors[i])
            outgoing[i] = copy_of(values)
            values.copy_(incoming[i])
            del incoming[i]


class SavedBuffers:
    """A model's buffers, such as BatchNorm's running statistics, whether it changes them in place or assigns others."""

    def __init__(self, model: torch.nn.Module) -> None:
        self._places = [
            (module, name, buffer)
            for module in model.modules()
            for name, buffer in module.named_buffers(recurse=False)
            if _is_writable(buffer)
        ]
        self._copies = [buffer.detach().clone() for _, _, buffer in self._places]

    def restore(self) -> None:
        for (module, name, buffer), saved in zip(self._places, self._copies, strict=True):
            current = getattr(module, name, None)
            # A buffer that has changed its shape is a cache, whose size the module remembers elsewhere.
            if current is not None and current.shape == saved.shape:
                buffer.data.copy_(saved)
                if current is not buffer:
                    setattr(module, name, buffer)


def _is_writable(buffer: torch.Tensor) -> bool:
    if buffer.layout != torch.strided or buffer.is_inference():
        return False
    expanded = any(stride == 0 and size > 1 for stride, size in zip(buffer.stride(), buffer.shape, strict=True))
    return not expanded
