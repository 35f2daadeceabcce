"""A Perturber's arguments, checked for type. The helper checks their values, as it does the command's."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ballsample import _arguments as arguments
from ballsample._helper import Json

Globs = str | Iterable[str]
RadiusRules = Mapping[str, float] | Iterable[str | tuple[str, float]]
TextRules = Mapping[str, str] | Iterable[str | tuple[str, str]]


@dataclass
class Settings:
    """Pickles of a Perturber hold these fields, so a new one needs a default."""

    config: Json  # Go's perturb.Config
    backend: str = ""
    workers: int = 0
    frozen: bool = False
    restore_buffers: bool = False
    seed_was_given: bool = True
    through_wrappers: bool = False  # names parameters as if DDP and torch.compile were not there
    lossy: bool = False

    @classmethod
    def of(cls, given: Json) -> Settings:
        """Takes all the arguments of Perturber but the model."""
        config = {
            "seed": str(arguments.seed_or_random(given["seed"])),
            "radius": arguments.finite("radius", given["radius"]),
            "relative": bool(given["relative"]),
            "rms": bool(given["rms"]),
            "per_entry": bool(given["per_entry"]),
            "method": arguments.text("method", given["method"]) or "direct",
            "reuse": None if given["reuse"] is None else arguments.whole("reuse", given["reuse"], 1),
            "include": arguments.texts("include", given["include"]),
            "exclude": arguments.texts("exclude", given["exclude"]),
            "radius_for": _rules("radius_for", given["radius_for"], "radius", arguments.finite),
            "view": _rules("view", given["view"], "view", arguments.text),
            "split": _rules("split", given["split"], "split", arguments.text),
        }
        backend = arguments.choice("backend", given["backend"], "go", "torch")
        if backend == "torch" and config["method"] != "direct":
            raise ValueError(f"backend 'torch' has only the direct method, not {config['method']!r}")
        return cls(
            config=config,
            backend=backend,
            workers=arguments.optional_count("workers", given["workers"]),
            frozen=bool(given["frozen"]),
            restore_buffers=bool(given["restore_buffers"]),
            seed_was_given=given["seed"] is not None,
            lossy=bool(given["lossy"]),
        )

    def as_arguments(self) -> Json:
        """Returns arguments that give these settings, in types that JSON can hold."""
        given = self.config | {
            "seed": int(self.config["seed"]) if self.seed_was_given else None,
            "backend": self.backend or None,
            "workers": self.workers or None,
            "frozen": self.frozen,
            "restore_buffers": self.restore_buffers,
            "lossy": self.lossy,
        }
        for name in "radius_for", "view", "split":
            given[name] = [list(rule.values()) for rule in self.config[name]]
        return given

    def shared(self) -> Json:
        """Returns those that decide the noise, and so must be the same on every rank."""
        return self.config | {"backend": self.backend, "frozen": self.frozen, "lossy": self.lossy}


def _rules(name: str, rules: Any, key: str, check: Callable[[str, Any], object]) -> list[Json]:
    """Takes a mapping, pairs, or the command's "GLOB=VALUE"."""
    if isinstance(rules, Mapping):
        rules = rules.items()
    elif isinstance(rules, str):
        rules = [rules]
    try:
        pairs = [rule.rsplit("=", 1) if isinstance(rule, str) else rule for rule in rules or ()]
        by_glob = [(arguments.text(name, glob), value) for glob, value in pairs]
    except (TypeError, ValueError):
        raise ValueError(f"{name} must map globs to values, not be {rules!r}") from None
    return [{"glob": glob, key: check(name, value)} for glob, value in by_glob]
