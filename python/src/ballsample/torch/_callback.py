"""What the callbacks for Transformers and for Lightning have in common."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import torch
import torch.distributed as dist

from ballsample import _arguments as arguments
from ballsample._helper import Json
from ballsample.torch import _record
from ballsample.torch._guards.block import Block
from ballsample.torch._guards.hooks import AroundMethod
from ballsample.torch._perturber import Perturber
from ballsample.torch._settings import Settings
from ballsample.torch._tracker import Tracker
from ballsample.torch._training.switch import Switch

Scale = float | Callable[[int], float]


class TrainingNoise:
    """A callback's settings, its record in checkpoints, and its hold on a trainer. Pickles of a callback name it."""

    settings: Settings
    scale: Scale
    refresh_every: int | None
    switch: Switch | None
    _remembered: Json
    _tracker: Tracker | None
    _measured_at: int  # the step at which the norms were last measured

    # begin sets these.
    step: Callable[[], int]
    is_training: Callable[[], bool]

    def __init__(self, given: Json) -> None:
        settings, scale, every = Settings.of(given), given["scale"], given["refresh_every"]
        if every is not None and not settings.config["relative"]:
            raise ValueError("refresh_every measures the norms behind relative radii, so it needs relative=True")
        state = {
            "settings": settings,
            "scale": scale if callable(scale) else arguments.finite("scale", scale),
            "refresh_every": None if every is None else arguments.whole("refresh_every", every, least=1),
        }
        self.__setstate__(state | {"_remembered": {}})

    @property
    def perturber(self) -> Perturber | None:
        return None if self._tracker is None else Perturber._of(self._tracker)

    def state(self) -> Json:
        """Returns what a resumed run needs in order to get the same noise."""
        if self._tracker is None:
            return self._remembered
        record = _record.record_of(self._tracker.settings, self._tracker.norms)
        return record | {"measured_at": self._measured_at} if self.refresh_every else record

    def load_state(self, state: Json) -> None:
        if state:
            _record.check(state, self.settings)
        self._remembered = state
        if self._tracker is not None and state:
            self._tracker.restart(self._seed_of(state), _record.norms_of(state, self.settings))
            self._measured_at = state.get("measured_at", self._measured_at)
        if self.switch is not None:
            self.switch.audit.start_again()

    def begin(
        self,
        model: torch.nn.Module,
        wrapped: torch.nn.Module,
        step: Callable[[], int],
        is_training: Callable[[], bool],
        distributed: bool,
    ) -> Switch:
        """Plans the noise. A resumed run keeps the norms, and the chosen seed, of the run's start."""
        self._close_switch()
        self.step, self.is_training = step, is_training
        state = self.state() if step() > 0 else {}
        seeds = [self._seed_of(state)]
        if distributed and dist.is_initialized() and not self.settings.seed_was_given:
            dist.broadcast_object_list(seeds)
        config = self.settings.config | {"seed": seeds[0]}
        settings = dataclasses.replace(self.settings, config=config, through_wrappers=True)
        self._tracker = Tracker(model, settings, _record.norms_of(state, self.settings))
        self._measured_at = state.get("measured_at", max(0, step() - 1))
        self.switch = Switch(self._tracker, wrapped, self)
        return self.switch

    def block(self, step: int) -> Block:
        """Lightning counts each optimizer's steps, so a batch may begin past a multiple of refresh_every."""
        assert self._tracker is not None
        if self.refresh_every and step // self.refresh_every != self._measured_at // self.refresh_every:
            self._tracker.prepare(lambda: {"the call": "refresh"}, refresh=True)
            self._measured_at = step
        scale = arguments.finite(f"scale({step})", self.scale(step)) if callable(self.scale) else self.scale
        return self._tracker.block(step, scale, hides_noise=True)

    def wrap(self, owner: object, name: str, around: Callable[..., Any]) -> None:
        """Passes the calls of a method to around, until end."""
        self._wrappers.callback(AroundMethod(owner, name, around).remove)

    def end(self) -> None:
        self._close_switch()
        self._wrappers.close()

    def _close_switch(self) -> None:
        if self.switch is not None:
            self.switch.close()
        self.switch = None

    def _seed_of(self, state: Json) -> str:
        own = self.settings.config["seed"]
        return str(own if self.settings.seed_was_given else state.get("seed", own))

    def __getstate__(self) -> Json:
        schedule = {"scale": self.scale, "refresh_every": self.refresh_every}
        return {"settings": self.settings, "_remembered": self.state()} | schedule

    def __setstate__(self, state: Json) -> None:
        self.settings = state["settings"]
        self.scale = state.get("scale", 1.0)
        self.refresh_every = state.get("refresh_every")
        self._remembered = state["_remembered"]
        self._tracker = None
        self.switch = None
        self._wrappers = ExitStack()
