"""A model as the helper sees it: which tensors to perturb, and where they lie in the arena."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch.nn.parameter import UninitializedBuffer, UninitializedParameter

from ballsample._arena import Arena, Bytes
from ballsample._helper import Json, call

_TYPE_NAMES = {
    "float64": "F64",
    "float32": "F32",
    "float16": "F16",
    "bfloat16": "BF16",
    "int8": "I8",
    "uint8": "U8",
    "int32": "I32",
}
_ALIGNMENT = 64


class Entry(NamedTuple):
    """What a plan depends on, for one tensor of a state dict."""

    name: str
    shape: tuple[int, ...]
    dtype: torch.dtype
    frozen: bool
    same_as: str


def survey(model: torch.nn.Module) -> tuple[list[Entry], list[torch.Tensor]]:
    """Describes the model as it is now, since it may have been cast, frozen or reloaded."""
    entries, tensors = [], []
    owners: dict[tuple[torch.device, int, int], str] = {}
    for name, tensor in model.state_dict(keep_vars=True).items():
        if not isinstance(tensor, torch.Tensor):
            continue
        if isinstance(tensor, UninitializedParameter | UninitializedBuffer):
            raise ValueError(f"{name} is not initialised yet: run the model once first")
        owner = name
        if _is_plain(tensor) and tensor.numel() > 0:
            owner = owners.setdefault((tensor.device, tensor.data_ptr(), tensor.numel()), name)
        elif tensor.requires_grad and tensor.dim() > 1 and tensor.numel() > 0:
            raise ValueError(f"{name} is sharded, sparse or on the meta device, and only whole tensors are perturbed")
        entries.append(
            Entry(name, tuple(tensor.shape), tensor.dtype, not tensor.requires_grad, "" if owner == name else owner)
        )
        tensors.append(tensor)
    return entries, tensors


def _is_plain(tensor: torch.Tensor) -> bool:
    return type(tensor.data) is torch.Tensor and tensor.layout == torch.strided and not tensor.is_meta


def _type_name(dtype: torch.dtype) -> str:
    name = str(dtype).removeprefix("torch.")
    return _TYPE_NAMES.get(name, name.upper().replace("FLOAT", "F"))


class Plan:
    """The decisions of the Go code behind `ballsample perturb`. It holds no tensor and no connection."""

    def __init__(self, entries: list[Entry], settings: Json) -> None:
        self.entries = entries
        parameters = [entry._asdict() | {"dtype": _type_name(entry.dtype)} for entry in entries]
        self._model = json.dumps({"parameters": parameters, **settings})
        self.report: Json = call({"perturb": {"job": "plan", "model": self._model}}, lambda reply, _: reply["result"])
        decisions = self.report["tensors"]
        self.active = [i for i, decision in enumerate(decisions) if not {"skipped", "tied_to"} & decision.keys()]
        self.norms: list[list[float] | None] = [None] * len(entries)

    def measure(self, tensors: Sequence[torch.Tensor], which: Sequence[int]) -> None:
        """Updates some tensors' norms."""
        request, size, send = self._request("norms", tensors, which)
        measured = call({"perturb": request}, lambda reply, _: reply["result"], size, send)
        for i in which:
            self.norms[i] = measured[i]

    def add(
        self,
        tensors: Sequence[torch.Tensor],
        which: Sequence[int],
        step: int,
        scale: float,
        store: Callable[[torch.Tensor, torch.Tensor], None],
    ) -> None:
        """Passes each tensor to store with its perturbed values, once all have succeeded."""
        request, size, send = self._request("add", tensors, which)

        def receive(_: Json, arena: Arena) -> None:
            shared = arena.take(size)
            for i, start, end in request["spans"]:
                store(tensors[i], _view(shared[start:end], tensors[i]))

        call({"perturb": request | {"draw": step, "scale": scale}}, receive, size, send)

    def _request(
        self, job: str, tensors: Sequence[torch.Tensor], which: Sequence[int]
    ) -> tuple[Json, int, Callable[[Bytes], None]]:
        spans, size = [], 0
        for i in which:
            start = -(-size // _ALIGNMENT) * _ALIGNMENT
            size = start + tensors[i].numel() * tensors[i].element_size()
            spans.append((i, start, size))

        def send(shared: Bytes) -> None:
            for i, start, end in spans:
                _view(shared[start:end], tensors[i]).copy_(tensors[i].detach())

        return {"job": job, "model": self._model, "spans": spans, "norms": self.norms}, size, send


def _view(shared: Bytes, like: torch.Tensor) -> torch.Tensor:
    view: torch.Tensor = torch.from_numpy(shared).view(like.dtype).view(like.shape)
    return view
