"""Float32 products that keep all their bits, whatever the training loop has chosen for its own."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch

from ballsample.torch._internals import own_matmul_precision, without_autocast


@contextmanager
def full_precision(device: torch.device) -> Iterator[None]:
    """Turns off autocast, and the TF32 and bfloat16 modes of float32 products, and then turns them on again."""
    with without_autocast(device), ExitStack() as undo:
        # From torch 2.9 each library has its own setting, beside the old one for all.
        names = ("cuda", "mkldnn") if torch.__version__ >= "2.9" else ()
        settable: dict[str, Any] = {name: getattr(torch.backends, name).matmul for name in names}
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
