"""What a call of a module means for the noise, judged by the calls around it."""

from __future__ import annotations

from collections.abc import Callable

import torch

from ballsample._warnings import warn
from ballsample.torch._internals import callers, is_within_checkpoint, own_parameters

_TURN_GRADIENTS_OFF = {"no_grad", "inference_mode", "set_grad_enabled"}


def is_part_of_a_differentiated_pass(
    module: torch.nn.Module, is_watched: Callable[[object], bool], is_noisy: Callable[[object], bool]
) -> bool:
    """Reports whether a call with no gradient lies within a checkpoint, or within another call of the model.

    That other call has a gradient, or else it would hold the weights. A method that is called by name runs no hooks,
    so we cannot tell what it is a part of. This warns where the answer would matter.
    """
    if is_within_checkpoint():
        return True
    doubt, has_section = "", False
    for caller in callers():
        name, owner = caller.code.co_name, caller.owner
        if name == "training_step":  # which DDP calls as if it were the model
            break
        has_section = has_section or not _TURN_GRADIENTS_OFF.isdisjoint(caller.code.co_names)
        if owner is module or not isinstance(owner, torch.nn.Module) or not is_watched(owner):
            continue
        if caller.is_module_call:
            return True
        method = f"{type(owner).__name__}.{name}"
        if name == "forward" and has_section:
            doubt = f"{method} was called by name, so its section with no gradient sees the clean weights"
        elif any(map(is_noisy, own_parameters(owner).values())):
            doubt = f"{method} was called by name with no gradient, so its own matrices have noise and its layers none"
    if doubt:
        warn(f"{doubt}: call the module itself, or for a clean pass put the call in `with callback.clean()`")
    return False
