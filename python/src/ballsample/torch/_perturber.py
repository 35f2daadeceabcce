"""Adds the noise to a model, and takes it off again."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import torch

from ballsample import _arguments as arguments
from ballsample._helper import Json
from ballsample._warnings import some, warn
from ballsample.torch import _record
from ballsample.torch._model.fsdp import is_distributed
from ballsample.torch._model.ranks import Ranks
from ballsample.torch._model.survey import state_tensors
from ballsample.torch._settings import Globs, RadiusRules, Settings, TextRules
from ballsample.torch._tracker import Tracker


class Perturber:
    """Gives each weight matrix W of a model its own uniform draw: W + ρΔ.

        noise = Perturber(model, radius=0.1, seed=1)
        for step, (x, y) in enumerate(batches):
            optimizer.zero_grad()
            with noise(step):
                loss_fn(model(x), y).backward()
            optimizer.step()

    Call backward inside the block, and the optimizer after it. A backward after the block raises
    RuntimeError. So does a write to the perturbed weights inside it, which get their clean values back.

    The noise depends only on the seed, the step and the parameter's name in the state dict.
    Tied parameters get one draw. Frozen ones, buffers, vectors and tensors that are not
    linear maps get none, by the rules of `ballsample perturb`. Nor does an embedding's row for padding.

    For a model that is sharded by fully_shard or tensor parallelism, every rank builds the
    Perturber and makes the same calls. The noise is then that of the whole model in one process.

    Args:
        model: Any module. It may later be moved, cast, frozen or reloaded.
        radius: ρ, which may be 0.
        seed: Any uint64. With none, one is chosen, and kept in the attribute seed.
        relative: Radii are multiples of each matrix's spectral norm, as measured now and by refresh.
        per_entry: Each radius is the standard deviation of an entry of the noise. With relative, it is a
            multiple of the root mean square of the matrix's entries. Not with rms.
        rms: Multiplies each radius by √(rows/cols).
        include: Perturbs only the names that match one of these globs.
        exclude: Leaves out the names that match one of these.
        radius_for: Other radii, as {glob: radius}. The last match counts.
        view: {glob: "first", "last" or "stack"}, for tensors of three or more axes.
        split: {glob: "cols:3"} or {glob: "rows:4096+1024+1024"}, for fused matrices. Each part gets
            its own draw, and its own relative radius.
        frozen: Also perturbs parameters that need no gradient, such as the base of a LoRA model.
        restore_buffers: A block also restores the buffers, so BatchNorm does not learn from the noisy pass.
        method: "direct", "approx" (Σ = I) or "gaussian".
        reuse: Matrices of one size, with both sides at least 128, share one draw for so many steps. Each gets its
            own signed permutation of it at each step, which is far cheaper and still exactly uniform. They are then
            uncorrelated, but not independent, for they have the same singular values.
        backend: "go" gives the command's draws. "torch" runs the direct method on each
            parameter's own device, with the same law but other draws. The default is "go"
            on the CPU and for other methods, and "torch" elsewhere.
        workers: Threads of the "go" backend, by default all cores.
        lossy: Accepts rounding that distorts the noise, and add_ on 16-bit weights. Otherwise each is a ValueError.
    """

    def __init__(
        self,
        model: torch.nn.Module,
        radius: float,
        seed: int | None = None,
        *,
        relative: bool = False,
        per_entry: bool = False,
        rms: bool = False,
        include: Globs | None = None,
        exclude: Globs | None = None,
        radius_for: RadiusRules | None = None,
        view: TextRules | None = None,
        split: TextRules | None = None,
        frozen: bool = False,
        restore_buffers: bool = False,
        method: str = "direct",
        reuse: int | None = None,
        backend: str | None = None,
        workers: int | None = None,
        lossy: bool = False,
    ) -> None:
        self._tracker = Tracker(model, settings_of(dict(locals())), {})
        targets, _ = self._tracker.prepare(lambda: {"the call": "Perturber"})
        if not targets:
            self._tracker.refuse_nothing()

    @classmethod
    def _of(cls, tracker: Tracker) -> Perturber:
        perturber = cls.__new__(cls)
        perturber._tracker = tracker
        return perturber

    @property
    def seed(self) -> int:
        """The seed, as given or as chosen."""
        return int(self._tracker.settings.config["seed"])

    @property
    def report(self) -> Json:
        """What happens to each tensor, and why, with the keys of `ballsample perturb --format json`.

        It is a dict, and prints as a table. Relative radii are given as multiples, and rounding is not measured.
        """
        return self._tracker.plan(self._tracker.tensors()).report

    @contextmanager
    def __call__(self, step: int, scale: float = 1.0) -> Iterator[None]:
        """Holds W + scale·ρΔ inside the block, and restores W bit for bit on leaving it.

        Call backward inside the block, and the optimizer after it.
        """
        with self._tracker.block(step, scale).entered():
            yield

    def add_(self, step: int | Iterable[int], scale: float | Iterable[float] = 1.0) -> None:
        """Adds scale·ρΔ in place. It keeps no copy, except that a rank keeps one of its shards until all are done.

        Given sequences of steps and of scales, it adds their weighted sum, and rounds the weights only once.
        Adding the opposite restores the weights only to rounding, so 16-bit weights need lossy=True.
        If it raises ValueError, it has changed nothing. Ctrl-C takes effect once it has finished. A second
        Ctrl-C stops it at once, and the error then says whether it was left half done.
        """
        addition = self._tracker.addition("add_", step, scale)
        settings = self._tracker.settings
        replicated = is_distributed() and addition.ranks.count < torch.distributed.get_world_size()
        if replicated and not settings.seed_was_given:
            raise ValueError("with no seed, add_ would make the replicas drift apart: give every rank the same seed")
        short = [target.name for target in addition.targets if target.tensor.element_size() < 4]
        if short and not settings.lossy:
            raise ValueError(f"add_ lets 16-bit weights drift ({some(short)}): use a block, float32 or lossy=True")
        addition.add_for_good()

    def refresh(self) -> None:
        """Measures the norms behind relative radii again."""
        self._tracker.prepare(lambda: {"the call": "refresh"}, refresh=True)

    def state_dict(self) -> Json:
        """Returns the seed and the norms behind relative radii, as the record that the callbacks store.

        Save it with your checkpoint, or pass the Perturber to Accelerate's register_for_checkpointing.
        """
        return _record.record_of(self._tracker.settings, self._tracker.norms)

    def load_state_dict(self, state_dict: Json) -> None:
        """Takes the seed and the norms of a record, so that a resumed run gets the noise of an unbroken one."""
        tracker = self._tracker
        _record.check(state_dict, tracker.settings)
        seed = arguments.whole("seed", int(state_dict["seed"]), bits=64)
        norms = _record.norms_of(state_dict, tracker.settings)
        if missing := [name for name, _ in tracker.norms.keys() - norms.keys()]:
            warn(f"the checkpoint has no norms for {some(sorted(missing))}, so they will be measured again")
        tracker.settings.seed_was_given = True
        tracker.restart(str(seed), norms)

    def __getstate__(self) -> Json:
        tracker = self._tracker
        settings = dataclasses.asdict(tracker.settings)
        return {"model": tracker.model, "settings": settings, "norms": tracker.norms, "rms": tracker.rms}

    def __setstate__(self, state: Json) -> None:
        if "_config" in state:
            state = _from_release_e7fe0c1(state)
        self._tracker = Tracker(state["model"], Settings(**state["settings"]), state["norms"])
        self._tracker.rms = state.get("rms", {})


def settings_of(given: Json) -> Settings:
    """Checks all the arguments of Perturber. If no rank was given a seed, all take the one that the first chose."""
    model = given["model"]
    if not isinstance(model, torch.nn.Module):
        raise ValueError(f"model must be a torch.nn.Module, not {type(model).__name__}")
    by_rank = Ranks(state_tensors(model).values()).share(lambda: Settings.of(given))
    first = next(iter(by_rank.values()))
    own = by_rank[torch.distributed.get_rank()] if len(by_rank) > 1 else first
    if not any(settings.seed_was_given for settings in by_rank.values()):
        own.config["seed"] = first.config["seed"]
    return own


def _from_release_e7fe0c1(state: Json) -> Json:
    plan = state["_plan"]
    norms = {entry[:2]: norms for entry, norms in zip(plan.entries, plan.norms, strict=True) if norms}
    settings = {"config": state["_config"], "backend": state["_backend"], "workers": state["_workers"]}
    return {"model": state["_model"], "settings": settings, "norms": norms}
