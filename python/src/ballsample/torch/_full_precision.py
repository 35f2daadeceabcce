"""Float32 products that keep all their bits, whatever the training loop has chosen for its own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

import torch
from torch.amp.autocast_mode import autocast


@contextmanager
def full_precision(device_type: str) -> Iterator[None]:
    """Turns off autocast, and the TF32 and bfloat16 modes of float32 products, and then turns them on again."""
    with _without_autocast(device_type), ExitStack() as undo:
        # From torch 2.9 each library has its own setting, beside the old one for all.
        libraries = [getattr(backend, "matmul", None) for backend in (torch.backends.cuda, torch.backends.mkldnn)]
        settings = [(library, library.fp32_precision) for library in libraries if _has_setting(library)]  # type: ignore[union-attr]
        overall = _overall_precision()
        if overall != "highest" or any(value not in ("none", "ieee") for _, value in settings):
            for library, value in settings:
                undo.callback(_restore, library, value)
            if overall not in (None, "highest"):
                undo.callback(torch.set_float32_matmul_precision, overall)
                torch.set_float32_matmul_precision("highest")
            for library, _ in settings:
                library.fp32_precision = "ieee"  # type: ignore[union-attr]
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


def _restore(library: Any, value: str) -> None:
    """Prefers "none", under which a library goes on following the global setting."""
    library.fp32_precision = "none"
    if library.fp32_precision != value:
        library.fp32_precision = value


def _without_autocast(device_type: str) -> AbstractContextManager[object]:
    try:
        return autocast(device_type, enabled=False)
    except RuntimeError:  # this device has none
        return nullcontext()
