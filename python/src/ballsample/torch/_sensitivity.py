"""How much noise a model can stand, and in which layers."""

import inspect
import math
import numbers
import os
import statistics
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, SupportsFloat

import torch

from ballsample import _arguments as arguments
from ballsample._helper import Json
from ballsample._warnings import some, warn
from ballsample.torch._model.ranks import WeightOverflow
from ballsample.torch._model.survey import acts_on_mode, is_writable
from ballsample.torch._model.weights import restored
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
            If rounding distorted the row's noise, distorted says how.
        seed: The seed, as given or as chosen.
        radius_label, value_label: What the radii and the values are, for the plot.
        left_out: The frozen matrices that got no noise because they cannot be written to, such as quantised ones.
    """

    clean: float
    rows: list[Json]
    seed: int
    radius_label: str = "radius"
    value_label: str = "value"
    left_out: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = [["group", "radius", "mean", "standard error", "change", "note"]]
        lines.append(["(clean)", "0", f"{self.clean:.5g}", "", "", ""])
        for row in self.rows:
            cells = [f"{row['mean']:.5g}", f"{row['se']:.2g}", f"{row['mean'] - self.clean:+.3g}"]
            if "broken" in row:
                cells = ["broken", "", f"in {row['broken']} of {len(row['values'])} draws"]
            note = "rounding distorts the noise" if "distorted" in row else ""
            lines.append([row["group"], f"{row['radius']:g}", *cells, note])
        footer = f"\nLeft out, as they cannot be written to: {some(list(self.left_out))}" if self.left_out else ""
        return table(lines) + footer

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draws each group's mean against the radius, saves that to path if given, and returns matplotlib's Figure."""
        from matplotlib.figure import Figure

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

        with torch.no_grad():
            print(sensitivity(model, loss_of, [0.01, 0.03, 0.1], relative=True, per_entry=True))

    Value i of a row is that inside `Perturber(model, radius, seed, include=globs, frozen=True, **keywords)(i)`.
    So all radii use the same draws, at other sizes. A row says so if its radius broke the model, so that a value
    is not finite, or if rounding distorted its noise.

    Args:
        model: It is put in evaluation mode, and each module then gets its own mode back.
        evaluate: Takes the model and returns a number, such as a loss.
        radii: The radii to try.
        draws: How many draws to average for each group and radius; at least 2.
        groups: {name: glob or globs}. Each group is perturbed alone. The default is one group of all the matrices.
        seed: With none, one is chosen.
        progress: Whether to show the progress on stderr. The default is to show it at a terminal or in a notebook.
        keywords: Any others of Perturber. Frozen matrices get noise too, unless you pass frozen=False.
    """
    if not callable(evaluate):
        raise ValueError(f"evaluate must be a function of the model, not {evaluate!r}")
    draws = arguments.whole("draws", draws, least=2)
    radii, given = _radii(radii), _arguments_of_perturber(model, seed, keywords)
    shown = (sys.stderr.isatty() or "ipykernel" in sys.modules) if progress is None else progress
    whole = Tracker(model, settings_of(given), {})
    rows: list[Json] = []
    with _evaluation_mode(model):
        left_out = _leave_out_unwritable(whole)
        planned = _plan(whole, radii, groups)
        try:
            clean = arguments.finite("what evaluate returns with no noise", _value(planned[0][0], evaluate, 0, scale=0))
            for tracker, row in planned:
                values = []
                for draw in range(draws):
                    values.append(_value(tracker, evaluate, draw))
                    _show(f"{len(rows) * draws + draw + 2} of {len(planned) * draws + 1} evaluations", shown)
                rows.append(row | _summary(values))
        finally:
            _show("", shown)
    if broken := [f"{row['radius']:g} for {row['group']}" for row in rows if "broken" in row]:
        warn(f"the model broke, and gave values that are not finite, at the radius {some(broken)}")
    name, config = getattr(evaluate, "__name__", ""), whole.settings.config
    value_label = name if name.isidentifier() else "value"
    return Sensitivity(clean, rows, int(config["seed"]), _radius_label(config), value_label, tuple(left_out))


def _arguments_of_perturber(model: torch.nn.Module, seed: int | None, keywords: Json) -> Json:
    try:
        given = inspect.signature(Perturber).bind(model, 1, seed, **{"frozen": True} | keywords)
    except TypeError as error:
        raise ValueError(f"sensitivity takes radii and the other keywords of Perturber, and {error}") from None
    given.apply_defaults()
    return given.arguments | {"restore_buffers": True, "lossy": True}


@contextmanager
def _evaluation_mode(model: torch.nn.Module) -> Iterator[None]:
    """A layer that merges its weights in eval() parts them again only to rounding, so we keep a copy of those."""
    modes = {module: module.training for module in model.modules()}
    merging = [module for module in modes if acts_on_mode(module)]
    with restored(p for module in merging for p in module.parameters(recurse=False) if is_writable(p)):
        try:
            model.eval()
            yield
        finally:
            for module, mode in modes.items():  # each after the modules around it, which have just set its mode
                if module.training != mode:
                    module.train(mode)


def _value(tracker: Tracker, evaluate: Callable[[Any], SupportsFloat], draw: int, scale: float = 1) -> float:
    """Returns infinity if the noise breaks the model. It also restores the trainable parameters that get no noise."""
    noisy = set(tracker.perturbed.values())
    others = [p for p in tracker.model.parameters() if p.requires_grad and is_writable(p) and p not in noisy]
    try:
        with restored(others), tracker.block(draw, scale).entered():
            return _number(evaluate(tracker.model))
    except (OverflowError, WeightOverflow):
        return math.inf


def _summary(values: list[float]) -> Json:
    if broken := sum(not math.isfinite(value) for value in values):
        return {"mean": sum(values) / len(values), "se": math.inf, "values": values, "broken": broken}
    return {"mean": statistics.mean(values), "se": statistics.stdev(values) / math.sqrt(len(values)), "values": values}


def _radius_label(config: Json) -> str:
    if config["per_entry"]:
        return "noise per entry, over the matrix's root mean square" if config["relative"] else "noise per entry"
    unit = "radius, over the matrix's spectral norm" if config["relative"] else "absolute radius"
    return f"{unit}, before the factor √(rows/cols)" if config["rms"] else unit


def _radii(radii: Any) -> list[float]:
    listed = [] if isinstance(radii, str) or not isinstance(radii, Iterable) else list(radii)
    if not listed:
        raise ValueError(f"radii must be a list of one or more numbers, not {radii!r}")
    return [arguments.finite("each of radii", radius) for radius in listed]


def _leave_out_unwritable(whole: Tracker) -> list[str]:
    """Excludes the frozen matrices that cannot take noise, and names them."""
    frozen = {name: tensor for name, tensor in whole.tensors().items() if tensor.dim() > 1 and not tensor.requires_grad}
    weights = [name for name in frozen if isinstance(frozen[name], torch.nn.Parameter) or name.endswith("weight")]
    names = [name for name in weights if not is_writable(frozen[name])]
    whole.settings.config["exclude"] = (whole.settings.config["exclude"] or []) + names
    return sorted({*names, *whole.plan(whole.tensors()).skipped("quantised weights")})


def _plan(whole: Tracker, radii: list[float], groups: Mapping[str, Globs] | None) -> list[tuple[Tracker, Json]]:
    """Plans every row before any is evaluated, so that a bad argument costs no time. The rows share their norms."""
    if groups is not None and not (isinstance(groups, Mapping) and groups):
        raise ValueError(f"groups must map one or more names to globs, not be {groups!r}")
    excluded = whole.settings.config["exclude"] + whole.plan(whole.tensors()).skipped("not included")
    planned = []
    for group, globs in (groups or {"all": "*"}).items():
        chosen: Json = {"include": arguments.texts(f"the group {group}", globs), "exclude": excluded} if groups else {}
        for radius in radii:
            tracker = whole.with_config(chosen | {"radius": radius})
            targets, _ = tracker.prepare(lambda: {"the call": "sensitivity"})
            if (radius > 0 and not targets) or (groups and not chosen["include"]):
                raise ValueError(f"the group {group} has no matrix to perturb, or only those that are left out")
            distortions = tracker.addition("a block", 0, 1).distortions(1, set())
            row = {"group": str(group), "radius": radius} | ({"distorted": distortions[0]} if distortions else {})
            planned.append((tracker, row))
    return planned


def _number(value: Any) -> float:
    if isinstance(value, torch.Tensor) and value.numel() == 1:
        value = value.item()
    return float(value) if isinstance(value, numbers.Real) else arguments.finite("what evaluate returns", value)


def _show(progress: str, shown: bool) -> None:
    if shown:
        print(f"\r{progress:<40}\r", end="", file=sys.stderr, flush=True)
