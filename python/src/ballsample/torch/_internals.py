"""All that we use of torch's private names, and every walk of the call stack.

A new version of torch can break only this module in silence. Where an older one lacks a name, a check is left out.
"""

import functools
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from types import CodeType
from typing import Any

import torch
from torch.nn import Module
from torch.nn.utils.prune import BasePruningMethod
from torch.nn.utils.spectral_norm import SpectralNorm
from torch.nn.utils.weight_norm import WeightNorm


def loaded_class(module: str, name: str) -> Any:
    """Returns a class for isinstance. If its module was never imported, nothing is an instance of it."""
    return getattr(sys.modules.get(module), name, ())


# Modules and tensors

COMPILED_MODULE = "_orig_mod"  # the name under which torch.compile keeps the module that it wraps
SAVE_OWN_STATE = "_save_to_state_dict"  # the method that puts a module's own tensors in a state dict
COMPILED_CALL = "_compiled_call_impl"  # what Module.compile sets
REPLICATE = "_replicate_for_data_parallel"
STRIDED_SHARD, LOCAL_SHARD = "_StridedShard", "_local_tensor"
PRE_HOOKS, HOOKS, ALWAYS_CALLED = "_forward_pre_hooks", "_forward_hooks", "_forward_hooks_always_called"


def own_parameters(module: Module) -> dict[str, Any]:
    """Returns them by name, with None for an absent one. It is many times quicker than named_parameters."""
    return module._parameters


def children(module: Module) -> list[Module]:
    return [child for child in module._modules.values() if child is not None]


def version(tensor: torch.Tensor) -> int:
    """Returns the number of writes that torch has counted."""
    return tensor._version


def derive_again(modules: list[Module]) -> list[tuple[Module, str, torch.Tensor]]:
    """Computes afresh the attributes that pruning, weight_norm and spectral_norm keep, and returns their old values."""
    derive: Callable[[Module], torch.Tensor]
    replaced = []
    for module, hook in [(each, hook) for each in modules for hook in each._forward_pre_hooks.values()]:
        if isinstance(hook, BasePruningMethod):
            name, derive = hook._tensor_name, hook.apply_mask
        elif isinstance(hook, WeightNorm):
            name, derive = hook.name, hook.compute_weight
        elif isinstance(hook, SpectralNorm):
            name, derive = hook.name, functools.partial(hook.compute_weight, do_power_iteration=False)
        else:
            continue
        replaced.append((module, name, old := getattr(module, name)))
        with torch.set_grad_enabled(old.requires_grad):
            vars(module)[name] = derive(module)
    return replaced


def without_autocast(device: torch.device) -> Any:
    """The public form refuses a device that has no autocast. torch 1.13 has only that, for CUDA and the CPU."""
    disable = getattr(torch._C, "_DisableAutocast", None)
    return disable() if disable else torch.autocast("cuda" if device.type == "cuda" else "cpu", enabled=False)


def own_matmul_precision(library: str) -> str:
    """Returns "none" if the library follows the global setting. Before torch 2.16 it raises TypeError."""
    return torch._C._get_fp32_precision_getter(library, "matmul", raw=True)


# FSDP


def parameter_groups(module: Any) -> list[Any]:
    """Returns the sets of parameters that FSDP2 gathers for this very module."""
    if not isinstance(module, loaded_class("torch.distributed.fsdp", "FSDPModule")):
        return []
    state = module._get_fsdp_state()
    # Earlier versions of torch have at most one.
    groups = state._fsdp_param_groups if hasattr(state, "_fsdp_param_groups") else [state._fsdp_param_group]
    return [group for group in groups if group is not None]


def is_flattened(parameter: torch.Tensor) -> bool:
    """Recognises the parameters of FSDP1."""
    return hasattr(parameter, "_is_flat_param") or hasattr(parameter, "_fsdp_flattened")


# torch.compile and torch.func

is_compiling: Callable[[], bool] = getattr(getattr(torch, "compiler", None), "is_compiling", lambda: False)


# Returns a form of a function that torch.compile calls as it is, between two graphs. The public form takes a second
# to import.
uncompiled: Callable[[Any], Any] = functools.cache(getattr(torch, "_disable_dynamo", lambda function: function))


def outside_transforms() -> Any:
    """Lets us write to the weights within vmap or grad. Elsewhere it does nothing that Ctrl-C could leave half done."""
    in_transform = torch.__version__ >= "2.1" and torch._C._are_functorch_transforms_active()
    return torch._C._DisableFuncTorch() if in_transform else nullcontext()


class Untraced:
    """A context that torch.compile enters and leaves as it is, between two graphs."""

    def __init__(self, context: AbstractContextManager[None]) -> None:
        self._context = context

    @uncompiled
    def __enter__(self) -> None:
        self._context.__enter__()

    @uncompiled
    def __exit__(self, *error: Any) -> bool | None:
        return self._context.__exit__(*error)


def compiling_began_with_gradients() -> bool:
    """Reports whether gradients were on at the call of the function that torch.compile is tracing."""
    return bool(torch._guards.TracingContext.get().global_context.global_state["grad_enabled"][1])


vars(compiling_began_with_gradients)["_dynamo_marked_constant"] = True  # so that it runs, and is not traced

# Autograd

# Tells apart the backward passes that may be running. It is -1 outside them, and always before torch 2.
backward_number: Callable[[], int] = getattr(torch._C, "_current_graph_task_id", lambda: -1)
# Each thread numbers the nodes that it makes.
next_node_number: Callable[[], int] = getattr(torch.autograd, "_get_sequence_nr", lambda: 0)
# An autograd Function turns forward-mode differentiation off in its forward.
_has_forward_mode: Callable[[], bool] = getattr(torch._C, "_is_fwd_grad_enabled", lambda: False)
node_creation_hook: Any = getattr(torch.autograd.graph, "node_creation_hook", None)


def running_node_number() -> int | None:
    """Returns the number of the node that the outermost backward pass on this thread is running."""
    reentrant = list(function_contexts("backward"))
    node: Any = reentrant[-1] if reentrant else getattr(torch._C, "_current_autograd_node", lambda: None)()
    return int(node._sequence_nr()) if hasattr(node, "_sequence_nr") else None


def is_within_checkpoint() -> bool:
    """Reports whether this is the forward pass of a checkpoint, of either kind, that will be differentiated."""
    if any(function.next_functions for function in function_contexts("forward")):
        return True
    saved_tensor_hooks: Any = getattr(torch._C._autograd, "_top_saved_tensors_default_hooks", lambda _: None)(True)
    return bool(saved_tensor_hooks) and getattr(saved_tensor_hooks[0], "__module__", "") == "torch.utils.checkpoint"


# The call stack


def function_contexts(method: str) -> Iterator[Any]:
    """Yields the first argument of each autograd Function's forward or backward, from the innermost out.

    That is the node of a reentrant checkpoint, which runs the model with no graph.
    """
    if method == "forward" and _has_forward_mode():  # which spares most passes with no gradient the walk
        return
    for frame, _ in traceback.walk_stack(sys._getframe()):
        code = frame.f_code
        if code.co_name == method and code.co_argcount > 0 and code.co_varnames[0] != "self":
            context = frame.f_locals.get(code.co_varnames[0])
            if isinstance(context, torch.autograd.function.FunctionCtx):
                yield context


def callers() -> Iterator[tuple[object, CodeType]]:
    """Yields the functions on the call stack, from the innermost out, each after the object that it is a method of."""
    for frame, _ in traceback.walk_stack(sys._getframe()):
        code = frame.f_code
        yield frame.f_locals.get("self") if code.co_varnames[:1] == ("self",) else None, code
