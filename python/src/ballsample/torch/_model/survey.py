"""What a model holds, and which of its tensors can be perturbed."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch.nn.parameter import UninitializedBuffer, UninitializedParameter

from ballsample.torch import _internals
from ballsample.torch._model import fsdp

_FLOATS = (torch.float64, torch.float32, torch.float16, torch.bfloat16)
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
    return str(dtype).removeprefix("torch.").upper().replace("FLOAT", "F").replace("UINT", "U").replace("INT", "I")


def is_sharded(tensor: torch.Tensor) -> bool:
    plain = type(tensor) in (torch.nn.Parameter, torch.Tensor)
    return not plain and isinstance(tensor, _internals.loaded_class("torch.distributed.tensor", "DTensor"))


def local_part(tensor: Any) -> torch.Tensor:
    """Returns a DTensor's shard, or any other tensor itself."""
    part: torch.Tensor = getattr(tensor, _internals.LOCAL_SHARD) if is_sharded(tensor) else tensor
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
    fsdp.refuse_fsdp1(model)
    fsdp.drop_gathered(model)
    try:
        tensors = _tensors_among(model.state_dict(keep_vars=True))
    except TypeError:  # the model has its own state_dict, which gives detached tensors
        parameters = {_storage(local_values(parameter)): parameter for parameter in model.parameters()}
        detached = _tensors_among(model.state_dict())
        tensors = {name: parameters.get(_storage(local_values(tensor)), tensor) for name, tensor in detached.items()}
    return _without_wrappers(model, tensors) if through_wrappers else tensors


def _tensors_among(state: dict[str, Any]) -> dict[str, torch.Tensor]:
    return {name: tensor for name, tensor in state.items() if isinstance(tensor, torch.Tensor)}


def holders_of(model: torch.nn.Module, tensors: list[torch.Tensor]) -> list[torch.nn.Module]:
    """Returns the modules that hold any of the tensors, at any depth."""
    ids = set(map(id, tensors))
    return modules_around(model, lambda module: not ids.isdisjoint(map(id, _internals.own_parameters(module).values())))


def modules_around(model: torch.nn.Module, is_sought: Callable[[torch.nn.Module], bool]) -> list[torch.nn.Module]:
    """Returns the modules that are sought, and all that contain one."""
    found: dict[int, torch.nn.Module] = {}

    def visit(module: torch.nn.Module) -> bool:
        below = [visit(child) for child in _internals.children(module)]
        if any(below) or is_sought(module):
            found[id(module)] = module
        return id(module) in found

    visit(model)
    return list(found.values())


def acts_on_mode(module: torch.nn.Module) -> bool:
    """Reports whether a module does something of its own on train() or eval(), as loralib's merge their adapters."""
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
        first_name = first_names.setdefault(_storage(tensor), name)
        same_as = "" if first_name == name else first_name
        entries.append(Entry(name, tuple(tensor.shape), tensor.dtype, not wanted, same_as))
    return entries


def _storage(tensor: torch.Tensor) -> object:
    """It is the same for tensors that are tied."""
    return (tensor.device, tensor.data_ptr(), tensor.numel()) if _is_plain(tensor) and tensor.numel() else id(tensor)


def is_writable(tensor: torch.Tensor) -> bool:
    """Reports whether it is an ordinary tensor, or a DTensor of one, and of a type that takes noise."""
    return tensor.dtype in _FLOATS and _is_plain(local_values(tensor) if is_sharded(tensor) else tensor)


def padding_rows(model: torch.nn.Module, tensors: dict[str, torch.Tensor]) -> dict[str, int]:
    """Returns, for each tensor, the row that all its users keep for padding, or −1. A tied head keeps none."""
    rows: dict[object, int] = {}
    for module in model.modules():
        padding: Any = module.padding_idx if isinstance(module, torch.nn.Embedding | torch.nn.EmbeddingBag) else None
        for name, parameter in module.named_parameters(recurse=False):
            row = padding if padding is not None and name.startswith("weight") else -1
            rows[_storage(parameter)] = row if rows.get(_storage(parameter), row) == row else -1
    return {name: rows.get(_storage(tensor), -1) for name, tensor in tensors.items()}


def frozen_copies(tensors: dict[str, torch.Tensor], perturbed: dict[str, torch.Tensor]) -> list[torch.Tensor]:
    """Returns the frozen parameters that have a perturbed one's shape and the last two parts of its name."""
    ids = set(map(id, perturbed.values()))
    kinds = {name: (tensor.shape, *name.split(".")[-2:]) for name, tensor in tensors.items()}
    originals = {kinds[name] for name, tensor in tensors.items() if id(tensor) in ids}
    alike = [tensor for name, tensor in tensors.items() if kinds[name] in originals and id(tensor) not in ids]
    return [t for t in alike if isinstance(t, torch.nn.Parameter) and not t.requires_grad and is_writable(t)]


def is_wanted(tensor: torch.Tensor, include_frozen: bool) -> bool:
    """A buffer is not a weight, so include_frozen does not extend to it."""
    return tensor.requires_grad or (include_frozen and isinstance(tensor, torch.nn.Parameter))


def _refuse_placeholder(name: str, tensor: torch.Tensor) -> None:
    if isinstance(tensor, UninitializedParameter | UninitializedBuffer):
        raise ValueError(f"{name} is not initialised yet: run the model once first")
    emptied = tensor.shape == (0,) and isinstance(tensor, torch.nn.Parameter) and name.endswith("weight")
    if emptied or hasattr(tensor, "ds_id"):
        raise ValueError(f"{name} is an empty placeholder, as under DeepSpeed's ZeRO-3: use fully_shard (FSDP2)")


def _is_plain(tensor: torch.Tensor) -> bool:
    return type(tensor.data) is torch.Tensor and tensor.layout == torch.strided and not tensor.is_meta
