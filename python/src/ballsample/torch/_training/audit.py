"""Checks what a callback achieved, with no idea of what a pass is.

It sees only whether the weights hold their noise when a gradient reaches them, and when an optimizer updates them.
From that it holds two promises, or raises before the update that would break one:

    Every gradient in an update was taken under the noise, or else wholly inside callback.clean().
    No weight is updated twice from gradients that were taken, one after the other, under the same draw.

Only the gradients of perturbed tensors are watched. So under manual optimization, each step of an optimizer also needs
a callback.noise() or callback.clean() since that optimizer's previous step.

Between two batches a clean gradient is harmless, as for a saliency map, unless it is still in .grad at an update.
"""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import torch
from torch.optim import optimizer as optimizers

from ballsample._warnings import some
from ballsample.torch._model.survey import is_sharded, local_values

if TYPE_CHECKING:
    from ballsample.torch._training.switch import Switch

_WAY_OUT = (
    "Under manual optimization, put a forward pass and its backward pass in `with callback.noise():`, and step the "
    "optimizer after it. If the optimizer takes a closure, the block goes inside the closure. For a gradient on the "
    "clean weights, put both passes in `with callback.clean():`. In any other loop, use a Perturber"
)
_NO_BLOCK = "this training_step has not asked for the noise for this update, so its gradients have none"

# One for each `with callback.clean()` that is open.
clean_requests: list[None] = []


class Audit:
    """Lasts until undo is closed. Nothing global keeps it alive, for Trainer may never close it.

    It knows a tensor by its id.
    """

    def __init__(self, switch: Switch, undo: ExitStack) -> None:
        self._switch = switch
        self._tensors: dict[int, tuple[str, torch.Tensor]] = {}  # those that get noise, or would if they were thawed
        self._perturbed: set[int] = set()
        self._hooked: set[int] = set()
        self._tainted: set[int] = set()  # their .grad holds a clean gradient
        self._vouched: set[int] = set()  # the gradients of their next update are known to be as the user meant
        self._spent: set[int] = set()  # they were updated under the draw of the present step
        self._spent_before: set[int] = set()  # and that was before the noise last came on
        self._step = -1
        self._is_manual = self._was_updated = self._saw_clean_gradient = False
        self._was_asked = False  # for the noise or the clean weights, since the last batch that had an update
        self._stepped: set[int] = set()  # the optimizers that have made an update since either was last asked for
        self._undo = undo
        undo.callback(optimizers.register_optimizer_step_pre_hook(self._weakly(Audit._before_step)).remove)
        undo.callback(optimizers.register_optimizer_step_post_hook(self._weakly(Audit._after_step)).remove)

    def follow(self) -> None:
        """Catches up with the tracker."""
        tracker = self._switch.tracker
        self._tensors = {id(tensor): (name, tensor) for name, tensor in (tracker.frozen | tracker.perturbed).items()}
        self._perturbed = set(map(id, tracker.perturbed.values()))
        self._hooked &= self._tensors.keys()
        for key in self._perturbed - self._hooked:
            tensor: Any = self._tensors[key][1]
            if tensor.requires_grad:
                self._hooked.add(key)
                arrives, is_added = (self._weakly(hook, key) for hook in (Audit._gradient_arrives, Audit._is_added))
                self._undo.callback(tensor.register_hook(arrives).remove)
                self._undo.callback(tensor.register_post_accumulate_grad_hook(is_added).remove)

    def batch_begins(self, is_manual: bool) -> None:
        if self._was_updated:
            self._vouched, self._was_asked = set(), False
        if not is_manual:  # the trainer has counted the last update, even if a search has since reset its count
            self._spent = set()
        self._is_manual, self._was_updated, self._saw_clean_gradient = is_manual, False, False

    def manual_batch_ends(self) -> None:
        """An update by hand, with no optimizer, shows only now."""
        self._see_step()
        if self._saw_clean_gradient and not self._was_asked:
            raise RuntimeError(f"{_NO_BLOCK}. {_WAY_OUT}")

    def noise_is_on(self, before_any_use: bool) -> None:
        """If nothing has run yet, a gradient that is taken from a copy of the weights has the noise too."""
        self._see_step()
        self._note_request()
        self._spent_before = set(self._spent)
        # FSDP takes the gradients at its gathered copies, so that our hooks hear nothing.
        if before_any_use or any(map(is_sharded, self._switch.tracker.perturbed.values())):
            self._vouched |= self._perturbed

    def clean_was_asked_for(self) -> None:
        self._note_request()
        if self._is_manual:
            self._vouched |= self._tensors.keys()

    def _note_request(self) -> None:
        self._was_asked, self._stepped = True, set()

    def _see_step(self) -> None:
        if self._step != (step := self._switch.run.step()):
            self._step, self._spent, self._spent_before = step, set(), set()

    def _is_legitimate(self) -> bool:
        return self._switch.is_noisy or bool(clean_requests)

    def _gradient_arrives(self, key: int, _gradient: object) -> None:
        if key in self._tainted and not self._has_gradient(key):
            self._tainted.remove(key)
        if self._is_legitimate():
            self._note_request()
            if key not in self._vouched:
                self._vouched |= self._perturbed
        elif not self._has_gradient(key):  # autograd.grad adds nothing, but its result may be put in .grad by hand
            self._vouched.discard(key)

    def _is_added(self, key: int, _tensor: object) -> None:
        if not self._is_legitimate():
            self._tainted.add(key)
            self._saw_clean_gradient = True

    def _before_step(self, optimizer: torch.optim.Optimizer, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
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
        if (fault := self._fault_in(optimizer)) and self._switch.run.is_training():
            raise RuntimeError(f"{fault}. {_WAY_OUT}")

    def _fault_in(self, optimizer: torch.optim.Optimizer) -> str:
        """Returns what is wrong with the update that it is about to make, if anything is."""
        updated = self._updated_by(optimizer)
        is_covered = clean_requests or (self._was_asked and id(optimizer) not in self._stepped)

        def named(keys: set[int]) -> str:
            return some(sorted(self._tensors[key][0] for key in keys if self._has_gradient(key)))

        if self._switch.is_noisy and updated & self._perturbed:
            return "an optimizer stepped while the noise is on, as during the backward pass, so its update is lost"
        if self._is_manual and updated and not is_covered:
            return _NO_BLOCK
        if names := named(updated & self._tainted):
            return f"the gradient of {names} was taken with the noise off, and not in callback.clean()"
        if names := named((updated - self._vouched) - self._perturbed):
            return f"{names} was frozen when the noise was drawn, and has none: thaw it before the batch or the block"
        if names := named(updated - self._vouched):
            return f"the gradient of {names} did not come through autograd under the noise, as torch.func's do not"
        if updated & self._spent_before:
            return f"two updates would share the noise of step {self._step}: step Lightning's own self.optimizers()"
        return ""

    def _after_step(self, optimizer: torch.optim.Optimizer, _args: object, _kwargs: object) -> None:
        if updated := self._updated_by(optimizer):
            self._spent |= updated & self._perturbed
            self._stepped.add(id(optimizer))
            self._was_updated = True

    def _updated_by(self, optimizer: torch.optim.Optimizer) -> set[int]:
        """It counts only the model's tensors, and so nothing of an optimizer that searches for an input."""
        parameters = (parameter for group in optimizer.param_groups for parameter in group["params"])
        return {id(parameter) for parameter in parameters if parameter.grad is not None} & self._switch.tracker.ids

    def _has_gradient(self, key: int) -> bool:
        """This waits for the device, so it is asked only when something is suspect."""
        gradient = self._tensors[key][1].grad if key in self._tensors else None
        return gradient is not None and (gradient.is_sparse or bool(local_values(gradient).any()))

    def _weakly(self, method: Callable[..., Any], *bound: Any) -> Callable[..., Any]:
        """Returns a hook that does nothing once the audit is gone."""
        reference = weakref.ref(self)

        def hook(*arguments: Any) -> Any:
            audit = reference()
            return None if audit is None else method(audit, *bound, *arguments)

        return hook
