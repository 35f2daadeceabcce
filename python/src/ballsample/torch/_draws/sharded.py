"""Noise for DTensors. One rank of the mesh, the owner, makes each draw, and sends the others their parts.

Every rank works out the same schedule and goes through it in order, so each send meets its receive.
A rank that fails keeps exchanging to the end, and raises then: otherwise the others would wait for ever.

Parts travel on the mesh's own groups, whose backend suits its device. Those join only the ranks of one
line of the mesh, so on a mesh of several dimensions a part may be passed on by others.
"""

import functools
import heapq
import itertools
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import torch
import torch.distributed as dist

from ballsample._helper import Json
from ballsample.torch._draws import direct, go_backend
from ballsample.torch._model.target import Box, Draw, Target
from ballsample.torch._model.weights import empty

Peer = tuple[int, Any]  # a rank, and the group in which we reach it


class Job(NamedTuple):
    target: Target
    draw: Draw
    owner: int

    def parts(self) -> dict[int, Box]:
        """Returns the part of the draw that each rank holds, for those that hold any."""
        overlaps = {rank: self.draw.box.overlap(box) for rank, box in (self.target.shards or {}).items()}
        return {rank: box for rank, box in overlaps.items() if box.size > 0}

    def hops(self, destination: int) -> tuple[Peer | None, Peer | None]:
        """Returns whom this rank gets a part from, and whom it gives it to, on its way from the owner."""
        coordinates, ranks = _map_of(self.target.mesh)
        me, place = dist.get_rank(), list(coordinates[self.owner])
        before = after = None
        for dim, wanted in enumerate(coordinates[destination]):
            sender = ranks[tuple(place)]
            place[dim] = wanted
            receiver = ranks[tuple(place)]
            if sender != receiver == me:
                before = sender, self.target.mesh.get_group(dim)
            elif receiver != sender == me:
                after = receiver, self.target.mesh.get_group(dim)
        return before, after


@functools.lru_cache(maxsize=16)
def _map_of(mesh: Any) -> tuple[dict[int, tuple[int, ...]], dict[tuple[int, ...], int]]:
    """Returns each rank's coordinates, and the reverse."""
    ranks = dict(zip(itertools.product(*map(range, mesh.shape)), mesh.mesh.flatten().tolist(), strict=True))
    return {rank: place for place, rank in ranks.items()}, ranks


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


class _Exchange:
    """This rank's side of a step's jobs."""

    def __init__(self, jobs: list[Job], settings: Json) -> None:
        self._me = dist.get_rank()
        self._jobs = jobs
        self._settings = settings
        self._to_draw = deque(job for job in jobs if job.owner == self._me)
        by_go = [(job.target, job.draw) for job in self._to_draw if not job.target.on_device]
        self._source = go_backend.Source(by_go, settings, whole=True)
        self._drawn: torch.Tensor | None = None  # the torch backend's next draw
        self._error: Exception | None = None
        self._sending: list[tuple[Any, torch.Tensor]] = []

    def run(self) -> None:
        for job in self._jobs:
            self._attempt(self._work_ahead)
            if job.owner == self._me:
                self._deal_out(job)
            else:
                self._receive(job)
        self._finish_sending()
        if self._error is not None:
            raise self._error

    def _attempt(self, work: Callable[..., None], *arguments: Any) -> None:
        """Skips local work once some has failed, and keeps the error for the end."""
        try:
            if self._error is None:
                work(*arguments)
        except Exception as error:
            self._error = error

    def _receive(self, job: Job) -> None:
        for rank, box in job.parts().items():
            before, after = job.hops(rank)
            if before is None:
                continue
            part = empty(box.shape, job.target.noise_dtype, job.target.mesh.device_type)
            dist.recv(part, *before)
            if after is None:
                self._attempt(self._add, job, box, part)
            else:
                dist.send(part, *after)

    def _work_ahead(self) -> None:
        """Gets this rank's next draw under way. The helper, once started, does that by itself."""
        if self._drawn is not None or not self._to_draw:
            return
        target, draw, _ = self._to_draw[0]
        if target.on_device:
            seed, step = int(self._settings["seed"]), self._settings["draw"]
            self._drawn = direct.sample(draw, target.device, target.noise_dtype, seed, step)
        elif not self._source.started:
            self._source.start()

    def _deal_out(self, job: Job) -> None:
        self._finish_sending()  # so that only one draw is in the post
        target, draw, _ = self._to_draw.popleft()
        whole, self._drawn = self._drawn, None
        if whole is None:  # after an error, we send whatever this holds, and the receivers undo it
            whole = empty(draw.box.shape, target.noise_dtype, "cpu")
            self._attempt(self._source.read, target, draw, whole[0])
        parts = job.parts()
        for rank, box in parts.items():
            _, after = job.hops(rank)
            if after is not None:
                part = box.cut_from(whole, draw.box).to(target.mesh.device_type).contiguous()
                self._sending.append((dist.isend(part, *after), part))
        if self._me in parts:
            self._attempt(self._add, job, parts[self._me], parts[self._me].cut_from(whole, draw.box))

    def _add(self, job: Job, box: Box, noise: torch.Tensor) -> None:
        if job.target.on_device:
            direct.add(job.target, job.draw, box, noise.to(job.target.device))
        else:
            go_backend.add(job.target, job.draw, box, noise, self._settings["workers"])

    def _finish_sending(self) -> None:
        while self._sending:
            request, _ = self._sending.pop()
            request.wait()


def add_draws(targets: list[Target], settings: Json) -> None:
    """Perturbs this rank's shards. The settings are the seed, draw, method and workers."""
    draws = [(t, draw) for t in targets for draw in (direct.stacked_draws(t) if t.on_device else t.fresh_draws)]
    _Exchange(schedule([(target, draw) for target, draw in draws if any(draw.radii)]), settings).run()
