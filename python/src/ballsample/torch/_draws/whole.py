"""Work that needs each matrix whole, also where it is sharded."""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch

from ballsample.torch._model.layout import whole_box
from ballsample.torch._model.ranks import Ranks
from ballsample.torch._model.target import Draw, Target

Examiner = Callable[[Target, Draw, torch.Tensor], Any]


def examine_matrices(targets: list[Target], ranks: Ranks, examine: Examiner) -> dict[str, list[Any]]:
    """Returns, by the tensor's name, what examine says of each matrix that has a draw. Every rank must call it."""
    results: dict[str, list[Any]] = {}
    by_cost = sorted(targets, key=lambda target: -target.draws[0].cost)
    for first in range(0, len(targets), ranks.count):  # in each round, the ranks take a tensor each
        own = {}
        for turn, target in enumerate(by_cost[first : first + ranks.count]):
            values: Any = target.tensor.data
            whole = values.to(target.mesh.device_type).full_tensor() if target.shards else values
            if not target.shards or sorted(target.shards)[turn % len(target.shards)] == torch.distributed.get_rank():
                own[target] = whole
        for of_rank in ranks.share(partial(_examine_all, own, examine)).values():
            results |= of_rank
    return results


def _examine_all(wholes: dict[Target, torch.Tensor], examine: Examiner) -> dict[str, list[Any]]:
    results = {}
    for target, whole in wholes.items():
        box = whole_box(whole.shape, target.decision["view"])
        stack = whole.reshape(box.shape)
        results[target.name] = [examine(target, draw, draw.box.cut_from(stack, box)[0]) for draw in target.draws]
    return results
