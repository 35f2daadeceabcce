"""How much noise a model can stand, and in which layers."""

from __future__ import annotations

import inspect
import math
import numbers
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, SupportsFloat

import torch

from ballsample import _arguments as arguments
from ballsample._helper import Json
from ballsample._warnings import some, warn
from ballsample.torch._model.ranks import WeightOverflow
from ballsample.torch._perturber import Perturber, settings_of
from ballsample.torch._report import table
from ballsample.torch._settings import Globs
from ballsample.torch._tracker import Tracker


@dataclass(frozen=True)
class Sensitivity:
    """What sensitivity measured. It prints as a table.

    Attributes:
        clean: The value with no noise.
        rows: A dict for each group and radius: group, radius, mean, se (the mean's standard error) and values.
            If a radius broke the model, its mean is not finite, and broken counts the draws that did so.
        seed: The seed, as given or as chosen.
        radius_label, value_label: What the radii and the values are, for the plot.
    """

    clean: float
    rows: list[Json]
    seed: int
    radius_label: str = "radius"
    value_label: str = "value"

    def __str__(self) -> str:
        lines = [["group", "radius", "mean", "standard error", "change"], ["(clean)", "0", f"{self.clean:.5g}", "", ""]]
        for row in self.rows:
            cells = [f"{row['mean']:.5g}", f"{row['se']:.2g}", f"{row['mean'] - self.clean:+.3g}"]
            if "broken" in row:
                cells = ["broken", "", f"in {row['broken']} of {len(row['values'])} draws"]
            lines.append([row["group"], f"{row['radius']:g}", *cells])
        return table(lines)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draws each group's mean against the radius, saves that to path if given, and returns matplotlib's Figure."""
        try:
            from matplotlib.figure import Figure
        except ImportError:
            raise ImportError("the plot needs matplotlib: pip install matplotlib") from None
        figure = Figure(figsize=(6.4, 4), dpi=150, layout="constrained")
        axes = figure.subplots()
        axes.axhline(self.clean, color="grey", linestyle="--", linewidth=1, label="no noise")
        for place, group in enumerate(dict.fromkeys(row["group"] for row in self.rows)):
            rows = sorted((row for row in self.rows if row["group"] == group), key=lambda row: row["radius"])
            radii, means, errors = ([r[key] for r in rows if "broken" not in r] for key in ("radius", "mean", "se"))
            (line, *_) = axes.errorbar(radii, means, errors, marker="o", markersize=4, capsize=3, label=group)
            if broken := [row["radius"] for row in rows if "broken" in row]:
                above = {"transform": axes.get_xaxis_transform(), "clip_on": False, "color": line.get_color()}
                axes.plot(broken, [1.03 + 0.035 * place] * len(broken), "x", label=f"{group}: broken", **above)
        finite = [self.clean, *(row["mean"] for row in self.rows if "broken" not in row)]
        if 0 < 100 * min(finite) < max(finite):
            axes.set_yscale("log")
        ticks = sorted({row["radius"] for row in self.rows})
        if 0 < 8 * ticks[0] < ticks[-1]:
            axes.set_xscale("log")
        if len(ticks) <= 10:
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            axes.minorticks_off()
        draws = len(self.rows[0]["values"])
        axes.set(xlabel=self.radius_label, ylabel=f"{self.value_label}: mean of {draws} draws ± standard error")
        axes.legend()
        if path is not None:
            figure.savefig(path)
        return figure


def sensitivity(
    model: torch.nn.Module,
    evaluate: Callable[[Any], SupportsFloat],
    radii: Iterable[float],
    draws: int = 8,
    *,
    groups: Mapping[str, Globs] | None = None,
    seed: int | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> Sensitivity:
    """Evaluates a model under noise of several radii, and leaves its weights and buffers as they were.

        model.eval()
        with torch.no_grad():
            print(sensitivity(model, loss_of, [0.01, 0.03, 0.1], relative=True, per_entry=True))

    Value i of a row is that inside `Perturber(model, radius, seed, include=globs, **keywords)(i)`.
    So all radii use the same draws, at other sizes. If a value is not finite, the radius has broken the model,
    and its row says so.

    Args:
        model: It is evaluated in the mode that it is in.
        evaluate: Takes the model and returns a number, such as a loss.
        radii: The radii to try.
        draws: How many draws to average for each group and radius; at least 2.
        groups: {name: glob or globs}. Each group is perturbed alone. The default is one group of all the matrices.
        seed: With none, one is chosen.
        progress: Whether to show a bar on stderr. The default is to show it at a terminal or in a notebook.
        keywords: Any others of Perturber.
    """
    if not callable(evaluate):
        raise ValueError(f"evaluate must be a function of the model, not {evaluate!r}")
    draws = arguments.whole("draws", draws, least=2)
    trackers = _plan(model, _radii(radii), groups, seed, keywords)
    bar = _Bar(1 + len(trackers) * draws, progress)

    def value_at(tracker: Tracker, draw: int, scale: float = 1) -> float:
        with tracker.block(draw, scale, guard_all=True).entered():
            return _number(evaluate(model))

    def value_or_break(tracker: Tracker, draw: int) -> float:
        try:
            return value_at(tracker, draw)
        except (OverflowError, WeightOverflow):
            return math.inf
        finally:
            bar.advance()

    first = trackers[0][1]
    rows = []
    try:
        random_state = torch.get_rng_state()
        clean = arguments.finite("what evaluate returns with no noise", value_at(first, 0, scale=0))
        bar.advance()
        _warn_of_dropout(model, drew_numbers=not torch.equal(random_state, torch.get_rng_state()))
        for group, tracker in trackers:
            values = [value_or_break(tracker, draw) for draw in range(draws)]
            rows.append({"group": group, "radius": tracker.settings.config["radius"]} | _summary(values))
    finally:
        bar.erase()
    if broken := [f"{row['radius']:g} for {row['group']}" for row in rows if "broken" in row]:
        warn(f"the model broke, and gave values that are not finite, at the radius {some(broken)}")
    name = getattr(evaluate, "__name__", "")
    config = first.settings.config
    return Sensitivity(
        clean, rows, int(config["seed"]), _radius_label(config), name if name.isidentifier() else "value"
    )


def _summary(values: list[float]) -> Json:
    if broken := sum(not math.isfinite(value) for value in values):
        return {"mean": sum(values) / len(values), "se": math.inf, "values": values, "broken": broken}
    return {"mean": statistics.mean(values), "se": statistics.stdev(values) / math.sqrt(len(values)), "values": values}


def _radius_label(config: Json) -> str:
    if config["per_entry"]:
        return "noise per entry, over the matrix's root mean square" if config["relative"] else "noise per entry"
    unit = "radius, over the matrix's spectral norm" if config["relative"] else "absolute radius"
    return f"{unit}, before the factor √(rows/cols)" if config["rms"] else unit


def _warn_of_dropout(model: torch.nn.Module, drew_numbers: bool) -> None:
    training = [module for module in model.modules() if module.training]
    has_dropout = any("Dropout" in type(module).__name__ and getattr(module, "p", 0) > 0 for module in training)
    if has_dropout or (training and drew_numbers):
        warn("the model is in training mode, so its dropout will be reported as our noise: call model.eval() first")


def _radii(radii: Any) -> list[float]:
    listed = [] if isinstance(radii, str) or not isinstance(radii, Iterable) else list(radii)
    if not listed:
        raise ValueError(f"radii must be a list of one or more numbers, not {radii!r}")
    return [arguments.finite("each of radii", radius) for radius in listed]


def _plan(
    model: torch.nn.Module, radii: list[float], groups: Mapping[str, Globs] | None, seed: int | None, keywords: Json
) -> list[tuple[str, Tracker]]:
    """Plans every row before any is evaluated, so that a bad argument costs no time. The rows share their norms."""
    if groups is not None and not (isinstance(groups, Mapping) and groups):
        raise ValueError(f"groups must map one or more names to globs, not be {groups!r}")
    try:
        given = inspect.signature(Perturber).bind(model, 1, seed, **keywords)
    except TypeError as error:
        raise ValueError(f"sensitivity takes radii and the other keywords of Perturber, and {error}") from None
    given.apply_defaults()
    whole = Tracker(model, settings_of(given.arguments | {"restore_buffers": True}), {})
    left_out = [t["name"] for t in whole.plan(whole.tensors()).report["tensors"] if t.get("skipped") == "not included"]
    whole.warnings.topics.add("no-tensor")  # which is an error here
    trackers = []
    for group, globs in (groups or {"all": "*"}).items():
        chosen: Json = {}
        if groups is not None:
            chosen["include"] = arguments.texts(f"the group {group}", globs)
            chosen["exclude"] = (whole.settings.config["exclude"] or []) + left_out
        for radius in radii:
            tracker = whole.with_config(chosen | {"radius": radius})
            targets, _ = tracker.prepare(lambda: {"the call": "sensitivity"})
            if (radius > 0 and not targets) or (groups is not None and not chosen["include"]):
                raise ValueError(f"the group {group} has no matrix to perturb: print a Perturber's report to see why")
            trackers.append((str(group), tracker))
    frozen = sorted({name for _, tracker in trackers for name in tracker.frozen})
    if frozen and "frozen" not in keywords:
        warn(f"frozen matrices get no noise, so {some(frozen)} are left out: pass frozen=True to cover them")
    return trackers


def _number(value: Any) -> float:
    if isinstance(value, torch.Tensor) and value.numel() == 1:
        value = value.item()
    if isinstance(value, numbers.Real):
        return float(value)
    return arguments.finite("what evaluate returns", value)


class _Bar:
    def __init__(self, total: int, shown: bool | None) -> None:
        self._shown = (sys.stderr.isatty() or "ipykernel" in sys.modules) if shown is None else shown
        self._total = total
        self._done = 0
        self._start = time.monotonic()
        self._width = 0
        self._draw("")

    def advance(self) -> None:
        self._done += 1
        seconds_left = (time.monotonic() - self._start) * (self._total / self._done - 1)
        self._draw(f", {seconds_left:.0f} s left")

    def erase(self) -> None:
        self._write("")

    def _draw(self, suffix: str) -> None:
        filled = 30 * self._done // self._total
        self._write(f"[{'#' * filled:<30}] {self._done} of {self._total} evaluations{suffix}")

    def _write(self, line: str) -> None:
        if self._shown:
            print(f"\r{line:<{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(line)
