"""Follows a model as it changes, and knows what noise each of its tensors is due."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Callable
from typing import Any

import torch

from ballsample import _arguments as arguments
from ballsample._helper import Json
from ballsample._messages import text_of
from ballsample._warnings import Once, some
from ballsample.torch._addition import Addition
from ballsample.torch._draws.draw_sum import DrawSum, terms_of
from ballsample.torch._draws.norms import Norms, key_of, measure, sizes_of, warn_of_zeros
from ballsample.torch._draws.reuse import SharedDraws
from ballsample.torch._guards.block import Block
from ballsample.torch._model import layout
from ballsample.torch._model.ranks import Ranks
from ballsample.torch._model.survey import (
    describe,
    is_sharded,
    is_wanted,
    local_values,
    padded_embeddings,
    refuse_special,
    state_tensors,
)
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
        self.warnings = Once()
        # As of the last call of prepare: the tensors that get noise, and those that are left out for being frozen.
        self.perturbed: dict[str, torch.Tensor] = {}
        self.frozen: dict[str, torch.Tensor] = {}
        self._pinned: dict[str, torch.Tensor] | None = None
        self._trainable: set[int] = set()
        self._plan: Plan | None = None
        self._shared = SharedDraws()

    def with_config(self, changes: Json) -> Tracker:
        """Returns a tracker for other radii or tensors, which shares this one's norms and repeats no warning."""
        settings = dataclasses.replace(self.settings, config=self.settings.config | changes)
        other = Tracker(self.model, settings, self.norms)
        other.rms, other.warnings, other._shared = self.rms, self.warnings, self._shared
        return other

    def restart(self, seed: str, norms: Norms) -> None:
        """Goes on from a checkpoint."""
        self.settings.config["seed"] = seed
        if norms != self.norms:
            self.norms, self.rms = norms, {}
        self._plan = None

    def tensors(self) -> dict[str, torch.Tensor]:
        return self._pinned or state_tensors(self.model, self.settings.through_wrappers)

    def pin(self) -> None:
        """Keeps to the present tensors until unpin, and counts none as frozen that is not frozen now.

        Within a batch, functional_call may swap them for others, and toggle_optimizer freezes some for a while.
        """
        self._pinned = state_tensors(self.model, self.settings.through_wrappers)
        self._trainable = {id(tensor) for tensor in self._pinned.values() if tensor.requires_grad}

    def unpin(self) -> None:
        self._pinned, self._trainable = None, set()

    def plan(self, tensors: dict[str, torch.Tensor]) -> Plan:
        """Returns the decisions on these tensors, which are made again only if their description has changed."""
        entries = describe(tensors, self.settings.frozen, self._trainable)
        if self._plan is not None and self._plan.entries == entries:
            return self._plan
        if self._pinned is None:
            self._refuse_unlisted(tensors)
        sizes = [sizes_of((entry.name, entry.shape), self.norms, self.rms) for entry in entries]
        self._plan = Plan(entries, self.settings.config, self.settings.workers, sizes)
        padded = padded_embeddings(self.model)
        if names := [entries[i].name for i in self._plan.draws if id(tensors[entries[i].name]) in padded]:
            self._plan.report.add_note(f"the row at padding_idx gets noise like any other, in {some(names)}")
        for remark in self._plan.warnings():
            self.warnings.give(remark.get("code") or text_of(remark), [text_of(remark)])
        return self._plan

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
            self.frozen = {name: tensors[name] for name in plan.frozen}
            if self.settings.config["relative"]:
                unmeasured.extend(target for target in targets if refresh or not self._knows_norms(target))
            return call | self.settings.shared() | _digest(targets, unmeasured) if ranks.sharded else {}

        ranks.agree(find_targets)
        if unmeasured:
            norms, rms = measure(unmeasured, ranks, self.settings)
            known = dict(self.norms)
            self.norms |= norms
            self.rms |= rms
            warn_of_zeros(unmeasured, norms, known)
            self._plan = None
            self.plan(tensors)  # whose report and warnings can now weigh the noise against the weights
        return targets, ranks

    def addition(self, call: str, step: Any, scale: Any) -> Addition:
        """Returns the noise of a step, or for add_ of several, checked against the weights and ready to be added."""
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
            norms = self.norms[key_of(target)] if config["relative"] else None
            target.scale_radii(norms, noise.size)
        return Addition(targets, noise, ranks, self.warnings)

    def block(self, step: int, scale: float, guard_all: bool = False, hides_noise: bool = False) -> Block:
        """Returns a step's block, not yet entered. With guard_all, it restores every trainable parameter."""
        addition = self.addition("a block", step, scale)
        trained = [p for p in self.model.parameters() if p.requires_grad and p.is_floating_point()] if guard_all else []
        return addition.block(self.model, self.settings.restore_buffers, list(trained), hides_noise)

    def _refuse_unlisted(self, tensors: dict[str, torch.Tensor]) -> None:
        listed = set(map(id, tensors.values()))
        for name, parameter in self.model.named_parameters():
            if is_wanted(parameter, self.settings.frozen) and parameter.dim() > 1 and id(parameter) not in listed:
                raise ValueError(f"the state dict holds a copy of {name}, or nothing, so it cannot be perturbed")

    def _knows_norms(self, target: Target) -> bool:
        return len(self.norms.get(key_of(target), ())) == len(target.draws)

    def _target(self, plan: Plan, index: int, tensor: torch.Tensor) -> Target:
        name, decision = plan.entries[index].name, plan.report["tensors"][index]
        refuse_special(name, tensor)
        on_device = self.settings.backend == "torch"
        if not self.settings.backend:
            on_device = local_values(tensor).device.type != "cpu" and self.settings.config["method"] == "direct"
        if is_sharded(tensor):
            shards = layout.shard_boxes(name, tensor, decision["view"])
            held = shards[torch.distributed.get_rank()]
        else:
            shards = None
            held = layout.whole_box(tensor.shape, decision["view"])
        return Target(name, tensor, decision, plan.draws[index], on_device, held, shards)


def _digest(targets: list[Target], unmeasured: list[Target]) -> Json:
    """Sums up all else that decides what the ranks exchange."""
    layouts = [(t.name, t.tensor.dtype, t.draws, t.on_device, list(t.shards.values())) for t in targets if t.shards]
    text = repr([layouts, [target.name for target in unmeasured]])
    return {"which parameters to perturb (a digest of them)": hashlib.sha256(text.encode()).hexdigest()[:12]}
