"""Adds the noise to a model, and takes it off again."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import torch

from ballsample import _arguments as arguments
from ballsample._helper import Json, in_python_terms
from ballsample.torch import _direct
from ballsample.torch._plan import Plan, survey

Globs = str | Iterable[str]


class Perturber:
    """Gives each weight matrix W of a model its own uniform draw: W + ρΔ.

    The noise depends only on the seed, the step and the parameter's name in the state dict.
    Tied parameters get one draw. Frozen ones, buffers, vectors and tensors that are not
    linear maps get none, by the rules of `ballsample perturb`.

    Args:
        model: Any module. It may later be moved, cast, frozen or reloaded.
        radius: ρ, which may be 0.
        seed: Any uint64. With none, one is chosen, and kept in the attribute seed.
        relative: Radii are multiples of each matrix's spectral norm, as measured now and by refresh.
        rms: Multiplies each radius by √(rows/cols).
        include: Perturbs only the names that match one of these globs.
        exclude: Leaves out the names that match one of these.
        radius_for: Other radii, as {glob: radius}. The last match counts.
        view: {glob: "first", "last" or "stack"}, for tensors of three or more axes.
        method: "direct", "approx" (Σ = I) or "gaussian".
        backend: "go" gives the command's draws. "torch" runs the direct method on each
            parameter's own device, with the same law but other draws. The default is "go"
            on the CPU and for other methods, and "torch" elsewhere.
        workers: Threads of the "go" backend, by default all cores.
    """

    def __init__(
        self,
        model: torch.nn.Module,
        radius: float,
        seed: int | None = None,
        *,
        relative: bool = False,
        rms: bool = False,
        include: Globs | None = None,
        exclude: Globs | None = None,
        radius_for: Mapping[str, float] | Iterable[str | tuple[str, float]] | None = None,
        view: Mapping[str, str] | Iterable[str | tuple[str, str]] | None = None,
        method: str = "direct",
        backend: str | None = None,
        workers: int | None = None,
    ) -> None:
        if not isinstance(model, torch.nn.Module):
            raise ValueError(f"model must be a torch.nn.Module, not {type(model).__name__}")
        self._model = model
        self._backend = arguments.choice("backend", backend, "go", "torch")
        self._config: Json = {
            "seed": str(arguments.seed_or_random(seed)),
            "radius": arguments.finite("radius", radius),
            "relative": bool(relative),
            "rms": bool(rms),
            "method": arguments.text("method", method) or "direct",
            "include": arguments.texts("include", include),
            "exclude": arguments.texts("exclude", exclude),
            "radius_for": [
                {"glob": glob, "radius": arguments.finite("radius_for", value)}
                for glob, value in _rules("radius_for", radius_for)
            ],
            "view": [{"glob": glob, "view": value} for glob, value in _rules("view", view)],
        }
        if self._backend == "torch" and self._config["method"] != "direct":
            raise ValueError(f"backend 'torch' has only the direct method, not {method!r}")
        self._workers = arguments.optional_count("workers", workers)
        self._plan: Plan | None = None
        self._current()

    @property
    def seed(self) -> int:
        """The seed, as given or as chosen."""
        return int(self._config["seed"])

    @property
    def report(self) -> Json:
        """What happens to each tensor, and why, with the keys of `ballsample perturb --format json`.

        Relative radii are given as multiples, and rounding is not measured.
        """
        return self._current()[0].report

    @contextmanager
    def __call__(self, step: int, scale: float = 1.0) -> Iterator[None]:
        """Holds W + scale·ρΔ inside the block, and restores W bit for bit on leaving it.

        Call backward inside the block, and the optimizer after it.
        """
        plan, tensors = self._current()
        saved = [(tensors[i], tensors[i].detach().clone()) for i in plan.active]
        try:
            self._add(plan, tensors, step, scale)
            before = [_foreign_writes(tensor) for tensor, _ in saved]
            yield
            changed = before != [_foreign_writes(tensor) for tensor, _ in saved]
        finally:
            _restore(saved)
        if changed:
            message = "weights were changed inside the block, and that is now undone: call optimizer.step() after it"
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    def add_(self, step: int, scale: float = 1.0) -> None:
        """Adds scale·ρΔ in place, and keeps no copy.

        Adding the opposite restores the weights only to rounding, which in bfloat16 is coarse.
        """
        self._add(*self._current(), step, scale)

    def refresh(self) -> None:
        """Measures the norms behind relative radii again."""
        plan, tensors = self._current()
        if self._config["relative"]:
            plan.measure(tensors, plan.active)

    def _current(self) -> tuple[Plan, list[torch.Tensor]]:
        entries, tensors = survey(self._model)
        if self._plan is None or self._plan.entries != entries:
            self._plan = self._replan(Plan(entries, {"config": self._config, "workers": self._workers}), tensors)
        return self._plan, tensors

    def _replan(self, plan: Plan, tensors: list[torch.Tensor]) -> Plan:
        """Completes a new plan, which keeps the norms that the old one knew."""
        listed = set(map(id, tensors))
        for name, parameter in self._model.named_parameters():
            if parameter.requires_grad and parameter.dim() > 1 and id(parameter) not in listed:
                raise ValueError(f"the state dict holds a copy of {name}, or nothing, so it cannot be perturbed")
        if any(decision.get("view_guessed") for decision in plan.report["tensors"]):
            guesses = [note for note in plan.report["notes"] if "--view" in note]
            warnings.warn(in_python_terms(guesses[0]), RuntimeWarning, stacklevel=4)
        if self._config["relative"]:
            if self._plan is not None:
                known = {entry[:2]: norms for entry, norms in zip(self._plan.entries, self._plan.norms, strict=True)}
                plan.norms = [known.get(entry[:2]) for entry in plan.entries]
            plan.measure(tensors, [i for i in plan.active if plan.norms[i] is None])
        return plan

    def _add(self, plan: Plan, tensors: list[torch.Tensor], step: int, scale: float) -> None:
        step, scale = arguments.whole("step", step, bits=64), arguments.finite("scale", scale)
        by_go = [i for i in plan.active if not self._on_device(tensors[i])]
        if by_go:
            plan.add(tensors, by_go, step, scale, _store)
        for i in plan.active:
            if self._on_device(tensors[i]):
                tensor, decision = tensors[i].detach(), plan.report["tensors"][i]
                rows, cols = decision["matrix"]
                count = tensor.numel() // (rows * cols)
                noise = _direct.draw(count, rows, cols, tensor, self.seed, step, decision["draw_name"])
                noise *= scale * decision["radius"] * noise.new_tensor(plan.norms[i] or [1.0]).view(-1, 1, 1)
                _store(tensors[i], tensor + noise.reshape(tensor.shape))

    def _on_device(self, tensor: torch.Tensor) -> bool:
        if self._backend:
            return self._backend == "torch"
        return bool(tensor.device.type != "cpu" and self._config["method"] == "direct")


# Our own writes, by a tensor's id, so that nested blocks do not take each other's for an optimizer's.
_own_writes: Counter[int] = Counter()


def _store(tensor: torch.Tensor, values: torch.Tensor) -> None:
    """Unlike a write to .data, this lets autograd refuse a backward pass through weights that have changed."""
    with torch.no_grad():
        tensor.copy_(values)
    _own_writes[id(tensor)] += 1


def _foreign_writes(tensor: torch.Tensor) -> int:
    return 0 if tensor.is_inference() else int(tensor._version) - _own_writes[id(tensor)]


def _restore(saved: list[tuple[torch.Tensor, torch.Tensor]]) -> None:
    """Finishes even if Ctrl-C comes meanwhile."""
    try:
        for tensor, values in saved:
            _store(tensor, values)
    except KeyboardInterrupt:
        _restore(saved)
        raise


def _rules(name: str, rules: Any) -> list[tuple[str, Any]]:
    """Takes a mapping, pairs, or the command's "GLOB=VALUE"."""
    items = rules.items() if isinstance(rules, Mapping) else [rules] if isinstance(rules, str) else rules or []
    try:
        pairs = [item.rsplit("=", 1) if isinstance(item, str) else item for item in items]
        return [(arguments.text(name, glob), value) for glob, value in pairs]
    except (TypeError, ValueError):
        raise ValueError(f"{name} must map globs to values, not be {rules!r}") from None
