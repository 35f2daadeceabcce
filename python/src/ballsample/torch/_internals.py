"""All that we use of torch's private names, and every walk of the call stack.

A new version of torch can break only this module in silence. Where an older one lacks a name, a check is left out.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from types import CodeType, FrameType
from typing import Any, NamedTuple

import torch
from torch.nn import Module


def loaded_class(module: str, name: str) -> Any:
    """Returns a class for isinstance. If its module was never imported, nothing is an instance of it."""
    return getattr(sys.modules.get(module), name, ())


# Modules and tensors

COMPILED_MODULE = "_orig_mod"  # the name under which torch.compile keeps the module that it wraps
SAVE_OWN_STATE = "_save_to_state_dict"  # the method that puts a module's own tensors in a state dict
REPLICATE = "_replicate_for_data_parallel"
STRIDED_SHARD = "_StridedShard"
PRE_HOOKS, HOOKS, ALWAYS_CALLED = "_forward_pre_hooks", "_forward_hooks", "_forward_hooks_always_called"


def own_parameters(module: Module) -> dict[str, Any]:
    """Returns them by name, with None for an absent one. It is many times quicker than named_parameters."""
    return module._parameters


def children(module: Module) -> list[Module]:
    return [child for child in module._modules.values() if child is not None]


def version(tensor: torch.Tensor) -> int:
    """Returns the number of writes that torch has counted."""
    return tensor._version


def derive_again(module: Module) -> set[str]:
    """Computes afresh the attributes that pruning, weight_norm and spectral_norm keep, and returns their names."""
    derived = {}
    for hook in module._forward_pre_hooks.values():
        if isinstance(hook, loaded_class("torch.nn.utils.prune", "BasePruningMethod")):
            derived[hook._tensor_name] = hook.apply_mask(module)
        elif isinstance(hook, loaded_class("torch.nn.utils.weight_norm", "WeightNorm")):
            derived[hook.name] = hook.compute_weight(module)
        elif isinstance(hook, loaded_class("torch.nn.utils.spectral_norm", "SpectralNorm")):
            derived[hook.name] = hook.compute_weight(module, do_power_iteration=False)
    vars(module).update(derived)
    return set(derived)


def own_matmul_precision(library: str) -> str:
    """Returns "none" if the library follows the global setting. Before torch 2.16 it raises TypeError."""
    return torch._C._get_fp32_precision_getter(library, "matmul", raw=True)


# FSDP


def parameter_groups(module: Any) -> list[Any]:
    """Returns the sets of parameters that FSDP2 gathers for this very module."""
    if not isinstance(module, loaded_class("torch.distributed.fsdp", "FSDPModule")):
        return []
    state = module._get_fsdp_state()
    groups = getattr(state, "_fsdp_param_groups", None)
    if groups is None:  # earlier versions of torch have at most one
        groups = [state._fsdp_param_group] if state._fsdp_param_group else []
    return list(groups)


def is_flattened(parameter: torch.Tensor) -> bool:
    """Recognises the parameters of FSDP1."""
    return hasattr(parameter, "_is_flat_param") or hasattr(parameter, "_fsdp_flattened")


# torch.compile and torch.func

is_compiling: Callable[[], bool] = getattr(getattr(torch, "compiler", None), "is_compiling", lambda: False)


@functools.cache
def uncompiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Returns a form of the function that torch.compile calls as it is, between two graphs."""
    disable = getattr(torch, "_disable_dynamo", None)  # the public one takes a second to import
    return function if disable is None else disable(function)


def outside_transforms() -> AbstractContextManager[object]:
    """Lets us write to the weights from within vmap or grad."""
    context: AbstractContextManager[object] = getattr(torch._C, "_DisableFuncTorch", contextlib.nullcontext)()
    return context


# Autograd

# Tells apart the backward passes that may be running. It is -1 outside them, and always before torch 2.
backward_number: Callable[[], int] = getattr(torch._C, "_current_graph_task_id", lambda: -1)
# Each thread numbers the nodes that it makes.
next_node_number: Callable[[], int] = getattr(torch.autograd, "_get_sequence_nr", lambda: 0)
node_creation_hook: Any = getattr(torch.autograd.graph, "node_creation_hook", None)


def running_node_number() -> int | None:
    """Returns the number of the node that the outermost backward pass on this thread is running."""
    reentrant = list(_function_contexts("backward"))
    node: Any = reentrant[-1] if reentrant else getattr(torch._C, "_current_autograd_node", lambda: None)()
    return int(node._sequence_nr()) if hasattr(node, "_sequence_nr") else None


def enclosing_functions() -> Iterator[Any]:
    """Finds the node of a reentrant checkpoint, which runs the model with no graph."""
    return _function_contexts("forward")


def is_within_checkpoint() -> bool:
    """Reports whether this is the forward pass of a checkpoint, of either kind, that will be differentiated."""
    if any(function.next_functions for function in enclosing_functions()):
        return True
    saved_tensor_hooks: Any = getattr(torch._C._autograd, "_top_saved_tensors_default_hooks", lambda _: None)(True)
    return bool(saved_tensor_hooks) and getattr(saved_tensor_hooks[0], "__module__", "") == "torch.utils.checkpoint"


# The call stack


def _frames() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame is not None:
        yield frame
        frame = frame.f_back


def _function_contexts(method: str) -> Iterator[Any]:
    """Yields the first argument of each autograd Function's forward or backward, from the innermost out."""
    for frame in _frames():
        code = frame.f_code
        if code.co_name == method and code.co_argcount > 0 and code.co_varnames[0] != "self":
            context = frame.f_locals.get(code.co_varnames[0])
            if isinstance(context, torch.autograd.function.FunctionCtx):
                yield context


class Caller(NamedTuple):
    """A function on the call stack, and the object that it is a method of, if any."""

    owner: object
    code: CodeType

    @property
    def is_module_call(self) -> bool:
        """Whether it is that of module(x), which runs the hooks, unlike module.forward(x)."""
        return self.code.co_name == "_call_impl"


def callers() -> Iterator[Caller]:
    """Yields them from the innermost out."""
    for frame in _frames():
        code = frame.f_code
        yield Caller(frame.f_locals.get("self") if code.co_varnames[:1] == ("self",) else None, code)
