"""What the outermost call of a module, within a batch, means for the noise.

One that takes no gradient gets the clean weights. Under Trainer, whose training_step does other work first, one that
takes a gradient begins a pass. torch.compile traces the two hooks, so they leave its graph whole wherever they can.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import torch

from ballsample.torch import _internals
from ballsample.torch._guards.block import hidden_clean_values, paused
from ballsample.torch._guards.hooks import SharedHook, stand_in
from ballsample.torch._internals import own_parameters, uncompiled

if TYPE_CHECKING:
    from ballsample.torch._training.switch import Switch

# They run outside FSDP's hooks, which gather the weights. A caught error must not leave the weights clean.
_before, _after = (SharedHook(-0xBA12, before, outermost=True) for before in (True, False))
_TURN_GRADIENTS_OFF = {"no_grad", "inference_mode", "set_grad_enabled", "decorate_context", "training_step"}

# The switches that are within a batch, in the order in which they put their noise on.
in_batch: list[Switch] = []


class _Call(threading.local):
    """The outermost call on this thread, and what its end must undo."""

    def __init__(self) -> None:
        # A module here would have torch.compile trace again for each, so we count the open calls of its type.
        self.kind: type | None = None
        self.depth = 0
        self.pause: ExitStack | None = None
        self.replaced: list[tuple[dict[str, Any], str, torch.Tensor]] = []


_call = _Call()
_end_pause = uncompiled(ExitStack.close)


def listen(switch: Switch, modules: list[torch.nn.Module], undo: ExitStack) -> None:
    """Hears of the calls of some modules, until undo is closed."""
    in_batch.append(switch)
    undo.callback(in_batch.remove, switch)
    undo.callback(_forget)  # torch runs no hook after Ctrl-C, or after an error in compiled code
    _before.add(modules, switch, _before_call, undo)
    _after.add(modules, switch, _after_call, undo)
    for module in modules:
        stand_in(module, _internals.COMPILED_CALL, _around_compiled_call, undo)
    stand_in(switch.tracker.model, "training_step", _outside_any_call, undo)


def _forget() -> None:
    _call.kind = _call.pause = None
    while _call.replaced:
        parameters, name, parameter = _call.replaced.pop()
        parameters[name] = parameter


def _outside_any_call(training_step: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """Under DDP, Lightning calls a training_step as if it were the model."""
    _forget()
    return training_step(*args, **kwargs)


def _around_compiled_call(call: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """A module that is compiled in place runs its hooks inside the graph, where no weight can change."""
    try:
        _before_call(call)
        return call(*args, **kwargs)
    finally:
        _after_call(call)


def _before_call(callee: Any, *_: object) -> None:
    if _call.kind is type(callee):
        _call.depth += 1
    if _call.kind is not None:
        return
    _call.kind, _call.depth = type(callee), 1
    wants_clean = not torch.is_grad_enabled() and any(switch.is_noisy for switch in in_batch)
    if wants_clean and _is_in_a_compiled_pass():
        _replace_by_clean_copies(callee)
    elif wants_clean or any(switch.awaits_pass for switch in in_batch):
        _call_begins()


def _after_call(callee: object, *_: object) -> None:
    if _call.kind is not type(callee):
        return
    _call.depth -= 1
    if _call.depth == 0:
        pause = _call.pause
        _forget()
        if pause is not None:
            _end_pause(pause)


def _is_in_a_compiled_pass() -> bool:
    """Code that is entered with no gradient may be in a reentrant checkpoint. FSDP puts its own tensors in place."""
    is_sharded = any(switch.block is not None and switch.block.ranks.sharded for switch in in_batch)
    return _internals.is_compiling() and _internals.compiling_began_with_gradients() and not is_sharded


def _replace_by_clean_copies(model: torch.nn.Module) -> None:
    """Unlike a pause, this can be a part of a compiled graph."""
    for parameters in map(own_parameters, model.modules()):
        for name, parameter in list(parameters.items()):
            if (clean := hidden_clean_values(parameter)) is not None:
                _call.replaced.append((parameters, name, parameter))
                parameters[name] = clean


@uncompiled
def _call_begins() -> None:
    if _internals.backward_number() >= 0:
        return
    switches = [switch for switch in in_batch if switch.thread == threading.get_ident()]
    if torch.is_grad_enabled() or _internals.is_within_checkpoint():
        for switch in (switch for switch in switches if switch.awaits_pass):
            switch.forward(is_declared=False)
    elif blocks := [switch.block for switch in switches if switch.block is not None and switch.is_noisy]:
        _refuse_mixed_pass()
        _call.pause = ExitStack()
        _call.pause.enter_context(paused(blocks))


def _refuse_mixed_pass() -> None:
    """A method that was called by name, under the same no_grad, ran no hook. So it reads its own matrices noisy."""
    for owner, code in _internals.callers():
        if not _TURN_GRADIENTS_OFF.isdisjoint([code.co_name, *code.co_names]):
            return
        for name, parameter in own_parameters(owner).items() if isinstance(owner, torch.nn.Module) else ():
            if name in code.co_names and hidden_clean_values(parameter) is not None:
                mixed = f"{type(owner).__name__}.{code.co_name} has noise in its {name} and none in its layers"
                raise RuntimeError(f"{mixed}, as it was called by name with no gradient: call it in callback.clean()")
