"""What the callbacks for Transformers and for Lightning have in common."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any

import torch
import torch.distributed as dist

from ballsample._helper import Json
from ballsample.torch._block import Block
from ballsample.torch._perturber import Perturber
from ballsample.torch._planner import Planner
from ballsample.torch._ranks import Ranks
from ballsample.torch._settings import Settings


class TrainingNoise:
    """Keeps the noise on a model during its training passes, and off at all other times.

    The passes of one optimizer step share one draw, which is set aside between them.
    """

    def __init__(self, radius: float, seed: int | None, keywords: Json) -> None:
        try:
            bound = inspect.signature(Perturber).bind(None, radius, seed, **keywords)
        except TypeError as error:
            raise TypeError(f"PerturbCallback takes the keywords of Perturber, and {error}") from None
        bound.apply_defaults()
        self.settings = Settings.of(bound.arguments)
        self._planner: Planner | None = None
        self._remembered: Json = {}
        self._open: Block | None = None
        self._set_aside: Block | None = None
        self._step = 0

    @property
    def perturber(self) -> Perturber | None:
        return None if self._planner is None else Perturber._of(self._planner)

    def state(self) -> Json:
        """Returns what a resumed run needs in order to get the same noise. Checkpoints store this, as JSON."""
        if self._planner is None:
            return self._remembered
        norms = [[name, list(shape), values] for (name, shape), values in self._planner.norms.items()]
        return {"version": 1, "seed": self._planner.settings.config["seed"], "norms": norms}

    def load_state(self, state: Json) -> None:
        self._remembered = state
        self._planner = None

    def begin(self, model: torch.nn.Module, resumed: bool, distributed: bool) -> None:
        """Plans the noise. A resumed run keeps the norms, and the chosen seed, of the run's start."""
        self.abandon()
        state = self.state() if resumed else {}
        settings = dataclasses.replace(self.settings, config=dict(self.settings.config), through_wrappers=True)
        if not settings.seed_was_given:
            seeds = [state.get("seed", settings.config["seed"])]
            if distributed and dist.is_initialized():
                dist.broadcast_object_list(seeds)
            settings.config["seed"] = seeds[0]
        norms = {(name, tuple(shape)): values for name, shape, values in state.get("norms", ())}
        self._planner = Planner(model, settings, norms)
        self._planner.prepare(lambda: {"the call": "PerturbCallback"})

    def enter(self, step: int) -> None:
        """Puts the step's noise on the model, before a forward pass."""
        planner = self._planner
        assert planner is not None
        if self._open is not None:
            return
        if self._set_aside is not None and step == self._step:
            ranks = Ranks(planner.tensors().values())
            if all(ranks.share(self._set_aside.can_resume).values()):
                self._set_aside.resume()
                self._open, self._set_aside = self._set_aside, None
                return
        self._set_aside = None
        self._step = step
        self._open = planner.step("a block", step, 1.0).open_block(planner.model, planner.settings.restore_buffers)

    def leave(self, more_to_come: bool) -> None:
        """Takes it off, after a backward pass. more_to_come says whether the step may have further passes."""
        if self._open is not None:
            self._open.leave(keep_noise=more_to_come)
            self._set_aside, self._open = self._open, None
        if not more_to_come:
            self._set_aside = None

    def abandon(self) -> None:
        """Takes it off after an error, or at the end."""
        if self._open is not None:
            self._open.abandon()
        self._open = self._set_aside = None

    def __getstate__(self) -> Json:
        return vars(self) | {"_planner": None, "_remembered": self.state(), "_open": None, "_set_aside": None}


class AroundMethod:
    """Stands in for a method of one object, and passes each call to a function that also gets the method."""

    def __init__(self, owner: object, name: str, around: Callable[..., Any]) -> None:
        self._owner = owner
        self._name = name
        self._method = getattr(owner, name)
        self._was_own = name in vars(owner)
        self._around: Callable[..., Any] | None = around
        setattr(owner, name, self)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self._around is None:
            return self._method(*args, **kwargs)
        return self._around(self._method, *args, **kwargs)

    def remove(self) -> None:
        """If something else has wrapped the method since, this stays in place and only passes calls on."""
        self._around = None
        if vars(self._owner).get(self._name) is not self:
            return
        if self._was_own:
            setattr(self._owner, self._name, self._method)
        else:
            delattr(self._owner, self._name)
