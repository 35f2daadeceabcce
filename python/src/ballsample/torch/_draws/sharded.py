"""Noise for DTensors. One rank of the mesh, the owner, makes each draw, and sends the others their parts.

Every rank works out the same schedule and goes through it in order, so each send meets its receive.
A rank that fails keeps exchanging to the end, and raises then: otherwise the others would wait for ever.

Parts travel on the mesh's own groups, whose backend suits its device. Those join only the ranks of one
line of the mesh, so on a mesh of several dimensions a part may be passed on by others.
"""

from __future__ import annotations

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
from ballsample.torch._model.survey import local_values
from ballsample.torch._model.target import Box, Draw, Target
from ballsample.torch._model.weights import Matrices, empty


class Peer(NamedTuple):
    rank: int
    group: Any


class Job(NamedTuple):
    target: Target
    draw: Draw
    owner: int

    def parts(self) -> dict[int, Box]:
        """Returns the part of the draw that each rank holds, for those that hold any, from the top down."""
        overlaps = {rank: self.draw.box.overlap(box) for rank, box in (self.target.shards or {}).items()}
        ordered = sorted(overlaps.items(), key=lambda part: part[1].rows.start)
        return {rank: box for rank, box in ordered if box.size > 0}

    @property
    def mesh(self) -> Any:
        tensor: Any = self.target.tensor
        return tensor.device_mesh

    @property
    def device(self) -> str:
        """The kind of device through which the mesh communicates."""
        return str(self.mesh.device_type)

    def hops(self, source: int, destination: int) -> tuple[Peer | None, Peer | None]:
        """Returns whom this rank gets a part from, and whom it gives it to, on its way between two ranks."""
        coordinates, ranks = _map_of(self.mesh)
        me, place = dist.get_rank(), list(coordinates[source])
        before = after = None
        for dim, wanted in enumerate(coordinates[destination]):
            sender = ranks[tuple(place)]
            place[dim] = wanted
            receiver = ranks[tuple(place)]
            if sender != receiver == me:
                before = Peer(sender, self.mesh.get_group(dim))
            elif receiver != sender == me:
                after = Peer(receiver, self.mesh.get_group(dim))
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


class _Room:
    """Memory that one job after another uses, since new pages cost as much as the transfer itself."""

    def __init__(self) -> None:
        self._flat = torch.empty(0, device="cpu")

    def take(self, box: Box, dtype: torch.dtype, device: str) -> torch.Tensor:
        if self._flat.numel() < box.size or (self._flat.dtype, self._flat.device.type) != (dtype, device):
            self._flat = empty(box.size, dtype, device)
        return self._flat[: box.size].view(box.shape)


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
        self._adder = direct.Adder()
        self._errors = _FirstError()
        self._outgoing, self._incoming = _Room(), _Room()
        self._sending: list[tuple[Any, torch.Tensor]] = []

    def run(self) -> None:
        for job in self._jobs:
            self._errors.attempt(self._work_ahead)
            if job.owner == self._me:
                self._deal_out(job)
            else:
                self._receive(job)
        self._finish_sending()
        self._errors.attempt(self._adder.finish)
        self._errors.reraise()

    def _receive(self, job: Job) -> None:
        for rank, box in job.parts().items():
            before, after = job.hops(job.owner, rank)
            if before is None:
                continue
            part = self._incoming.take(box, job.target.noise_dtype, job.device)
            dist.recv(part, *before)
            if after is None:
                self._errors.attempt(self._add, job, box, part)
            else:
                dist.send(part, *after)

    def _work_ahead(self) -> None:
        """Gets this rank's next draw under way. The helper, once started, does that by itself."""
        if self._drawn is not None or not self._to_draw:
            return
        target, draw, _ = self._to_draw[0]
        if target.on_device:
            device = local_values(target.tensor).device
            seed, step = int(self._settings["seed"]), self._settings["draw"]
            self._drawn = direct.sample(draw, device, target.noise_dtype, seed, step)
        else:
            self._source.start()

    def _deal_out(self, job: Job) -> None:
        """Takes the draw in bands of rows, which is the order in which the helper gives it."""
        self._finish_sending()  # so that only one draw is in the post
        whole, self._drawn = self._drawn, None
        self._to_draw.popleft()
        from_helper = not job.target.on_device
        if whole is None:  # after an error, we send whatever this holds, and the receivers undo it
            whole = self._outgoing.take(job.draw.box, job.target.noise_dtype, "cpu")
        parts = job.parts()
        for rows in sorted({box.rows for box in parts.values()}, key=lambda rows: rows.start):
            band = job.draw.box._replace(rows=rows)
            holders = {rank: box for rank, box in parts.items() if box.rows == rows}
            if from_helper and list(holders) == [self._me]:
                self._errors.attempt(self._add, job, band, None)
                continue
            if from_helper:
                self._errors.attempt(self._source.read, job.draw, rows.start, band.cut_from(whole, job.draw.box)[0])
            for rank, box in holders.items():
                _, after = job.hops(self._me, rank)
                if after is not None:
                    part = box.cut_from(whole, job.draw.box).to(job.device).contiguous()
                    self._sending.append((dist.isend(part, *after), part))
            if self._me in holders:
                self._errors.attempt(self._add, job, parts[self._me], parts[self._me].cut_from(whole, job.draw.box))

    def _add(self, job: Job, box: Box, noise: torch.Tensor | None) -> None:
        """Adds the noise for a box of our shard. With None, the helper still holds it."""
        target, draw, _ = job
        matrices = Matrices(target)
        weights = box.cut_from(matrices.values, target.held)
        if noise is None:
            self._source.add(target, draw, box.rows.start, weights[0])
        elif target.on_device:
            self._adder.add(target, draw, box, weights, noise.to(weights.device))
        else:
            go_backend.add_noise(target, draw, weights[0], noise[0], self._settings["workers"])
        matrices.finish()

    def _finish_sending(self) -> None:
        while self._sending:
            request, _ = self._sending.pop()
            request.wait()


def add_draws(targets: list[Target], settings: Json) -> None:
    """Perturbs this rank's shards. The settings are the seed, draw, method and workers."""
    draws = [(t, draw) for t in targets for draw in (direct.stacked_draws(t) if t.on_device else t.fresh_draws)]
    _Exchange(schedule([(target, draw) for target, draw in draws if any(draw.radii)]), settings).run()


def measure_whole(targets: list[Target], size_of: Callable[[torch.Tensor], Json]) -> dict[tuple[str, Box], Json]:
    """Returns the sizes of the matrices that this rank owns, each gathered from its shards."""
    me = dist.get_rank()
    sizes = {}
    errors = _FirstError()
    gathered: list[tuple[Job, torch.Tensor]] = []

    def measure() -> None:
        while gathered:
            job, whole = gathered.pop()
            sizes[job.target.name, job.draw.box] = errors.attempt(size_of, whole[0])

    for job in schedule([(target, draw) for target in targets for draw in target.draws]):
        dtype = job.target.tensor.dtype
        senders = {box: rank for rank, box in job.parts().items()}  # one for each set of replicas
        if job.owner == me:
            measure()  # only now, so that the owners of a round measure at the same time
            gathered.append((job, torch.empty(job.draw.box.shape, dtype=dtype, device=job.device)))
        for box, sender in senders.items():
            before, after = job.hops(sender, job.owner)
            if me != sender and before is None:
                continue
            part = torch.empty(box.shape, dtype=dtype, device=job.device)
            if before is None:
                part.copy_(box.cut_from(Matrices(job.target).values, job.target.held))
            else:
                dist.recv(part, *before)
            if after is None:
                box.cut_from(gathered[-1][1], job.draw.box).copy_(part)
            else:
                dist.send(part, *after)
    measure()
    errors.reraise()
    return sizes
