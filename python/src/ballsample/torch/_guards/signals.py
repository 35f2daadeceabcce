"""Signals while the weights are perturbed, or half changed. A handler may save the model, or raise anywhere."""

import importlib
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any

Handler = Callable[[int, FrameType | None], Any]

# These come often, from profilers, terminals and data loaders, and nobody saves a model on them.
_ROUTINE = {getattr(signal, name, None) for name in ("SIGPROF", "SIGVTALRM", "SIGWINCH", "SIGCHLD")}
_WATCHED = [int(number) for number in signal.valid_signals() - _ROUTINE]
# signal.getsignal wraps this in a search of an enum, which would cost a small model's step a tenth of its time.
_handler_of = importlib.import_module("_signal").getsignal
_before_handlers: list[Callable[[ExitStack], None]] = []


def _handlers() -> dict[int, Handler]:
    """Returns those that are written in Python. They run only on the main thread."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    found = zip(_WATCHED, map(_handler_of, _WATCHED), strict=True)
    return {number: handler for number, handler in found if callable(handler)}


@contextmanager
def signals_deferred(patience: float) -> Iterator[None]:
    """Holds back signals until the block ends. After so many presses of Ctrl-C, one more acts at once."""
    handlers = _handlers()
    held: list[int] = []

    def hold(number: int, frame: FrameType | None) -> None:
        held.append(number)
        if held.count(signal.SIGINT) > patience:
            held.clear()
            handlers[number](number, frame)

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield
    finally:
        for number, handler in reversed(handlers.items()):  # Ctrl-C last, since it may then strike
            signal.signal(number, handler)
    for number in dict.fromkeys(held):
        handlers[number](number, None)


def run_before_handlers(function: Callable[[ExitStack], None]) -> None:
    """Has a function run before the handler of any signal, and before the functions that were given earlier.

    It gets a stack, on which it may put what is to be done if the handler returns and the program goes on.
    """
    for number, handler in (handlers := _handlers()).items():
        if not isinstance(handler, _Handler):
            signal.signal(number, _Handler(handler))
    if handlers:
        _before_handlers.append(function)


def stop_running(function: Callable[[ExitStack], None]) -> None:
    """Undoes run_before_handlers."""
    if function in _before_handlers:
        _before_handlers.remove(function)
    for number, handler in reversed(_handlers().items()):
        if not _before_handlers and isinstance(handler, _Handler):
            signal.signal(number, handler.users)


class _Handler:
    def __init__(self, users: Handler) -> None:
        self.users = users

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if_it_returns = ExitStack()
        for function in _before_handlers[::-1]:
            function(if_it_returns)
        self.users(number, frame)
        with signals_deferred(patience=math.inf):
            if_it_returns.close()
