"""Float32 products that keep all their bits, whatever the training loop has chosen for its own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

import torch
from torch.amp.autocast_mode import autocast

from ballsample.torch._internals import own_matmul_precision


@contextmanager
def full_precision(device_type: str) -> Iterator[None]:
    """Turns off autocast, and the TF32 and bfloat16 modes of float32 products, and then turns them on again."""
    with _without_autocast(device_type), ExitStack() as undo:
        # From torch 2.9 each library has its own setting, beside the old one for all.
        libraries = {name: getattr(getattr(torch.backends, name), "matmul", None) for name in ("cuda", "mkldnn")}
        settable: dict[str, Any] = {name: library for name, library in libraries.items() if _has_setting(library)}
        overall = _overall_precision()
        if overall != "highest" or any(library.fp32_precision not in ("none", "ieee") for library in settable.values()):
            for name, library in settable.items():
                undo.callback(setattr, library, "fp32_precision", _own_setting(name, library))
            if overall not in (None, "highest"):
                undo.callback(torch.set_float32_matmul_precision, overall)
                torch.set_float32_matmul_precision("highest")
            for library in settable.values():
                library.fp32_precision = "ieee"
        yield


def _has_setting(library: Any) -> bool:
    try:
        return hasattr(library, "fp32_precision")
    except AssertionError:  # how torch 1.13 says that it has no such attribute
        return False


def _overall_precision() -> Any:
    try:
        return torch.get_float32_matmul_precision()
    except RuntimeError:  # the libraries were set one by one
        return None


def _own_setting(name: str, library: Any) -> str:
    """Returns "none" for a library that follows the global setting, where its attribute gives that setting."""
    try:
        return own_matmul_precision(name)
    except TypeError:  # earlier versions of torch cannot tell, so we assume that it follows if it could
        value: str = library.fp32_precision
        library.fp32_precision = "none"
        return "none" if library.fp32_precision == value else value


def _without_autocast(device_type: str) -> AbstractContextManager[object]:
    try:
        return autocast(device_type, enabled=False)
    except RuntimeError:  # this device has none
        return nullcontext()
