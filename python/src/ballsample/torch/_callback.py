"""What the callbacks for Transformers and for Lightning have in common."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import torch
import torch.distributed as dist

from ballsample import _arguments as arguments
from ballsample._helper import Json
from ballsample.torch import _record
from ballsample.torch._guards.block import Block
from ballsample.torch._guards.hooks import AroundMethod
from ballsample.torch._internals import Untraced
from ballsample.torch._model.survey import frozen_copies
from ballsample.torch._perturber import Perturber
from ballsample.torch._settings import Globs, RadiusRules, Settings, TextRules
from ballsample.torch._tracker import Tracker
from ballsample.torch._training.switch import Switch, clean

if torch.__version__ < "2.1":
    raise ImportError(f"a PerturbCallback needs torch 2.1 or later, not {torch.__version__}: use a Perturber")

Scale = float | Callable[[int], float]


class NoiseCallback:
    """What a user sees of either callback."""

    def __init__(
        self,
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
        scale: Scale = 1.0,
        refresh_every: int | None = None,
    ) -> None:
        self._noise = TrainingNoise(dict(locals(), scale=self._scale_for(scale)))

    @property
    def perturber(self) -> Perturber | None:
        """The Perturber in use, for its seed, report and refresh. It is None until training begins."""
        return None if self._noise.tracker is None else Perturber._of(self._noise.tracker)

    def clean(self) -> AbstractContextManager[None]:
        """Shows the clean weights inside a `with` statement.

        A gradient may be taken there, if its forward and its backward pass are both inside. Write to a perturbed
        weight only before a forward pass or after its backward pass, or else exclude that weight.
        """
        if self._noise.switch is not None:
            self._noise.switch.audit.clean_was_asked_for()
        return Untraced(clean())

    def _scale_for(self, given: Scale) -> Scale:
        return given


class TrainingNoise:
    """A callback's settings, its record in checkpoints, and its hold on a trainer. Pickles of a callback name it."""

    # The defaults are for pickles, which hold no tracker or switch, and in an early release no schedule.
    scale: Scale = 1.0
    refresh_every: int | None = None
    tracker: Tracker | None = None
    switch: Switch | None = None
    _wrappers: tuple[AroundMethod, ...] = ()
    # The adapter sets these before begin.
    step: Callable[[], int]
    is_training: Callable[[], bool]

    def __init__(self, given: Json) -> None:
        self.settings, scale, every = Settings.of(given), given["scale"], given["refresh_every"]
        if every is not None and not self.settings.config["relative"]:
            raise ValueError("refresh_every measures the norms behind relative radii, so it needs relative=True")
        self.scale = scale if callable(scale) else arguments.finite("scale", scale)
        self.refresh_every = None if every is None else arguments.whole("refresh_every", every, least=1)
        self._remembered: Json = {}
        self._measured_at = 0  # the step at which the norms were last measured

    def state(self) -> Json:
        """Returns what a resumed run needs in order to get the same noise."""
        if self.tracker is None:
            return self._remembered
        record = _record.record_of(self.tracker.settings, self.tracker.norms)
        return record | {"measured_at": self._measured_at} if self.refresh_every else record

    def load_state(self, state: Json) -> None:
        if state:
            _record.check(state, self.settings)
        self._remembered = state
        if self.tracker is not None and state:
            self.tracker.restart(self._seed_of(state), _record.norms_of(state, self.settings))
            self._measured_at = state.get("measured_at", self._measured_at)

    def begin(self, model: torch.nn.Module, wrapped: torch.nn.Module, distributed: bool, infers_passes: bool) -> Switch:
        """Plans the noise. A resumed run keeps the norms, and the chosen seed, of the run's start."""
        state = self.state() if self.step() > 0 else {}
        seeds = [self._seed_of(state)]
        if distributed and dist.is_initialized() and not self.settings.seed_was_given:
            dist.broadcast_object_list(seeds)
        config = self.settings.config | {"seed": seeds[0]}
        settings = dataclasses.replace(self.settings, config=config, through_wrappers=True, seed_was_given=True)
        self.tracker = Tracker(model, settings, _record.norms_of(state, self.settings))
        if self.refresh_every:  # zeros get their noise at the next refresh, so they need no warning
            self.tracker.told.add("zeros")
        self._measured_at = state.get("measured_at", max(0, self.step() - 1))
        self.switch = Switch(self.tracker, wrapped, self, infers_passes)
        return self.switch

    def block(self, step: int) -> Block:
        """Lightning counts each optimizer's steps, so a batch may begin past a multiple of refresh_every."""
        assert self.tracker is not None
        if self.refresh_every and step // self.refresh_every != self._measured_at // self.refresh_every:
            self.tracker.prepare(lambda: {"the call": "refresh"}, refresh=True)
            self._measured_at = step
        if callable(self.scale):
            block = self.tracker.block(step, arguments.finite(f"scale({step})", self.scale(step)))
        else:
            block = self.tracker.block(step, self.scale, least_full_scale=0)
        block.of_callback = True
        block.watched = block.watched + frozen_copies(self.tracker.tensors(), self.tracker.perturbed)
        return block

    def wrap(self, owner: object, name: str, around: Callable[..., Any]) -> None:
        """Passes the calls of a method to around, until end."""
        self._wrappers += (AroundMethod(owner, name, around),)

    def end(self) -> None:
        if self.switch is not None:
            self.switch.close()
        for wrapper in self._wrappers:
            wrapper.remove()
        self.switch, self._wrappers = None, ()

    def _seed_of(self, state: Json) -> str:
        own = self.settings.config["seed"]
        return str(own if self.settings.seed_was_given else state.get("seed", own))

    def __getstate__(self) -> Json:
        schedule = {"scale": self.scale, "refresh_every": self.refresh_every}
        return {"settings": self.settings, "_remembered": self.state()} | schedule
