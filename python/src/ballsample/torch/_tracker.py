"""Follows a model as it changes, and knows what noise each of its tensors is due."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any

import torch

from ballsample import _arguments as arguments
from ballsample._helper import Json
from ballsample._messages import text_of
from ballsample._warnings import some, warn
from ballsample.torch._addition import Addition
from ballsample.torch._draws.draw_sum import DrawSum, terms_of
from ballsample.torch._draws.norms import Norms, key_of, measure, sizes_of
from ballsample.torch._draws.reuse import SharedDraws
from ballsample.torch._guards.block import Block
from ballsample.torch._model import layout, survey
from ballsample.torch._model.ranks import Ranks
from ballsample.torch._model.target import Target
from ballsample.torch._plan import Plan
from ballsample.torch._settings import Settings


class Tracker:
    """All the state behind a Perturber. For a sharded model, all ranks call prepare, addition and block together."""

    def __init__(self, model: torch.nn.Module, settings: Settings, norms: Norms) -> None:
        self.model = model
        self.settings = settings
        self.norms = norms
        self.rms: Norms = {}  # of the same matrices, for the report alone
        self.told: set[str] = set()  # the topics of the warnings so far
        # As of the last call of prepare: the tensors that get noise, those that are left out for being frozen,
        # and the ids of all the model's tensors.
        self.perturbed: dict[str, torch.Tensor] = {}
        self.frozen: dict[str, torch.Tensor] = {}
        self.ids: set[int] = set()
        self._pinned: dict[str, torch.Tensor] | None = None
        self._trainable: set[int] = set()
        self._plan: Plan | None = None
        self._passed_rounding: set[object] = set()
        self._shared = SharedDraws()

    def with_config(self, changes: Json) -> Tracker:
        """Returns a tracker for other radii or tensors, which shares this one's norms and repeats no warning."""
        settings = dataclasses.replace(self.settings, config=self.settings.config | changes)
        other = Tracker(self.model, settings, self.norms)
        other.rms, other.told, other._shared = self.rms, self.told, self._shared
        return other

    def restart(self, seed: str, norms: Norms) -> None:
        """Goes on from a checkpoint."""
        self.settings.config["seed"] = seed
        if norms != self.norms:
            self.norms, self.rms = norms, {}
        self._plan = None

    def tensors(self) -> dict[str, torch.Tensor]:
        return self._pinned or survey.state_tensors(self.model, self.settings.through_wrappers)

    def pin(self, trainable: Iterable[torch.Tensor], undo: ExitStack) -> None:
        """Keeps to the present tensors until undo is closed, and counts none of the trainable ones as frozen.

        Within a batch, functional_call may swap them for others, and toggle_optimizer or PEFT freeze some for a while.
        """
        self._pinned = survey.state_tensors(self.model, self.settings.through_wrappers)
        self._trainable = set(map(id, trainable))
        undo.callback(vars(self).update, _pinned=None, _trainable=set())

    def plan(self, tensors: dict[str, torch.Tensor]) -> Plan:
        """Returns the decisions on these tensors, which are made again only if their description has changed."""
        entries = survey.describe(tensors, self.settings.frozen, self._trainable)
        if self._plan is not None and self._plan.entries == entries:
            return self._plan
        if self._pinned is None:
            self._refuse_unlisted(tensors)
        sizes = [sizes_of((entry.name, entry.shape), self.norms, self.rms) for entry in entries]
        plan = Plan(entries, self.settings.config, self.settings.workers, sizes)
        for remark in plan.report.remarks:
            self._pass_on(remark, tensors)
        self._plan, plan.padding = plan, survey.padding_rows(self.model, tensors)
        return plan

    def prepare(self, describe_call: Callable[[], Json], refresh: bool = False) -> tuple[list[Target], Ranks]:
        """Finds the tensors to perturb, and sees that their norms are known and that the ranks agree."""
        tensors = self.tensors()
        ranks = Ranks(tensors.values())
        targets: list[Target] = []
        unmeasured: list[Target] = []

        def find_targets() -> Json:
            call = describe_call()
            plan = self.plan(tensors)
            targets.extend(self._target(plan, i, tensors[plan.entries[i].name]) for i in plan.draws)
            self.perturbed = {target.name: target.tensor for target in targets}
            self.frozen = {name: tensors[name] for name in plan.skipped("frozen")}
            self.ids = set(map(id, tensors.values()))
            if self.settings.config["relative"]:
                unmeasured.extend(t for t in targets if refresh or len(self.norms.get(key_of(t), ())) != len(t.draws))
            return call | self.settings.shared() | _digest(targets, unmeasured) if ranks.sharded else {}

        ranks.agree(find_targets)
        if unmeasured:
            norms, rms = measure(unmeasured, ranks, self.settings)
            self.norms |= norms
            self.rms |= rms
            self._plan = None
            self.plan(tensors)  # whose report and warnings can now weigh the noise against the weights
        return targets, ranks

    def addition(self, call: str, step: Any, scale: Any, least_full_scale: float = 1) -> Addition:
        """Returns the noise of a step, or for add_ of several, checked against the weights and ready to be added.

        A scale below least_full_scale is taken for a warm-up, and rounding is judged as it will be after that.
        """
        terms: dict[int, float] = {}

        def read_arguments() -> Json:
            if call != "add_":
                arguments.whole("step", step, bits=64)
            terms.update(terms_of(step, scale))
            return {"the call": call, "step": list(terms), "scale": list(terms.values())}

        targets, ranks = self.prepare(read_arguments)
        config = self.settings.config
        source = {key: config.get(key) for key in ("seed", "method", "reuse")} | {"workers": self.settings.workers}
        noise = DrawSum(terms, source, self._shared, ranks)
        for target in targets:
            target.scale_radii(self.norms[key_of(target)] if config["relative"] else None, noise.size)
        addition = Addition(targets, noise, ranks)
        if terms and not addition.targets:
            self.refuse_nothing()
        full_scale = max(least_full_scale, abs(noise.size))
        if not self.settings.lossy and (found := addition.distortions(full_scale, self._passed_rounding)):
            raise ValueError(f"{found[0]}: use a larger radius or a wider type, or pass lossy=True to accept that")
        return addition

    def block(self, step: int, scale: float, least_full_scale: float = 1) -> Block:
        """Returns a step's block, not yet entered."""
        addition = self.addition("a block", step, scale, least_full_scale)
        return Block(self.model, addition, self.settings.restore_buffers)

    def refuse_nothing(self) -> None:
        """No tensor gets noise, which is an error unless every radius is 0."""
        config = self.settings.config
        if config["radius"] > 0 or any(rule["radius"] > 0 for rule in config["radius_for"]):
            decisions = [tensor for tensor in self.plan(self.tensors()).report["tensors"] if len(tensor["shape"]) > 1]
            reasons = [f"{t['name']} ({t.get('skipped', 'zeros have a relative radius of 0')})" for t in decisions]
            way_out = "; frozen=True covers those that are frozen" if self.frozen else ""
            raise ValueError(f"no tensor is left to perturb: {some(reasons) or 'the model has no matrix'}{way_out}")

    def _pass_on(self, remark: Json, tensors: dict[str, torch.Tensor]) -> None:
        """Warns once of each topic. A guessed view is only a note in the command, which shows its notes."""
        text, code = text_of(remark), remark.get("code")
        trains_unwritable = any(t.requires_grad and not survey.is_writable(t) for t in tensors.values())
        if code == "left-clean" and remark["warning"] and trains_unwritable:
            raise ValueError(text)
        if (remark["warning"] or code == "view-guessed") and code != "no-tensor" and (code or text) not in self.told:
            self.told.add(code or text)
            warn(text)

    def _refuse_unlisted(self, tensors: dict[str, torch.Tensor]) -> None:
        listed = set(tensors.values())
        for name, parameter in self.model.named_parameters():
            if parameter not in listed and parameter.dim() > 1 and survey.is_wanted(parameter, self.settings.frozen):
                raise ValueError(f"the state dict holds a copy of {name}, or nothing, so it cannot be perturbed")

    def _target(self, plan: Plan, index: int, tensor: torch.Tensor) -> Target:
        name, decision = plan.entries[index].name, plan.report["tensors"][index]
        if not survey.is_writable(tensor):
            raise ValueError(f"{name} is sparse, on the meta device or of a special type, so leave it out with exclude")
        on_device = self.settings.backend == "torch"
        if not self.settings.backend:
            on_device = survey.local_values(tensor).device.type != "cpu" and self.settings.config["method"] == "direct"
        shards = layout.shard_boxes(name, tensor, decision["view"]) if survey.is_sharded(tensor) else None
        held = shards[torch.distributed.get_rank()] if shards else layout.whole_box(tensor.shape, decision["view"])
        return Target(name, tensor, decision, plan.draws[index], on_device, held, shards, plan.padding.get(name, -1))


def _digest(targets: list[Target], unmeasured: list[Target]) -> Json:
    """Sums up all else that decides what the ranks exchange."""
    layouts = [(t.name, t.tensor.dtype, t.draws, t.on_device, list(t.shards.values())) for t in targets if t.shards]
    text = repr([layouts, [target.name for target in unmeasured]])
    return {"which parameters to perturb (a digest of them)": hashlib.sha256(text.encode()).hexdigest()[:12]}
