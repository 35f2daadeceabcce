"""Refuses a backward pass through other weights than its forward pass had.

Autograd checks this itself only for the tensors that it saved. Gradient checkpointing and FSDP save no
weights. They read them again during the backward pass, and so would give a wrong gradient in silence.
While a block is open, we therefore give the autograd nodes that use the perturbed weights a hook,
which raises an error if it runs after those weights have gone. And where the weights are read again
inside a block, we see that the graph was made inside it too.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import torch

from ballsample.torch import _internals
from ballsample.torch._guards.hooks import AroundMethod, SharedHook, new_nodes, uses_any
from ballsample.torch._internals import backward_number, is_compiling, uncompiled
from ballsample.torch._model.survey import holders_of

_before, _after = SharedHook(-0xBA11, before=True), SharedHook(-0xBA11, before=False)

_REMEDY = (
    "so run a forward pass and its backward pass inside the same `with noise(step)` block. A PerturbCallback "
    "needs both in one training_step, with gradients enabled, and with no optimizer step or other write to a "
    "perturbed weight between them: exclude a copy that you update, such as an average or a target network. "
    "For other loops, use a Perturber"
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
            raise RuntimeError(
                "backward was called too late: the weights of its forward pass have since been replaced "
                f"by an inplace operation, {_REMEDY}"
            )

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
    """Marks the graphs that use some tensors of a model, from open until close."""

    def __init__(self, model: torch.nn.Module, tensors: list[torch.Tensor]) -> None:
        self._ids = set(map(id, tensors))
        self.modules = holders_of(model, tensors)
        self.lease = _Lease()
        self._suspended: _Lease | None = None
        self._undo = contextlib.ExitStack()

    def open(self) -> None:
        for module in self.modules:
            groups = _internals.parameter_groups(module)
            # FSDP's own hooks break a compiled graph here, so ours may too.
            _before.add(module, self, uncompiled(_before_forward) if groups else _before_forward)
            _after.add(module, self, uncompiled(_after_forward) if groups else _after_forward)
            for group in groups:
                self._undo.callback(AroundMethod(group, "pre_backward", self._gather_for_backward).remove)
        # This shows us a weight that is used with no call to a module, or in a compiled graph.
        self._undo.callback(new_nodes.listen(self._see_node))

    def mark(self, node: Any) -> None:
        node.register_prehook(self.lease.check)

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

    def close(self) -> None:
        self.expire()
        self._undo.close()
        for module in self.modules:
            _before.remove(module, self)
            _after.remove(module, self)

    def _see_node(self, node: Any) -> None:
        if uses_any(node, self._ids):
            self.mark(node)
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
    for node in nodes_of(output) if torch.is_grad_enabled() else _internals.enclosing_functions():
        for watch in _after.listeners(module):
            watch.mark(node)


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
