"""Checks what a callback achieved, with no idea of what a pass is.

It sees only whether the weights hold their noise when autograd reads them, when a gradient reaches them, and when
an optimizer updates them. From that it holds two promises, or raises before the update that would break one:

    Every gradient in an update was taken under the noise, or else wholly inside callback.clean().
    No weight is updated twice from gradients that were taken, one after the other, under the same draw.

Between two batches a clean gradient is harmless, as for a saliency map, unless it is still in .grad at an update.
"""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Protocol

import torch
from torch.optim import optimizer as optimizers

from ballsample._warnings import Once, some
from ballsample.torch._guards.graphs import nodes_of
from ballsample.torch._guards.hooks import new_nodes, uses_any
from ballsample.torch._internals import backward_number
from ballsample.torch._model.survey import is_sharded, local_values

_WAY_OUT = (
    "To take a gradient on the clean weights on purpose, put both its passes in `with callback.clean()`. "
    "For any other loop, use a ballsample.torch.Perturber around each pass"
)


class Audited(Protocol):
    """What an audit needs of the owner of the noise."""

    @property
    def holds_noise(self) -> bool: ...

    @property
    def is_clean_on_purpose(self) -> bool: ...

    def is_training(self) -> bool: ...

    def optimizer_steps(self) -> None: ...


class Audit:
    """Lasts from the start of training until close. Nothing global keeps it alive, for Trainer may never close it."""

    def __init__(self, audited: Audited) -> None:
        self._audited = audited
        self._tensors: dict[int, torch.Tensor] = {}
        self._names: dict[int, str] = {}
        self._frozen: dict[int, str] = {}
        self._hooked: set[int] = set()
        self._tainted: set[int] = set()  # the tensors whose .grad holds a clean gradient
        self._has_evidence = False  # that the gradients of the next update come from perturbed weights
        self._was_updated = False
        self._latest = (-1, 0)  # the draw that was last put on, and how many times one has been
        self._spent: dict[int, tuple[int, int]] = {}  # what that was at each tensor's last update
        self._warnings = Once()
        self._undo, self._unhook = ExitStack(), ExitStack()
        weakly = functools.partial(_weakly, weakref.ref(self))
        self._undo.callback(optimizers.register_optimizer_step_pre_hook(weakly(Audit._before_step)).remove)
        self._undo.callback(optimizers.register_optimizer_step_post_hook(weakly(Audit._after_step)).remove)
        self._undo.callback(new_nodes.listen(weakly(Audit._see_node)))

    def close(self) -> None:
        self._unhook.close()
        self._undo.close()

    def follow(self, perturbed: dict[str, torch.Tensor], frozen: dict[str, torch.Tensor]) -> None:
        """Takes the tensors that get noise, and those that would if they were not frozen."""
        self._frozen = {id(tensor): name for name, tensor in frozen.items()}
        tensors = {id(tensor): tensor for tensor in perturbed.values()}
        if tensors.keys() != self._tensors.keys():
            self._unhook.close()
            self._hooked.clear()
            self._tensors, self._names = tensors, {id(tensor): name for name, tensor in perturbed.items()}
        for key, tensor in tensors.items():
            if tensor.requires_grad and key not in self._hooked:
                self._hooked.add(key)
                self._hook(tensor)

    def batch_begins(self) -> None:
        if self._was_updated:
            self._has_evidence = self._was_updated = False

    def noise_is_on(self, draw: int, before_any_use: bool) -> None:
        """If nothing has run yet, a gradient that is taken from a copy of the weights has the noise too."""
        self._latest = (draw, self._latest[1] + 1)
        # FSDP takes the gradients at its gathered copies, so that our hooks hear nothing.
        self._has_evidence = self._has_evidence or before_any_use or any(map(is_sharded, self._tensors.values()))

    def start_again(self) -> None:
        """After a checkpoint has been loaded, the same draws come again on purpose."""
        self._spent.clear()

    def see_output(self, output: object) -> None:
        """A module's output shows a pass on any thread, and its node runs before torch checks the saved weights."""
        if not self._audited.holds_noise:
            for node in nodes_of(output):
                node.register_prehook(self._refuse_noisy_backward)

    def _hook(self, tensor: Any) -> None:
        reference, key = weakref.ref(self), id(tensor)
        self._unhook.callback(tensor.register_hook(_weakly(reference, Audit._gradient_arrives, key)).remove)
        accumulated = _weakly(reference, Audit._gradient_is_added, key)
        self._unhook.callback(tensor.register_post_accumulate_grad_hook(accumulated).remove)

    def _see_node(self, node: Any) -> None:
        if not self._audited.holds_noise and uses_any(node, self._tensors):
            node.register_prehook(self._refuse_noisy_backward)

    def _refuse_noisy_backward(self, _gradients: object) -> None:
        if self._audited.holds_noise:
            raise RuntimeError(
                "a part of this loss was computed from the clean weights, and its backward pass has the noise. It came "
                f"before the first call of a module, in a hook, on another thread, or in callback.clean(). {_WAY_OUT}"
            )

    def _is_legitimate(self) -> bool:
        return self._audited.holds_noise or self._audited.is_clean_on_purpose

    def _gradient_arrives(self, key: int, _gradient: object) -> None:
        if key in self._tainted and not _has_gradient(self._tensors[key]):
            self._tainted.remove(key)
        self._has_evidence = self._has_evidence or self._is_legitimate()

    def _gradient_is_added(self, key: int, _tensor: object) -> None:
        if not self._is_legitimate():
            self._tainted.add(key)

    def _before_step(self, optimizer: torch.optim.Optimizer, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if not any(id(parameter) in self._tensors for parameter in _parameters(optimizer)):
            return None
        if backward_number() >= 0 and self._audited.holds_noise:
            raise RuntimeError(
                "an optimizer stepped during the backward pass, while the noise is on the weights, "
                "which neither PerturbCallback nor a Perturber can serve: step after it"
            )
        closure = kwargs.get("closure", args[1] if len(args) > 1 else None)
        if not callable(closure):
            self._check_update(optimizer)
            return None

        @functools.wraps(closure)
        def closure_then_check() -> Any:
            loss = closure()
            self._check_update(optimizer)
            return loss

        if "closure" in kwargs:
            return args, kwargs | {"closure": closure_then_check}
        return (args[0], closure_then_check, *args[2:]), kwargs

    def _check_update(self, optimizer: torch.optim.Optimizer) -> None:
        self._audited.optimizer_steps()
        with_gradients = [id(parameter) for parameter in _parameters(optimizer) if parameter.grad is not None]
        updated = [key for key in with_gradients if key in self._tensors]
        if (fault := self._fault_in(updated)) and self._audited.is_training():
            raise RuntimeError(fault)
        if thawed := [self._frozen[key] for key in with_gradients if key in self._frozen]:
            message = (
                f"{some(thawed)} was frozen when the noise was drawn, and so is updated with no noise of its own: "
                "unfreeze it before the batch begins, or pass frozen=True, or use a Perturber"
            )
            self._warnings.give("thawed", [message])

    def _fault_in(self, updated: list[int]) -> str:
        """Returns what is wrong with an update of these tensors, if anything is."""
        if clean := [self._names[key] for key in updated if key in self._tainted and _has_gradient(self._tensors[key])]:
            return (
                f"the gradient of {some(clean)} was taken on the clean weights: its pass came outside the training "
                f"step, or called no module that has a perturbed weight, so that we could not see it begin. {_WAY_OUT}"
            )
        if not self._has_evidence and any(_has_gradient(self._tensors[key]) for key in updated):
            return (
                "this update's gradients did not come through autograd from the model's own parameters, as those of "
                f"torch.func do not, so PerturbCallback cannot tell that they were taken under the noise. {_WAY_OUT}"
            )
        draw, times = self._latest
        if any(key in self._spent and self._spent[key][0] == draw and self._spent[key][1] < times for key in updated):
            return (
                f"two updates would share the noise of step {draw}, since the trainer did not count the first. Under "
                "Lightning, step the optimizer that self.optimizers() returns. Otherwise use a Perturber"
            )
        return ""

    def _after_step(self, optimizer: torch.optim.Optimizer, _args: object, _kwargs: object) -> None:
        for parameter in _parameters(optimizer):
            if id(parameter) in self._tensors and parameter.grad is not None:
                self._spent[id(parameter)], self._was_updated = self._latest, True


def _parameters(optimizer: torch.optim.Optimizer) -> list[torch.Tensor]:
    return [parameter for group in optimizer.param_groups for parameter in group["params"]]


def _has_gradient(tensor: torch.Tensor) -> bool:
    """This waits for the device, so it is asked only when something is suspect."""
    gradient = tensor.grad
    return gradient is not None and (gradient.is_sparse or bool(local_values(gradient).any()))


def _weakly(reference: weakref.ref[Audit], method: Callable[..., Any], *bound: Any) -> Callable[..., Any]:
    """Returns a hook that does nothing once its audit is gone."""

    def hook(*arguments: Any) -> Any:
        audit = reference()
        return None if audit is None else method(audit, *bound, *arguments)

    return hook
