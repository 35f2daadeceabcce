"""The processes that hold a sharded model between them, and how they stay in step."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import torch
import torch.distributed as dist

from ballsample._helper import Json
from ballsample.torch._model.survey import is_sharded

T = TypeVar("T")


class WeightOverflow(ValueError):
    """A perturbed weight does not fit its type."""


class Ranks:
    """All the ranks on the meshes of some tensors. For a model that is not sharded, this process alone."""

    def __init__(self, tensors: Iterable[Any]) -> None:
        meshes = dict.fromkeys(tensor.device_mesh for tensor in tensors if is_sharded(tensor))
        groups = [mesh.get_group(dim) for mesh in meshes if mesh.get_coordinate() for dim in range(mesh.ndim)]
        self._groups = list({tuple(dist.get_process_group_ranks(group)): group for group in groups}.values())
        self.sharded = bool(meshes)
        self.count = 1  # known after the first exchange

    def share(self, compute: Callable[[], T]) -> dict[int, T]:
        """Runs compute, and returns every rank's result. If it fails on any rank, all of them raise.

        A rank that raised alone would leave the others waiting for it at their next exchange.
        """
        if not self.sharded:
            return {0: compute()}
        error = None
        try:
            outcome: Any = compute()
        except Exception as caught:
            error = caught
            # The other ranks get it in a form that any can unpickle.
            kind = next((kind for kind in (WeightOverflow, ValueError) if isinstance(caught, kind)), RuntimeError)
            outcome = kind(str(caught) if type(caught) is kind else f"{type(caught).__name__}: {caught}")
        outcomes = self._gather(outcome)
        self.count = len(outcomes)
        if error is not None:
            raise error
        for rank, outcome in outcomes.items():
            if isinstance(outcome, Exception):
                raise type(outcome)(f"on rank {rank}: {outcome}")
        return outcomes

    def agree(self, describe: Callable[[], Json]) -> None:
        """Raises on every rank unless all give the same description."""
        (first, want), *others = self.share(describe).items()
        for rank, got in others:
            for key in want:
                if got.get(key) != want[key]:
                    both = f"{want[key]!r:.200} on rank {first}, and {got.get(key)!r:.200} on rank {rank}"
                    raise ValueError(f"the ranks disagree about {key}: it is {both}; all must make the same calls")

    def _gather(self, value: object) -> dict[int, Any]:
        """Spreads the values along one axis of the mesh after another, so that no new group is needed."""
        known = {dist.get_rank(): value}
        for group in self._groups:
            received: list[Any] = [None] * dist.get_world_size(group)
            with torch.inference_mode(False):
                dist.all_gather_object(received, known, group)
            known = {rank: value for values in received for rank, value in values.items()}
        return dict(sorted(known.items()))
