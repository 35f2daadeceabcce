"""The Go backend: the helper draws the noise and adds it, with the command's own code.

The weights pass through the shared memory a few megabytes at a time. Meanwhile the helper goes on with the next draws.
"""

from __future__ import annotations

import ctypes
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import torch

from ballsample._arena import Arena, Bytes
from ballsample._helper import Json, call, reserved
from ballsample.torch._model.survey import type_name
from ballsample.torch._model.target import Box, Draw, Target
from ballsample.torch._model.weights import Matrices

# Enough to repay a request, and little enough to stay in the cache that the two processes share.
_WINDOW_BYTES = 8 << 20
_ALIGNMENT = 64
_SAMPLE_SIZE = 1 << 14
_SAMPLE_STRIDE = 2654435761  # a prime, whose multiples spread over a matrix of any size

_numbers = itertools.count(1)
_pools: WeakValueDictionary[str, Pool] = WeakValueDictionary()


class Window(NamedTuple):
    """Some rows of a matrix, as cmd/ballsample/internal/helper/noise.go takes them: weights, noise or both."""

    target: Target
    description: Json
    tensors: dict[str, torch.Tensor]  # by their roles, the weights first
    finish: Callable[[], None] | None = None  # to be called once the result is stored


class Source:
    """The draws of one step, which must be read in their order."""

    def __init__(self, draws: list[tuple[Target, Draw]], settings: Json, whole: bool = False) -> None:
        self.name = str(next(_numbers))
        self.started = False
        self._indices = {id(draw): i for i, (_, draw) in enumerate(draws)}
        self.step: Json = settings | {"whole": whole, "matrices": [_describe(target, draw) for target, draw in draws]}

    def start(self) -> None:
        """Has the helper begin to draw. Reading would do that too."""
        _request([], self, self.step["workers"])

    def place(self, draw: Draw, row: int) -> Json:
        """Tells the helper where a row of a draw lies."""
        return {"matrix": self._indices[id(draw)], "first": row * len(draw.box.cols)}

    def read(self, target: Target, draw: Draw, noise: torch.Tensor) -> None:
        """Stores a whole draw in a matrix."""
        kind = {"dtype": type_name(noise.dtype)}
        windows = [Window(target, kind | self.place(draw, row), {"noise": band}) for row, band in _bands(noise)]
        _exchange(windows, self, self.step["workers"])


def add_draws(targets: list[Target], settings: Json) -> None:
    """Adds their fresh draws to tensors that this process holds whole. The settings are Go's noise.Step."""
    targets = sorted((target for target in targets if target.fresh_draws), key=lambda target: -target.draws[0].cost)
    source = Source([(target, draw) for target in targets for draw in target.fresh_draws], settings)
    with reserved():  # the helper has one source at a time
        windows = _sums({t: t.fresh_draws for t in targets}, lambda _target, draw, _box, row: source.place(draw, row))
        _exchange(windows, source, settings["workers"])


class Pool:
    """Stands for the shared draws that the helper keeps, for as long as this exists."""

    def __init__(self) -> None:
        self.name = str(next(_numbers))
        _pools[self.name] = self

    def add_draws(self, targets: list[Target], settings: Json) -> None:
        """Adds their shared draws to tensors, or to the shards of them that this process holds."""

        def place(target: Target, draw: Draw, box: Box, row: int) -> Json:
            corner = {"row": box.rows.start - draw.box.rows.start + row, "col": box.cols.start - draw.box.cols.start}
            part = {"pool": self.name, "step": settings, "matrix": _describe(target, draw), "width": len(box.cols)}
            return {"shared": part | corner}

        _exchange(_sums({target: target.shared_draws for target in targets}, place), None, settings["workers"])


def _sums(draws: dict[Target, list[Draw]], place: Callable[[Target, Draw, Box, int], Json]) -> Iterator[Window]:
    """Yields the windows that add some draws to what this process holds of their tensors."""
    for target in draws:
        if parts := target.own_parts(draws[target]):
            matrices = Matrices(target)
            *others, last = (
                Window(target, _sum_of(target, draw) | place(target, draw, box, row), {"weights": band})
                for draw, box in parts
                for row, band in _bands(matrices[box][0])
            )
            yield from others
            yield last._replace(finish=matrices.finish)


def sample(target: Target, draw: Draw, settings: Json) -> torch.Tensor:
    """Returns a whole draw, on the CPU."""
    noise = torch.empty(draw.box.shape, dtype=target.noise_dtype, device="cpu")
    with reserved():
        Source([(target, draw)], settings, whole=True).read(target, draw, noise[0])
    return noise


def add(target: Target, draw: Draw, box: Box, noise: torch.Tensor, workers: int) -> None:
    """Adds the part in box of a draw that has left the helper. The noise has the box's shape."""
    matrices, description = Matrices(target), _sum_of(target, draw)
    bands = [{"weights": band, "noise": noise[0, row:][: len(band)]} for row, band in _bands(matrices[box][0])]
    _exchange([Window(target, description, band) for band in bands], None, workers)
    matrices.finish()


def size_of(target: Target, draw: Draw, matrix: torch.Tensor, per_entry: bool, workers: int) -> Any:
    """Returns Go's perturb.Size."""
    return _ask({"measure": _describe(target, draw) | {"per_entry": per_entry, "workers": workers}}, matrix)


def distortion(target: Target, draw: Draw, matrix: torch.Tensor, scale: float, method: str) -> Any:
    """Says how rounding would spoil a matrix's noise, times scale, or returns "". A sample of its entries tells."""
    places = torch.arange(_SAMPLE_SIZE, device=matrix.device) * _SAMPLE_STRIDE % matrix.numel()
    request = _describe(target, draw) | {"radius": scale * abs(draw.radii[0]), "method": method}
    entries = matrix[places // matrix.shape[1], places % matrix.shape[1]]
    return _ask({"rounding": request}, entries) if draw.radii[0] != 0 else ""


def _ask(request: Json, values: torch.Tensor) -> Any:
    return call(request, lambda reply, _: reply["result"], _size(values), lambda at: _copy(_view(at, values), values))


def _describe(target: Target, draw: Draw) -> Json:
    _, rows, cols = draw.box.shape
    return {"name": draw.name, "dtype": type_name(target.tensor.dtype), "rows": rows, "cols": cols}


def _sum_of(target: Target, draw: Draw) -> Json:
    """Returns what the windows that add a draw have in common."""
    return {"name": target.name, "dtype": type_name(target.tensor.dtype), "radius": draw.radii[0]}


def _bands(matrix: torch.Tensor) -> list[tuple[int, torch.Tensor]]:
    """Cuts a matrix into the rows of one window after another, and gives the number of each band's first row."""
    rows, cols = matrix.shape
    height = max(1, _WINDOW_BYTES // (cols * matrix.element_size()))
    return [(row, matrix[row : row + height]) for row in range(0, rows, height)]


def _exchange(windows: Iterable[Window], source: Source | None, workers: int) -> None:
    """Sends the windows, as many at a time as make about one full one."""
    batch: list[Window] = []
    size = 0
    for window in windows:
        batch.append(window)
        size += sum(map(_size, window.tensors.values()))
        if 2 * size > _WINDOW_BYTES:
            _request(batch, source, workers)
            batch, size = [], 0
    if batch:
        _request(batch, source, workers)


def _request(batch: list[Window], source: Source | None, workers: int) -> None:
    """A window with weights sends all that it has, and gets the weights back. One without gets its noise."""
    described, size = [dict(window.description) for window in batch], 0
    for window, description in zip(batch, described, strict=True):
        for role, values in window.tensors.items():
            description |= {role: size, "count": values.numel()}
            size += -(-_size(values) // _ALIGNMENT) * _ALIGNMENT

    def send(shared: Bytes) -> None:
        for window, description in zip(batch, described, strict=True):
            for role, values in window.tensors.items() if "weights" in window.tensors else ():
                _copy(_view(shared[description[role] :], values), values)

    def receive(reply: Json, arena: Arena) -> bool:
        if "result" not in reply:
            return False
        shared = arena.take(size)
        for window, description in zip(batch, described, strict=True):
            role, values = next(iter(window.tensors.items()))
            window.target.touched |= role == "weights"
            _copy(values, _view(shared[description[role] :], values))
            if window.finish is not None:
                window.finish()
        return True

    request = {"source": source.name if source else "", "workers": workers, "windows": described, "pools": list(_pools)}
    if source is None:
        call({"noise": request}, receive, size, send)
    elif not source.started or not call({"noise": request}, receive, size, send):
        # This is the first request, or else the helper has been replaced.
        source.started = True
        call({"noise": request | {"step": source.step}}, receive, size, send)


def _size(values: torch.Tensor) -> int:
    return values.numel() * values.element_size()


def _view(shared: Bytes, like: torch.Tensor) -> Any:
    return torch.from_numpy(shared[: _size(like)]).view(like.dtype).view(like.shape)


def _copy(target: torch.Tensor, source: torch.Tensor) -> None:
    """A copy by torch would wake its threads, which then spin on the cores that the helper needs."""
    if all(values.device.type == "cpu" and values.is_contiguous() for values in (target, source)):
        ctypes.memmove(target.data_ptr(), source.data_ptr(), _size(source))
    else:
        target.copy_(source)
