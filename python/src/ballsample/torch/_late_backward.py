"""Refuses a backward pass through weights that have changed since its forward pass.

Autograd checks this itself only for the tensors that it saved. Gradient checkpointing and FSDP save no
weights. They read them again during the backward pass, and so would give a wrong gradient in silence.
While a block is open, we therefore give the autograd nodes that use the perturbed weights a hook,
which raises an error if it runs after those weights have gone.
"""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import torch

_HOOK_KEY = -0xBA11  # always the same, or torch.compile would compile the model again for each block

# The watches that are open on each module, by its id. The hook itself holds nothing, so it does
# nothing in a copy of the model that was made inside a block.
_watches: dict[int, list[Watch]] = {}

_is_compiling = getattr(getattr(torch, "compiler", None), "is_compiling", lambda: False)


class _Lease:
    """The time for which the weights keep one set of values."""

    expired = False

    def check(self, _gradients: object) -> None:
        if self.expired:
            raise RuntimeError(
                "backward was called too late: the perturbed weights of its forward pass have since been replaced "
                "by an inplace operation, so call backward inside the same `with noise(step)` block"
            )


class Watch:
    """Marks the graphs that use some tensors of a model, from now until close."""

    def __init__(self, model: torch.nn.Module, tensors: list[torch.Tensor]) -> None:
        self._ids = set(map(id, tensors))
        self._lease = _Lease()
        self._modules: dict[int, torch.nn.Module] = {}
        self._find_users(model)
        for key, module in self._modules.items():
            _watches.setdefault(key, []).append(self)
            module._forward_hooks[_HOOK_KEY] = _after_forward

        # Recent versions of torch also show us a weight that is used with no call to a module.
        self._contexts = contextlib.ExitStack()
        node_creation_hook = getattr(torch.autograd.graph, "node_creation_hook", None)
        if node_creation_hook is not None and torch.is_grad_enabled():
            self._contexts.enter_context(node_creation_hook(self._mark_if_it_uses_a_weight))

    def _find_users(self, module: torch.nn.Module) -> bool:
        """Collects the modules that hold a watched tensor, at any depth, and says whether this is one."""
        below = [self._find_users(child) for child in module._modules.values() if child is not None]
        if any(below) or not self._ids.isdisjoint(map(id, module._parameters.values())):
            self._modules[id(module)] = module
        return id(module) in self._modules

    def mark(self, node: Any) -> None:
        node.register_prehook(self._lease.check)

    def _mark_if_it_uses_a_weight(self, node: Any) -> None:
        for source, _ in node.next_functions:
            if id(getattr(source, "variable", None)) in self._ids:
                self.mark(node)

    def expire(self) -> None:
        """Refuses the graphs that were built so far."""
        self._lease.expired = True
        self._lease = _Lease()

    def close(self) -> None:
        self.expire()
        self._contexts.close()
        while self._modules:
            key, module = self._modules.popitem()
            _watches[key].remove(self)
            if not _watches[key]:
                del _watches[key]
                module._forward_hooks.pop(_HOOK_KEY, None)


def _after_forward(module: torch.nn.Module, _inputs: object, output: object) -> None:
    if _is_compiling():  # a compiled graph saves its weights, so autograd checks them
        return
    nodes = _nodes_of(output) if torch.is_grad_enabled() else _enclosing_functions()
    for node in nodes:
        for watch in _watches.get(id(module), ()):
            watch.mark(node)


def _nodes_of(output: object) -> Iterator[object]:
    if isinstance(output, torch.Tensor):
        if output.grad_fn is not None:
            yield output.grad_fn
    elif isinstance(output, Mapping | tuple | list):
        for item in output.values() if isinstance(output, Mapping) else output:
            yield from _nodes_of(item)


def _enclosing_functions() -> Iterator[object]:
    """Finds the node of a reentrant checkpoint, which runs the model with no graph.

    It is the first argument of an autograd Function's forward, further up the call stack.
    """
    frame = inspect.currentframe()
    while frame is not None:
        code = frame.f_code
        if code.co_name == "forward" and code.co_argcount > 0 and code.co_varnames[0] != "self":
            context = frame.f_locals.get(code.co_varnames[0])
            if isinstance(context, torch.autograd.function.FunctionCtx):
                yield context
        frame = frame.f_back
