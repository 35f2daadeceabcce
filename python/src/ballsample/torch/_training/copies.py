"""Gives the clean weights to whatever saves or copies a model under a callback, at any moment and on any thread."""

import functools
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import torch

from ballsample.torch import _internals
from ballsample.torch._guards.block import hidden_clean_values
from ballsample.torch._guards.hooks import stand_in, without_hooks, without_stand_ins
from ballsample.torch._model.survey import is_sharded, local_values


def guard_copies(modules: list[torch.nn.Module], tensors: list[torch.Tensor], undo: ExitStack) -> None:
    """Its stand-ins hold no state, and leave no trace of ballsample in a copy."""
    for module in modules:
        stand_in(module, _internals.SAVE_OWN_STATE, functools.partial(_save_own_state, module), undo)
        stand_in(module, _internals.REPLICATE, _replicate, undo)
        stand_in(module, "__getstate__", _state, undo)
    for tensor in tensors:
        if type(tensor) is torch.nn.Parameter:
            stand_in(tensor, "__deepcopy__", functools.partial(_deep_copy, tensor), undo)
            stand_in(tensor, "__reduce_ex__", functools.partial(_reduce, tensor), undo)


def _save_own_state(
    module: torch.nn.Module, save: Callable[..., None], destination: dict[str, Any], prefix: str, keep_vars: bool
) -> None:
    save(destination, prefix, keep_vars)
    if keep_vars:  # which asks for the parameters themselves
        return
    for name, parameter in _internals.own_parameters(module).items():
        if prefix + name in destination and (clean := hidden_clean_values(parameter)) is not None:
            destination[prefix + name] = _laid_out_as(parameter, clean) if is_sharded(parameter) else clean


def _laid_out_as(tensor: Any, values: torch.Tensor) -> Any:
    dtensor = _internals.loaded_class("torch.distributed.tensor", "DTensor")
    return dtensor.from_local(values, tensor.device_mesh, tensor.placements, shape=tensor.shape, stride=tensor.stride())


def _replicate(replicate: Callable[[], torch.nn.Module]) -> torch.nn.Module:
    """A replica of DataParallel shares its original's attributes, whose stand-ins would act on the original."""
    replica = replicate()
    replica.__dict__ = without_stand_ins(vars(replica))
    return replica


def _state(get_state: Callable[[], Any]) -> Any:
    state = get_state()
    return without_hooks(without_stand_ins(state)) if isinstance(state, dict) else state


def _deep_copy(parameter: torch.Tensor, deep_copy: Callable[..., torch.Tensor], memo: dict[int, Any]) -> torch.Tensor:
    copy = deep_copy(memo)
    if (clean := hidden_clean_values(parameter)) is not None:
        local_values(copy).copy_(clean)
    return copy


def _reduce(parameter: torch.Tensor, _: object, protocol: int) -> Any:
    clean = hidden_clean_values(parameter)
    twin = torch.nn.Parameter(parameter.data if clean is None else clean, parameter.requires_grad)
    vars(twin).update(without_stand_ins(vars(parameter)))
    return twin.__reduce_ex__(protocol)  # type: ignore[no-untyped-call]
