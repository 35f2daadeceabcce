"""Which box of a tensor's matrices each rank holds."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import torch
import torch.distributed as dist

from ballsample.torch._internals import STRIDED_SHARD
from ballsample.torch._model.survey import local_values
from ballsample.torch._model.target import Box


@functools.lru_cache(maxsize=1024)
def whole_box(shape: tuple[int, ...], view: str) -> Box:
    return Box(*(range(math.prod(shape[axes])) for axes in _axes(len(shape), view)))


def _axes(rank: int, view: str) -> tuple[slice, slice, slice]:
    """Returns the axes of a tensor that count its matrices, their rows and their columns."""
    rows, cols = {"first": (0, 1), "last": (0, rank - 1), "stack": (rank - 2, rank - 1)}[view]
    return slice(0, rows), slice(rows, cols), slice(cols, rank)


def shard_boxes(name: str, tensor: Any, view: str) -> dict[int, Box]:
    """Returns the box of each rank on a DTensor's mesh. Ranks that are replicas have the same box."""
    mesh, shape, own = tensor.device_mesh, tensor.shape, tuple(local_values(tensor).shape)
    if not mesh.get_coordinate():
        raise ValueError(f"{name} lies on a mesh that this rank is not part of")
    cuts = _cuts(name, tensor.placements, mesh.shape)
    boxes = {}
    for rank, places in _places_in_groups(mesh).items():
        spans = [range(size) for size in shape]
        for mesh_dim, axis in cuts:
            spans[axis] = _chunk(spans[axis], mesh.shape[mesh_dim], places[mesh_dim])
        expected = tuple(map(len, spans))
        if rank == dist.get_rank() and own != expected and (math.prod(own), math.prod(expected)) != (0, 0):
            raise ValueError(f"{name} has a shard of shape {own}, where its placements call for {expected}")
        boxes[rank] = Box(*(_flatten(name, spans[axes], shape[axes]) for axes in _axes(len(shape), view)))
    return boxes


def _places_in_groups(mesh: Any) -> dict[int, list[int]]:
    """Returns each rank's place in its group, along each dimension of the mesh.

    Shards are gathered in that order. It is not the mesh's own, since a group usually sorts its ranks.
    """
    ranks, own = mesh.mesh, list(mesh.get_coordinate())
    places = []
    for dim in range(mesh.ndim):
        own_line = ranks[(*own[:dim], slice(None), *own[dim + 1 :])].tolist()
        keeps_order = dist.get_process_group_ranks(mesh.get_group(dim)) == own_line != sorted(own_line)
        keys = torch.arange(ranks.numel(), device="cpu").view(ranks.shape) if keeps_order else ranks
        places.append(keys.argsort(dim).argsort(dim).flatten())
    return dict(zip(ranks.flatten().tolist(), torch.stack(places, 1).tolist(), strict=True))


def _cuts(name: str, placements: Sequence[Any], mesh_shape: Sequence[int]) -> list[tuple[int, int]]:
    """Lists the mesh dimensions that cut the tensor, each with the axis that it cuts, in the order of cutting.

    That is from left to right, except where FSDP cuts the pieces that tensor parallelism has made of the same axis.
    torch calls that a strided shard, whose split factor is the number of those pieces.
    """
    cuts: list[tuple[int, int]] = []
    for mesh_dim, placement in reversed(list(enumerate(placements))):
        kind = type(placement).__name__
        pieces = math.prod(mesh_shape[dim] for dim, axis in cuts if axis == getattr(placement, "dim", None))
        if kind == "Shard" or (kind == STRIDED_SHARD and placement.split_factor == 1):
            cuts.insert(0, (mesh_dim, placement.dim))
        elif kind == STRIDED_SHARD and placement.split_factor == pieces:
            cuts.append((mesh_dim, placement.dim))
        elif kind != "Replicate":
            raise ValueError(f"{name} has the placement {placement!r}, and only Shard and Replicate are supported")
    return cuts


def _chunk(span: range, count: int, index: int) -> range:
    """Cuts as torch.chunk does, so the last pieces may be short or empty."""
    length = -(-len(span) // count)
    return span[index * length : (index + 1) * length]


def _flatten(name: str, spans: list[range], sizes: Sequence[int]) -> range:
    """Returns the indices that some axes' spans become when the axes are merged into one."""
    count = math.prod(map(len, spans))
    first = last = 0
    for span, size in zip(spans, sizes, strict=True):
        first = first * size + span.start
        last = last * size + span.stop - 1
    if count > 0 and last - first + 1 != count:
        raise ValueError(f"{name} is cut along an inner axis, so a shard is not a block of its matrices: cut the first")
    return range(first, first + count)
