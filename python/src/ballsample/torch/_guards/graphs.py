"""Refuses a backward pass through other weights than its forward pass had.

Autograd checks this itself only for the tensors that it saved. Gradient checkpointing and FSDP save no
weights. They read them again during the backward pass, and so would give a wrong gradient in silence.
While a block is open, we therefore give the autograd nodes that use the perturbed weights a hook,
which raises an error if it runs after those weights have gone. And where the weights are read again
inside a block, we see that the graph was made inside it too.
"""

import contextlib
import dataclasses
import functools
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import torch

from ballsample.torch import _internals
from ballsample.torch._guards.hooks import SharedHook, new_nodes, stand_in, uses_any
from ballsample.torch._internals import backward_number, is_compiling, uncompiled
from ballsample.torch._model.survey import holders_of

_before, _after = SharedHook(-0xBA11, before=True), SharedHook(-0xBA11, before=False)

_REMEDY = (
    "so run a forward pass and its backward pass inside the same block of a Perturber, or of callback.noise(). "
    "A PerturbCallback allows no write to a perturbed weight between them, even in callback.clean(): write before the "
    "forward pass or after the backward pass, or exclude that weight. For other loops, use a Perturber"
)


class _Lease:
    """The time for which the weights have one set of values."""

    def __init__(self) -> None:
        self.is_current = True
        self.has_forward_pass = False
        # Each thread counts its own nodes, and a reentrant checkpoint's is made before it turns gradients off.
        self.first_node = _internals.next_node_number() if torch.is_grad_enabled() else 0
        self.thread = threading.get_ident()
        self.enclosing_backward = backward_number()

    def check(self, _gradients: object = None) -> None:
        if not self.is_current:
            raise RuntimeError(f"backward was called too late, after an inplace change of the weights, {_REMEDY}")

    def admit_reader(self) -> None:
        """Notes a pass that reads the weights, or refuses it if it serves the backward pass of an earlier graph."""
        if backward_number() == self.enclosing_backward:
            self.has_forward_pass = True
            if threading.get_ident() != self.thread:
                self.first_node = 0
        elif not self.has_forward_pass or self._runs_earlier_node():
            raise RuntimeError(f"backward was called too late to read the weights of its forward pass, {_REMEDY}")

    def _runs_earlier_node(self) -> bool:
        number = _internals.running_node_number() if self.first_node > 0 else None
        return number is not None and number < self.first_node


class GraphGuard:
    """Marks the graphs that use some tensors of a model."""

    def __init__(self, model: torch.nn.Module, tensors: list[torch.Tensor]) -> None:
        self._ids = set(map(id, tensors))
        self.modules = holders_of(model, tensors)
        self.lease = _Lease()
        self._suspended: _Lease | None = None

    def open(self, undo: contextlib.ExitStack) -> None:
        """It stays open until undo is closed, and then refuses the graphs that it has marked."""
        self.lease, self._suspended = _Lease(), None
        undo.callback(self.expire)
        sharded = [module for module in self.modules if _internals.parameter_groups(module)]
        others = [module for module in self.modules if module not in sharded]
        for shared_hook, hook in (_before, _before_forward), (_after, _after_forward):
            shared_hook.add(others, self, hook, undo)
            shared_hook.add(sharded, self, uncompiled(hook), undo)  # FSDP's own hooks break a compiled graph here
        for module in sharded:
            for group in _internals.parameter_groups(module):
                stand_in(group, "pre_backward", self._gather_for_backward, undo)
        # This shows us a weight that is used with no call to a module, or in a compiled graph.
        new_nodes.listen(self._see_node, undo)

    def expire(self) -> None:
        """Refuses the graphs that were built so far."""
        self.lease.is_current = False
        self.lease = _Lease()

    def suspend(self) -> None:
        """Refuses them until resume."""
        self._suspended = self.lease
        self.expire()

    def resume(self) -> None:
        if self._suspended is not None:
            self.lease.is_current = False
            self.lease, self._suspended = self._suspended, None
            self.lease.is_current = True

    def _see_node(self, node: Any) -> None:
        if uses_any(node, self._ids):
            node.register_prehook(self.lease.check)
            self.lease.has_forward_pass |= backward_number() == self.lease.enclosing_backward
        elif hasattr(node, "run_function"):  # a reentrant checkpoint, whose weights show only when it runs again
            node.run_function = functools.partial(self._recompute, self.lease, node.run_function)

    def _recompute(self, lease: _Lease, function: Callable[..., Any], *arguments: Any) -> Any:
        if lease.is_current:
            return function(*arguments)
        with _internals.node_creation_hook(lambda node: lease.check() if uses_any(node, self._ids) else None):
            return function(*arguments)

    def _gather_for_backward(self, gather: Callable[..., Any], *arguments: Any) -> Any:
        self.lease.admit_reader()
        return gather(*arguments)


def _before_forward(module: torch.nn.Module, _inputs: object) -> None:
    if not is_compiling():
        for watch in _before.listeners(module):
            watch.lease.admit_reader()


def _after_forward(module: torch.nn.Module, _inputs: object, output: object) -> None:
    if is_compiling():  # a compiled graph saves its weights, so autograd checks them
        return
    for node in nodes_of(output) if torch.is_grad_enabled() else _internals.function_contexts("forward"):
        for watch in _after.listeners(module):
            node.register_prehook(watch.lease.check)


def nodes_of(output: Any) -> Iterator[Any]:
    """Looks into the containers that FSDP does."""
    if isinstance(output, torch.Tensor):
        if output.grad_fn is not None:
            yield output.grad_fn
    elif isinstance(output, Mapping | tuple | list | set):
        for item in output.values() if isinstance(output, Mapping) else output:
            yield from nodes_of(item)
    elif dataclasses.is_dataclass(output):
        yield from nodes_of([getattr(output, field.name, None) for field in dataclasses.fields(output)])
