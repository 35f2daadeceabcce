"""What a model holds, and which of its tensors can be perturbed."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import torch
from torch.nn.parameter import UninitializedBuffer, UninitializedParameter

from ballsample.torch import _internals
from ballsample.torch._model import fsdp

_TYPE_NAMES = {
    "float64": "F64",
    "float32": "F32",
    "float16": "F16",
    "bfloat16": "BF16",
    "int8": "I8",
    "uint8": "U8",
    "int32": "I32",
}
_COMPILED_PREFIX = re.compile(rf"(?:^|(?<=\.)){_internals.COMPILED_MODULE}\.")


class Entry(NamedTuple):
    """What a plan depends on, for one tensor of a state dict."""

    name: str
    shape: tuple[int, ...]
    dtype: torch.dtype
    frozen: bool
    same_as: str  # the first name of a tensor that has several


def type_name(dtype: torch.dtype) -> str:
    """Returns the name that safetensors gives the type."""
    name = str(dtype).removeprefix("torch.")
    return _TYPE_NAMES.get(name, name.upper().replace("FLOAT", "F"))


def is_sharded(tensor: torch.Tensor) -> bool:
    plain = type(tensor) in (torch.nn.Parameter, torch.Tensor)
    return not plain and isinstance(tensor, _internals.loaded_class("torch.distributed.tensor", "DTensor"))


def local_part(tensor: Any) -> torch.Tensor:
    """Returns a DTensor's shard, or any other tensor itself."""
    if is_sharded(tensor):
        with torch.no_grad():
            tensor = tensor.to_local()
    part: torch.Tensor = tensor
    return part


def local_values(tensor: torch.Tensor) -> torch.Tensor:
    """Returns the values that this process holds, in the tensor's own memory. Autograd sees no write to them."""
    values = local_part(tensor).data
    if not values.is_inference() or torch.is_inference_mode_enabled() or not _is_plain(values):
        return values
    # torch would raise after a write to such a tensor, but not to another over the same memory.
    return torch.empty(0, dtype=values.dtype, device=values.device).set_(values)  # type: ignore[call-overload,no-any-return]


def state_tensors(model: torch.nn.Module, through_wrappers: bool = False) -> dict[str, torch.Tensor]:
    """Returns the state dict's tensors. With through_wrappers, their names leave out DDP and torch.compile."""
    if torch.distributed.is_available() and torch.distributed.is_initialized():
        fsdp.refuse_fsdp1(model)
    fsdp.drop_gathered(model)
    try:
        tensors = _tensors_among(model.state_dict(keep_vars=True))
    except TypeError:  # the model has its own state_dict, which gives detached tensors
        parameters = {_memory(parameter): parameter for parameter in model.parameters()}
        detached = _tensors_among(model.state_dict())
        tensors = {name: parameters.get(_memory(tensor), tensor) for name, tensor in detached.items()}
    return _without_wrappers(model, tensors) if through_wrappers else tensors


def _tensors_among(state: dict[str, Any]) -> dict[str, torch.Tensor]:
    return {name: tensor for name, tensor in state.items() if isinstance(tensor, torch.Tensor)}


def _memory(tensor: torch.Tensor) -> object:
    values = local_values(tensor)
    return (values.device, values.data_ptr(), values.shape) if _is_plain(values) else id(tensor)


def holders_of(model: torch.nn.Module, tensors: list[torch.Tensor]) -> list[torch.nn.Module]:
    """Returns the modules that hold any of the tensors, at any depth."""
    ids = set(map(id, tensors))
    holders: dict[int, torch.nn.Module] = {}

    def visit(module: torch.nn.Module) -> bool:
        below = [visit(child) for child in _internals.children(module)]
        if any(below) or not ids.isdisjoint(map(id, _internals.own_parameters(module).values())):
            holders[id(module)] = module
        return id(module) in holders

    visit(model)
    return list(holders.values())


def acts_on_mode(module: torch.nn.Module) -> bool:
    """Reports whether a module does something of its own on train() or eval(), as merging an adapter."""
    return type(module).train is not torch.nn.Module.train


def _without_wrappers(model: torch.nn.Module, tensors: dict[str, torch.Tensor]) -> dict[str, torch.Tensor]:
    parallel = (torch.nn.DataParallel, torch.nn.parallel.DistributedDataParallel)
    wrappers = [f"{name}.".lstrip(".") for name, module in model.named_modules() if isinstance(module, parallel)]
    renamed = {}
    for name, tensor in tensors.items():
        for prefix in reversed(wrappers):  # the innermost first, while the outer prefixes still hold
            if name.startswith(prefix + "module."):
                name = prefix + name.removeprefix(prefix + "module.")
        renamed[_COMPILED_PREFIX.sub("", name)] = tensor
    return renamed


def describe(tensors: dict[str, torch.Tensor], include_frozen: bool, trainable: set[int]) -> list[Entry]:
    """Describes the tensors as they are now, since a model may be cast, frozen or reloaded at any time.

    Those whose ids are in trainable do not count as frozen.
    """
    entries = []
    first_names: dict[object, str] = {}
    for name, tensor in tensors.items():
        _refuse_placeholder(name, tensor)
        wanted = is_wanted(tensor, include_frozen) or id(tensor) in trainable
        first_name = name
        if not _is_plain(tensor):
            first_name = first_names.setdefault(id(tensor), name)
        elif tensor.numel() > 0:
            first_name = first_names.setdefault((tensor.device, tensor.data_ptr(), tensor.numel()), name)
        same_as = "" if first_name == name else first_name
        entries.append(Entry(name, tuple(tensor.shape), tensor.dtype, not wanted, same_as))
    return entries


def refuse_special(name: str, tensor: torch.Tensor) -> None:
    """Refuses a tensor whose values we cannot write to."""
    if not _is_plain(local_values(tensor) if is_sharded(tensor) else tensor):
        raise ValueError(
            f"{name} is sparse, on the meta device or of a special type, and only ordinary tensors "
            "and DTensors of them are perturbed: leave it out with exclude"
        )


def padded_embeddings(model: torch.nn.Module) -> set[int]:
    """Returns the ids of the weights that have a row for padding, which training never changes."""
    embeddings = (torch.nn.Embedding, torch.nn.EmbeddingBag)
    padded = (module for module in model.modules() if isinstance(module, embeddings) and module.padding_idx is not None)
    return {id(parameter) for module in padded for parameter in module.parameters()}


def is_wanted(tensor: torch.Tensor, include_frozen: bool) -> bool:
    """A buffer is not a weight, so include_frozen does not extend to it."""
    return tensor.requires_grad or (include_frozen and isinstance(tensor, torch.nn.Parameter))


def _refuse_placeholder(name: str, tensor: torch.Tensor) -> None:
    if isinstance(tensor, UninitializedParameter | UninitializedBuffer):
        raise ValueError(f"{name} is not initialised yet: run the model once first")
    emptied = tensor.shape == (0,) and isinstance(tensor, torch.nn.Parameter) and name.endswith("weight")
    if emptied or hasattr(tensor, "ds_id"):
        raise ValueError(
            f"{name} is an empty placeholder, as under DeepSpeed's ZeRO-3, and its values are out of reach: "
            "shard the model with torch.distributed.fsdp.fully_shard (FSDP2)"
        )


def _is_plain(tensor: torch.Tensor) -> bool:
    return type(tensor.data) is torch.Tensor and tensor.layout == torch.strided and not tensor.is_meta
