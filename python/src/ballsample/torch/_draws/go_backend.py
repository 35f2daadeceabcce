"""The Go backend: the helper draws the noise and adds it, with the command's own code.

The weights pass through the shared memory a few megabytes at a time. Meanwhile the helper goes on with the next draws.
"""

from __future__ import annotations

import ctypes
import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple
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

_numbers = itertools.count(1)
_pools: WeakValueDictionary[str, Pool] = WeakValueDictionary()


class Window(NamedTuple):
    """Some rows of a matrix, as cmd/ballsample/internal/helper/noise.go takes them: weights, noise or both."""

    description: Json
    weights: torch.Tensor | None
    noise: torch.Tensor | None
    done: Callable[[Json], None] | None = None  # gets the tally, once the result is stored


class Source:
    """The draws of one step, which must be read in their order."""

    def __init__(self, draws: list[tuple[Target, Draw]], settings: Json, whole: bool = False) -> None:
        self.name = str(next(_numbers))
        self.started = False
        self._indices = {id(draw): i for i, (_, draw) in enumerate(draws)}
        matrices = [_describe(draw.name, target.tensor.dtype, *draw.box.shape[1:]) for target, draw in draws]
        self.step: Json = settings | {"whole": whole, "matrices": matrices}

    def start(self) -> None:
        """Has the helper begin to draw, if it has not. Reading would do that too."""
        if not self.started:
            self.started = True
            call({"noise": {"source": self.name, "step": self.step, "pools": list(_pools)}}, lambda reply, _: None)

    def read(self, draw: Draw, first_row: int, noise: torch.Tensor) -> None:
        """Stores some whole rows of a draw in noise. Rows are counted in the tensor's matrix."""
        place = {"dtype": type_name(noise.dtype), "matrix": self._indices[id(draw)]}
        skipped, cols = first_row - draw.box.rows.start, noise.shape[1]
        windows = [
            Window(place | {"first": (skipped + rows.start) * cols}, None, noise[rows]) for rows in _row_ranges(noise)
        ]
        _exchange(windows, self, self.step["workers"])

    def add(self, target: Target, draw: Draw, first_row: int, weights: torch.Tensor) -> None:
        """Adds some whole rows of a draw to weights."""
        _exchange(self.sums(target, draw, first_row, weights), self, self.step["workers"])

    def sums(self, target: Target, draw: Draw, first_row: int, weights: torch.Tensor) -> list[Window]:
        """Returns the windows that add would send."""
        skipped, cols = first_row - draw.box.rows.start, weights.shape[1]
        description, done = _sum_of(target, draw)
        description["matrix"] = self._indices[id(draw)]
        return [
            Window(description | {"first": (skipped + rows.start) * cols}, weights[rows], None, done)
            for rows in _row_ranges(weights)
        ]


def add_draws(targets: list[Target], settings: Json) -> None:
    """Adds their fresh draws to tensors that this process holds whole. The settings are Go's perturbation.Step."""
    targets = sorted((target for target in targets if target.fresh_draws), key=lambda target: -target.draws[0].cost)
    source = Source([(target, draw) for target in targets for draw in target.fresh_draws], settings)

    def sums(target: Target, draw: Draw, box: Box, weights: torch.Tensor) -> list[Window]:
        return source.sums(target, draw, box.rows.start, weights)

    with reserved():  # the helper has one source at a time
        _exchange(_windows({target: target.fresh_draws for target in targets}, sums), source, settings["workers"])


class Pool:
    """Stands for the shared draws that the helper keeps, for as long as this exists."""

    def __init__(self) -> None:
        self.name = str(next(_numbers))
        _pools[self.name] = self

    def add_draws(self, targets: list[Target], settings: Json) -> None:
        """Adds their shared draws to tensors, or to the shards of them that this process holds."""

        def sums(target: Target, draw: Draw, box: Box, weights: torch.Tensor) -> list[Window]:
            description, done = _sum_of(target, draw)
            row, col = box.rows.start - draw.box.rows.start, box.cols.start - draw.box.cols.start
            matrix = _describe(draw.name, target.tensor.dtype, *draw.box.shape[1:])
            part = {"pool": self.name, "step": settings, "matrix": matrix, "col": col, "width": len(box.cols)}
            return [
                Window(description | {"shared": part | {"row": row + rows.start}}, weights[rows], None, done)
                for rows in _row_ranges(weights)
            ]

        _exchange(_windows({target: target.shared_draws for target in targets}, sums), None, settings["workers"])


def _windows(
    draws: dict[Target, list[Draw]], sums: Callable[[Target, Draw, Box, torch.Tensor], list[Window]]
) -> Iterator[Window]:
    for target in draws:
        if not (parts := target.own_parts(draws[target])):
            continue
        matrices = Matrices(target)
        own: list[Window] = []
        for draw, box in parts:
            own += sums(target, draw, box, box.cut_from(matrices.values, target.held)[0])
        yield from own[:-1]
        yield _followed_by(own[-1], matrices.finish)


def sample(target: Target, draw: Draw, settings: Json) -> torch.Tensor:
    """Returns a whole draw, on the CPU."""
    noise = torch.empty(draw.box.shape, dtype=target.noise_dtype, device="cpu")
    with reserved():
        Source([(target, draw)], settings, whole=True).read(draw, draw.box.rows.start, noise[0])
    return noise


def add_noise(target: Target, draw: Draw, weights: torch.Tensor, noise: torch.Tensor, workers: int) -> None:
    """Adds some rows and columns of a draw that has left the helper. Both are matrices of one size."""
    description, done = _sum_of(target, draw)
    _exchange([Window(description, weights[rows], noise[rows], done) for rows in _row_ranges(weights)], None, workers)


def size_of(matrix: torch.Tensor, per_entry: bool, workers: int) -> Json:
    """Returns Go's perturb.Size."""
    request = _describe("", matrix.dtype, *matrix.shape) | {"per_entry": per_entry, "workers": workers}
    size: Json = call({"measure": request}, lambda reply, _: reply["result"], _size(matrix), partial(_send, matrix))
    return size


def _describe(name: str, dtype: torch.dtype, rows: int, cols: int) -> Json:
    return {"name": name, "dtype": type_name(dtype), "rows": rows, "cols": cols}


def _sum_of(target: Target, draw: Draw) -> tuple[Json, Callable[[Json], None]]:
    """Returns what the windows that add a draw have in common."""
    description = {
        "name": target.name,
        "dtype": type_name(target.tensor.dtype),
        "radius": draw.radii[0],
        "measure_one_in": target.measure_one_in(draw),
    }

    def done(tally: Json) -> None:
        target.touched = True
        if target.measured:
            target.tallies[draw.box].append(tally)

    return description, done


def _followed_by(window: Window, finish: Callable[[], None]) -> Window:
    def done(tally: Json) -> None:
        if window.done is not None:
            window.done(tally)
        finish()

    return window._replace(done=done)


def _row_ranges(matrix: torch.Tensor) -> list[slice]:
    rows, cols = matrix.shape
    height = max(1, _WINDOW_BYTES // (cols * matrix.element_size()))
    return [slice(first, first + height) for first in range(0, rows, height)]


def _exchange(windows: Iterable[Window], source: Source | None, workers: int) -> None:
    """Sends the windows, as many at a time as make about one full one."""
    batch: list[Window] = []
    size = 0
    for window in windows:
        batch.append(window)
        size += sum(_size(values) for values in (window.weights, window.noise) if values is not None)
        if 2 * size > _WINDOW_BYTES:
            _request(batch, source, workers)
            batch, size = [], 0
    if batch:
        _request(batch, source, workers)


def _request(batch: list[Window], source: Source | None, workers: int) -> None:
    inputs, outputs, described, size = [], [], [], 0
    for window in batch:
        description = dict(window.description)
        for role, values in ("weights", window.weights), ("noise", window.noise):
            if values is None:
                continue
            description.update({role: size, "count": values.numel()})
            if window.weights is not None:
                inputs.append((values, size))
            if values is window.weights or window.weights is None:
                outputs.append((values, size))
            size += -(-_size(values) // _ALIGNMENT) * _ALIGNMENT
        described.append(description)

    def send(shared: Bytes) -> None:
        for values, offset in inputs:
            _send(values, shared[offset:])

    def receive(reply: Json, arena: Arena) -> bool:
        if "result" not in reply:
            return False
        shared = arena.take(size)
        for window, (values, offset), tally in zip(batch, outputs, reply["result"], strict=True):
            _receive(values, shared[offset:])
            if window.done is not None:
                window.done(tally)
        return True

    request: Json = {"source": source.name if source else "", "workers": workers, "windows": described}
    request["pools"] = list(_pools)
    if source is None:
        call({"noise": request}, receive, size, send)
    elif not source.started or not call({"noise": request}, receive, size, send):
        # This is the first request, or else the helper has been replaced.
        source.started = True
        call({"noise": request | {"step": source.step}}, receive, size, send)


def _size(values: torch.Tensor) -> int:
    return values.numel() * values.element_size()


def _view(shared: Bytes, like: torch.Tensor) -> torch.Tensor:
    view: torch.Tensor = torch.from_numpy(shared[: _size(like)]).view(like.dtype).view(like.shape)
    return view


# A copy by torch would wake its threads, which then spin on the cores that the helper needs.
def _send(values: torch.Tensor, shared: Bytes) -> None:
    if values.device.type == "cpu" and values.is_contiguous():
        ctypes.memmove(shared.ctypes.data, values.data_ptr(), _size(values))
    else:
        _view(shared, values).copy_(values)


def _receive(values: torch.Tensor, shared: Bytes) -> None:
    if values.device.type == "cpu" and values.is_contiguous():
        ctypes.memmove(values.data_ptr(), shared.ctypes.data, _size(values))
    else:
        values.copy_(_view(shared, values))
