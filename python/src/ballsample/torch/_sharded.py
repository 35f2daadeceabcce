"""Noise for DTensors. One rank of the mesh, the owner, makes each draw, and sends the others their parts.

Every rank works out the same schedule and goes through it in order, so each send meets its receive.
A rank that fails keeps exchanging to the end, and raises then: otherwise the others would wait for ever.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import torch
import torch.distributed as dist

from ballsample._helper import Json
from ballsample.torch import _direct, _go_backend
from ballsample.torch._survey import local_values
from ballsample.torch._target import Box, Draw, Target
from ballsample.torch._weights import Matrices


class Job(NamedTuple):
    target: Target
    draw: Draw
    owner: int

    def parts(self) -> dict[int, Box]:
        """Returns the part of the draw that each rank holds, for those that hold any."""
        overlaps = {rank: self.draw.box.overlap(box) for rank, box in (self.target.shards or {}).items()}
        return {rank: box for rank, box in overlaps.items() if box.size > 0}

    def empty(self, box: Box, dtype: torch.dtype) -> torch.Tensor:
        """Returns room for a box, on the device through which the mesh communicates."""
        tensor: Any = self.target.tensor
        return torch.empty(box.shape, dtype=dtype, device=tensor.device_mesh.device_type)


def schedule(draws: list[tuple[Target, Draw]]) -> list[Job]:
    """Gives each draw, the dearest first, to the rank of its mesh that has the least to do so far.

    The jobs of a mesh are listed in the order in which they should finish, so that no rank waits long for a part.
    """
    by_mesh: dict[tuple[int, ...], list[tuple[Target, Draw]]] = {}
    for target, draw in draws:
        by_mesh.setdefault(tuple(sorted(target.shards or ())), []).append((target, draw))
    jobs = []
    for ranks, of_mesh in by_mesh.items():
        loads = [(0.0, rank) for rank in ranks]
        timed = []
        for target, draw in sorted(of_mesh, key=lambda pair: -pair[1].cost):
            load, owner = heapq.heappop(loads)
            heapq.heappush(loads, (load + draw.cost, owner))
            timed.append((load + draw.cost, Job(target, draw, owner)))
        jobs += [job for _, job in sorted(timed, key=lambda pair: pair[0])]
    return jobs


class _FirstError:
    """Skips local work once some has failed, and keeps the error for the end."""

    def __init__(self) -> None:
        self._error: Exception | None = None

    def attempt(self, work: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return work(*arguments) if self._error is None else None
        except Exception as error:
            self._error = error
            return None

    def reraise(self) -> None:
        if self._error is not None:
            raise self._error


class _Drawer:
    """Makes this rank's draws, one ahead of their use."""

    def __init__(self, jobs: list[Job], settings: Json) -> None:
        self._jobs = jobs
        self._settings = settings
        self._next = 0
        self._ready: torch.Tensor | None = None
        by_go = [(job.target, job.draw) for job in jobs if not job.target.on_device]
        self._source = _go_backend.Source(by_go, settings, whole=True)
        self._read = 0

    def work_ahead(self) -> None:
        """Gets the next draw under way. The helper, once started, does that by itself."""
        if self._ready is not None or self._next == len(self._jobs):
            return
        target, draw, _ = self._jobs[self._next]
        if target.on_device:
            device = local_values(target.tensor).device
            seed, step = int(self._settings["seed"]), self._settings["draw"]
            self._ready = _direct.sample(draw, device, target.noise_dtype, seed, step)
        else:
            self._source.start()

    def take(self) -> torch.Tensor:
        self.work_ahead()
        target, draw, _ = self._jobs[self._next]
        noise, self._ready = self._ready, None
        self._next += 1
        if noise is None:
            noise = torch.empty(draw.box.shape, dtype=target.noise_dtype, device="cpu")
            self._source.read(self._read, noise[0])
            self._read += 1
        return noise


def add_draws(targets: list[Target], settings: Json) -> None:
    """Perturbs this rank's shards. The settings are the seed, draw, method and workers."""
    draws = [(t, draw) for t in targets for draw in (_direct.stacked_draws(t) if t.on_device else t.draws)]
    jobs = schedule([(target, draw) for target, draw in draws if any(draw.radii)])
    me = dist.get_rank()
    drawer = _Drawer([job for job in jobs if job.owner == me], settings)
    adder, errors = _direct.Adder(), _FirstError()

    def add(job: Job, box: Box, noise: torch.Tensor) -> None:
        with _shard_of(job.target, box) as weights:
            if job.target.on_device:
                adder.add(job.target, job.draw, box, weights, noise.to(weights.device))
            else:
                _go_backend.add_noise(job.target, job.draw, weights[0], noise[0], settings["workers"])

    sending: list[tuple[Any, torch.Tensor]] = []
    for job in jobs:
        errors.attempt(drawer.work_ahead)
        parts = job.parts()
        if job.owner == me:
            _wait_for(sending)  # so that only one draw is in the post
            whole = errors.attempt(drawer.take)
            sending = [_send_part(job, whole, box, rank) for rank, box in parts.items() if rank != me]
            if me in parts and whole is not None:
                errors.attempt(add, job, parts[me], parts[me].cut_from(whole, job.draw.box))
            del whole
        elif me in parts:
            part = job.empty(parts[me], job.target.noise_dtype)
            dist.recv(part, job.owner)
            errors.attempt(add, job, parts[me], part)
    _wait_for(sending)
    errors.attempt(adder.finish)
    errors.reraise()


@contextmanager
def _shard_of(target: Target, box: Box) -> Iterator[torch.Tensor]:
    matrices = Matrices(target)
    yield box.cut_from(matrices.values, target.held)
    matrices.finish()


def _send_part(job: Job, whole: torch.Tensor | None, box: Box, rank: int) -> tuple[Any, torch.Tensor]:
    """Sends anything at all if the draw failed, since the receiver will undo what it adds."""
    part = job.empty(box, job.target.noise_dtype)
    if whole is None:
        part.zero_()
    else:
        view = box.cut_from(whole, job.draw.box)
        part = view if view.is_contiguous() and view.device == part.device else part.copy_(view)
    return dist.isend(part, rank), part


def _wait_for(sending: list[tuple[Any, torch.Tensor]]) -> None:
    while sending:
        request, _ = sending.pop()
        request.wait()


def spectral_norms(targets: list[Target], workers: int) -> dict[tuple[str, Box], float]:
    """Returns the norms of the matrices that this rank owns, each gathered from its shards."""
    me = dist.get_rank()
    norms = {}
    errors = _FirstError()
    gathered: list[tuple[Job, torch.Tensor]] = []

    def measure() -> None:
        while gathered:
            job, whole = gathered.pop()
            norms[job.target.name, job.draw.box] = errors.attempt(_go_backend.spectral_norm, whole[0], workers)

    for job in schedule([(target, draw) for target in targets for draw in target.draws]):
        senders = {box: rank for rank, box in job.parts().items()}  # one for each set of replicas
        if job.owner == me:
            measure()  # only now, so that the owners of a round measure at the same time
            gathered.append((job, job.empty(job.draw.box, job.target.tensor.dtype)))
        for box, sender in senders.items():
            if me not in (sender, job.owner):
                continue
            part = job.empty(box, job.target.tensor.dtype)
            if me == sender:
                part.copy_(box.cut_from(Matrices(job.target).values, job.target.held))
            if me != job.owner:
                dist.send(part, job.owner)
                continue
            if me != sender:
                dist.recv(part, sender)
            box.cut_from(gathered[-1][1], job.draw.box).copy_(part)
    measure()
    errors.reraise()
    return norms
