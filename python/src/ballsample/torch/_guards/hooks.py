"""Ways to hear of calls to other people's objects, which leave nothing behind."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Container
from contextlib import ExitStack
from typing import Any

import torch

from ballsample.torch._internals import ALWAYS_CALLED, HOOKS, PRE_HOOKS, node_creation_hook

_hook_keys: set[int] = set()


class AroundMethod:
    """Stands in for a method of one object, and passes each call to a function that also gets the method."""

    def __init__(self, owner: object, name: str, around: Callable[..., Any]) -> None:
        self._owner = owner
        self._name = name
        self._method = getattr(owner, name)
        self._was_own = name in vars(owner)
        self._around: Callable[..., Any] | None = around
        vars(owner)[name] = self

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self._around is None:
            return self._method(*args, **kwargs)
        return self._around(self._method, *args, **kwargs)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the owner gets the plain method."""
        return functools.partial, (self._method,)

    def remove(self) -> None:
        """If something else has wrapped the method since, this stays in place and only passes calls on."""
        self._around = None
        attributes = vars(self._owner)
        while isinstance(top := attributes.get(self._name), AroundMethod) and top._around is None:
            if top._was_own:
                attributes[self._name] = top._method
            else:
                del attributes[self._name]


def stand_in(owner: object, name: str, around: Callable[..., Any], undo: ExitStack) -> None:
    """Passes the calls of a method to around, if the owner has that method, until undo is closed."""
    if getattr(owner, name, None) is not None:
        undo.callback(AroundMethod(owner, name, around).remove)


class SharedHook:
    """A forward hook that stays on a module for as long as it has a listener there.

    The hook is a plain function under a fixed key, or torch.compile would compile the model again for each
    listener. It holds nothing, so it does nothing in a copy of the model.
    """

    def __init__(self, key: int, before: bool, outermost: bool = False) -> None:
        """It runs before the module's forward or after it.

        An outermost hook runs before all others, or else after them, and then even if the forward has raised.
        """
        _hook_keys.add(key)
        self._key = key
        self._is_first = before and outermost
        self._tables = [PRE_HOOKS] if before else [HOOKS, ALWAYS_CALLED] if outermost else [HOOKS]
        self._listeners: dict[int, list[Any]] = {}

    def listeners(self, module: torch.nn.Module) -> list[Any]:
        return self._listeners.get(id(module), [])

    def add(self, modules: list[torch.nn.Module], listener: object, hook: Callable[..., None], undo: ExitStack) -> None:
        """Adds the listener to each module, until undo is closed."""
        for module in modules:
            self._listeners.setdefault(id(module), []).append(listener)
            for table in self._tables:  # ALWAYS_CALLED needs only the key
                vars(module)[table][self._key] = hook
            vars(module)[self._tables[0]].move_to_end(self._key, last=not self._is_first)
        undo.callback(self._remove, modules, listener)

    def _remove(self, modules: list[torch.nn.Module], listener: object) -> None:
        for module in modules:
            self._listeners[id(module)].remove(listener)
            if not self._listeners[id(module)]:
                del self._listeners[id(module)]
                for table in self._tables:
                    vars(module)[table].pop(self._key, None)


def without_stand_ins(attributes: dict[str, Any]) -> dict[str, Any]:
    """Returns an object's attributes as they would be with no AroundMethod."""
    plain = {}
    for name, value in attributes.items():
        while isinstance(value, AroundMethod) and value._was_own:
            value = value._method
        if not isinstance(value, AroundMethod):
            plain[name] = value
    return plain


def without_hooks(attributes: dict[str, Any]) -> dict[str, Any]:
    """Returns a module's attributes as they would be with no SharedHook."""
    tables = attributes.keys() & {PRE_HOOKS, HOOKS, ALWAYS_CALLED}
    return attributes | {
        name: OrderedDict(item for item in attributes[name].items() if item[0] not in _hook_keys) for name in tables
    }


class _NewNodes(threading.local):
    """Tells listeners of each autograd node that this thread makes, from torch 2.16 on.

    torch keeps its hooks on a stack, and ours do not end in order, so they share one.
    """

    def __init__(self) -> None:
        self._listeners: list[Callable[[Any], None]] = []
        self._unhook = ExitStack()

    def listen(self, listener: Callable[[Any], None], undo: ExitStack) -> None:
        """It lasts until undo is closed."""
        listeners, unhook = self._listeners, self._unhook  # this thread's, on whichever they are then used

        def tell(node: Any) -> None:
            for each in listeners:
                each(node)

        if not listeners and node_creation_hook is not None:
            unhook.enter_context(node_creation_hook(tell))
        listeners.append(listener)
        undo.callback(lambda: None if listeners else unhook.close())
        undo.callback(listeners.remove, listener)


new_nodes = _NewNodes()


def uses_any(node: Any, ids: Container[int]) -> bool:
    """Reports whether an autograd node reads one of the leaves with these ids."""
    return any(id(getattr(source, "variable", None)) in ids for source, _ in node.next_functions)
