"""Attributes that a module computes from its weights and keeps, as a pruned layer does its weight."""

from __future__ import annotations

from collections.abc import Iterator

import torch

from ballsample._warnings import some, warn
from ballsample.torch._internals import derive_again, own_parameters


class DerivedAttributes:
    """Notes those of some modules, so that the ones which a noisy pass sets can be found."""

    def __init__(self, modules: list[torch.nn.Module]) -> None:
        self._before = [(module, _plain_tensors(module)) for module in modules if own_parameters(module)]
        self._hidden: list[tuple[torch.nn.Module, dict[str, torch.Tensor]]] = []

    def hide(self) -> None:
        """Computes torch's own again from the clean weights, until show."""
        self._hidden = [
            (module, {name: changed[name] for name in renewed & changed.keys()})
            for module, changed, renewed in self._derive_again()
        ]

    def show(self) -> None:
        for module, attributes in self._hidden:
            vars(module).update(attributes)
        self._hidden = []

    def renew(self) -> None:
        """Computes torch's own again for good, and warns of any other that is shaped like a weight."""
        stale = set()
        for module, changed, renewed in self._derive_again():
            weights = [p for p in own_parameters(module).values() if p is not None and p.dim() > 1]
            for name in changed.keys() - renewed:
                if _is_made_from(changed[name], weights):
                    stale.add(f"{type(module).__name__}.{name}")
        if stale:
            warn(
                f"{some(sorted(stale))} was computed from perturbed weights, and keeps their noise: compute it again "
                "before you use or save it, in callback.clean() or outside a Perturber's block"
            )

    def _derive_again(self) -> Iterator[tuple[torch.nn.Module, dict[str, torch.Tensor], set[str]]]:
        """Yields each module whose attributes were set, the values that they had, and the names that were renewed."""
        for module, before in self._before:
            changed = {name: value for name, value in _plain_tensors(module).items() if value is not before.get(name)}
            if changed:
                with torch.set_grad_enabled(any(value.requires_grad for value in changed.values())):
                    renewed = derive_again(module)
                yield module, changed, renewed


def _plain_tensors(module: torch.nn.Module) -> dict[str, torch.Tensor]:
    return {name: value for name, value in vars(module).items() if type(value) is torch.Tensor}


def _is_made_from(value: torch.Tensor, weights: list[torch.Tensor]) -> bool:
    """A view of a weight changes with it. An activation seldom has a weight's shape and a gradient too."""
    shaped_alike = [weight for weight in weights if weight.shape == value.shape]
    return value.grad_fn is not None and any(weight.data_ptr() != value.data_ptr() for weight in shaped_alike)
