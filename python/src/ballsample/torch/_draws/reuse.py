"""Noise under reuse: each large matrix gets its own signed permutation of a draw that its size shares.

Every rank keeps the shared draws whole, and takes its own rows and columns from them.
"""

import hashlib
import struct
from typing import Any

import torch
import torch.distributed as dist

from ballsample._helper import Json
from ballsample.torch._draws import direct, go_backend
from ballsample.torch._model.ranks import Ranks
from ballsample.torch._model.target import Box, Draw, Target

Key = tuple[Any, ...]


class SharedDraws:
    """The latest draw of each size. They only save time, so they are never stored."""

    def __init__(self) -> None:
        self._in_helper = go_backend.Pool()
        self._on_device: dict[Key, tuple[Key, torch.Tensor]] = {}  # each with its origin

    def renew(self, targets: list[Target], settings: Json, ranks: Ranks) -> None:
        """Makes those that a step needs on devices. Every rank must call it."""
        wanted = {_key(t, draw): (t, draw) for t in targets if not _in_helper(t) for draw in t.shared_draws}
        if not wanted:
            return
        origin = settings["seed"], settings["draw"] // settings["reuse"], settings["method"]
        stale = {i for i, key in enumerate(wanted) if self._on_device.get(key, (None,))[0] != origin}
        stale = stale.union(*ranks.share(lambda: stale).values())
        for key, (target, draw) in (item for i, item in enumerate(wanted.items()) if i in stale):
            self._on_device.pop(key, None)
            self._on_device[key] = origin, _agreed_draw(target, draw, settings | {"draw": origin[1]}, ranks)

    def add(self, targets: list[Target], settings: Json) -> None:
        """Adds the shared draws of some targets, after renew."""
        self._in_helper.add_draws([target for target in targets if _in_helper(target)], settings)
        for target in (target for target in targets if not _in_helper(target)):
            for draw, box in target.own_parts(target.shared_draws):
                _, shared = self._on_device[_key(target, draw)]
                direct.add(target, draw, box, shuffled(shared, draw, box, int(settings["seed"]), settings["draw"]))


def _in_helper(target: Target) -> bool:
    return not target.on_device and target.device.type == "cpu"


def _key(target: Target, draw: Draw) -> Key:
    return draw.box.shape, target.noise_dtype, target.device, target.on_device, target.mesh


def _agreed_draw(target: Target, draw: Draw, settings: Json, ranks: Ranks) -> torch.Tensor:
    """Devices of different kinds make different normals, so all the ranks of a mesh take the draw of one."""
    device, shared = target.device, draw._replace(name=draw.shared)
    made = []

    def make() -> None:
        if target.on_device:
            whole = direct.sample(shared, device, target.noise_dtype, int(settings["seed"]), settings["draw"])
        else:
            whole = go_backend.sample(target, shared, settings).to(device)
        made.append(whole[0].contiguous())

    ranks.share(make)
    if (mesh := target.mesh) is None:
        return made[0]
    sent = made[0].to(mesh.device_type)
    for group in map(mesh.get_group, range(mesh.ndim)):
        dist.broadcast(sent, min(dist.get_process_group_ranks(group)), group)
    return sent.to(device)


def shuffled(shared: torch.Tensor, draw: Draw, box: Box, seed: int, step: int) -> torch.Tensor:
    """Returns the part of a draw that lies in box. It is the twin of Go's noise.Shuffled."""
    digest = hashlib.sha256(struct.pack("<QQ", seed, step) + draw.name.encode()).digest()
    keys = _splitmix64(int.from_bytes(digest[:8], "little"), sum(shared.shape), shared.device)
    noise, signs = shared, []
    for axis, keys_of_axis in enumerate(torch.split(keys, list(shared.shape))):
        first = box[axis + 1].start - draw.box[axis + 1].start
        ordered, indices = (part.narrow(0, first, len(box[axis + 1])) for part in keys_of_axis.sort())
        noise = noise.index_select(0, indices) if axis == 0 else noise.gather(1, indices.expand(len(noise), -1))
        signs.append((1 - 2 * (ordered & 1)).to(shared.dtype))
    return noise.mul_(signs[0][:, None]).mul_(signs[1])[None]


def _splitmix64(state: int, count: int, device: torch.device) -> torch.Tensor:
    """Torch has no unsigned words, but signed ones wrap around alike."""

    def signed(word: int) -> int:
        return word - (word >> 63 << 64)

    def mixed(z: torch.Tensor, shift: int) -> torch.Tensor:
        return z ^ (z.bitwise_right_shift(shift) & ((1 << 64 - shift) - 1))

    z = torch.arange(1, count + 1, device=device) * signed(0x9E3779B97F4A7C15) + signed(state)
    z = mixed(z, 30) * signed(0xBF58476D1CE4E5B9)
    z = mixed(z, 27) * signed(0x94D049BB133111EB)
    return mixed(z, 31)
