"""What a model holds, and which of its tensors can be perturbed."""

from __future__ import annotations

import re
import sys
from typing import Any, NamedTuple

import torch
from torch.nn.parameter import UninitializedBuffer, UninitializedParameter

_TYPE_NAMES = {
    "float64": "F64",
    "float32": "F32",
    "float16": "F16",
    "bfloat16": "BF16",
    "int8": "I8",
    "uint8": "U8",
    "int32": "I32",
}
_COMPILED_PREFIX = re.compile(r"(?:^|(?<=\.))_orig_mod\.")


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


def loaded_class(module: str, name: str) -> Any:
    """Returns a class for isinstance. If its module was never imported, nothing is an instance of it."""
    return getattr(sys.modules.get(module), name, ())


def is_sharded(tensor: torch.Tensor) -> bool:
    plain = type(tensor) in (torch.nn.Parameter, torch.Tensor)
    return not plain and isinstance(tensor, loaded_class("torch.distributed.tensor", "DTensor"))


def local_values(tensor: Any) -> torch.Tensor:
    """Returns the values that this process holds, in the tensor's own memory and out of autograd's sight."""
    if is_sharded(tensor):
        with torch.no_grad():
            tensor = tensor.to_local()
    values: torch.Tensor = tensor.detach()
    return values


def state_tensors(model: torch.nn.Module, through_wrappers: bool = False) -> dict[str, torch.Tensor]:
    """Returns the state dict's tensors. With through_wrappers, their names leave out DDP and torch.compile."""
    if torch.distributed.is_available() and torch.distributed.is_initialized():
        _refuse_fsdp1(model)
        _reshard(model)
    state = model.state_dict(keep_vars=True)
    tensors = {name: tensor for name, tensor in state.items() if isinstance(tensor, torch.Tensor)}
    return _without_wrappers(model, tensors) if through_wrappers else tensors


def _refuse_fsdp1(model: torch.nn.Module) -> None:
    wrapper = loaded_class("torch.distributed.fsdp", "FullyShardedDataParallel")
    wrapped = any(isinstance(module, wrapper) for module in model.modules())
    flattened = any(hasattr(p, "_is_flat_param") or hasattr(p, "_fsdp_flattened") for p in model.parameters())
    if wrapped or flattened:
        raise ValueError(
            "FSDP1 (FullyShardedDataParallel) flattens the weights, so their matrices cannot be perturbed: "
            "shard the model with torch.distributed.fsdp.fully_shard (FSDP2)"
        )


def _reshard(model: torch.nn.Module) -> None:
    """Drops the gathered weights that FSDP2 keeps after a forward pass, which would hide any change to the shards."""
    sharded_module = loaded_class("torch.distributed.fsdp", "FSDPModule")
    for module in model.modules():
        if isinstance(module, sharded_module):
            module.reshard()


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


def describe(tensors: dict[str, torch.Tensor], include_frozen: bool) -> list[Entry]:
    """Describes the tensors as they are now, since a model may be cast, frozen or reloaded at any time."""
    entries = []
    first_names: dict[object, str] = {}
    for name, tensor in tensors.items():
        _refuse_placeholder(name, tensor)
        wanted = is_wanted(tensor, include_frozen)
        first_name = name
        if is_sharded(tensor) and _is_plain(local_values(tensor)):
            first_name = first_names.setdefault(id(tensor), name)
        elif _is_plain(tensor) and tensor.numel() > 0:
            first_name = first_names.setdefault((tensor.device, tensor.data_ptr(), tensor.numel()), name)
        elif wanted and tensor.dim() > 1 and tensor.numel() > 0:
            raise ValueError(
                f"{name} is sparse, on the meta device or of a special type: only ordinary tensors "
                "and DTensors of them are perturbed"
            )
        same_as = "" if first_name == name else first_name
        entries.append(Entry(name, tuple(tensor.shape), tensor.dtype, not wanted, same_as))
    return entries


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
