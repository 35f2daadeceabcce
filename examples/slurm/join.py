#!/usr/bin/env python3
"""join.py FOLDER OUT.npy joins the parts that sample.sbatch made, or names those that are missing."""

from __future__ import annotations

import re
import sys
from pathlib import Path

import numpy as np


def open_part(path: Path, count: int) -> np.ndarray | None:
    """Returns None unless the part is whole."""
    try:
        part: np.ndarray = np.load(path, mmap_mode="r")
    except (OSError, ValueError, EOFError):
        return None
    return part if len(part) == count else None


def join(folder: Path, out: Path) -> None:
    settings = folder / "settings"
    sizes = settings.is_symlink() and re.match(r"seed=\S+ total=(\d+) per_task=(\d+)", str(settings.readlink()))
    if not sizes:
        sys.exit(f"{folder} holds no run of sample.sbatch")
    total, per_task = map(int, sizes.groups())
    counts = [min(per_task, total - first) for first in range(0, total, per_task)]
    paths = [folder / f"part-{task:07d}.npy" for task in range(len(counts))]
    missing = [str(task) for task, path in enumerate(paths) if open_part(path, counts[task]) is None]
    if missing:
        sys.exit(f"parts are missing or damaged: submit again with --array={','.join(missing)}")

    unfinished = out.with_name(f".{out.name}.partial")
    first = np.load(paths[0], mmap_mode="r")
    whole = np.lib.format.open_memmap(unfinished, "w+", first.dtype, (total, *first.shape[1:]))
    for task, path in enumerate(paths):
        whole[task * per_task :][:per_task] = np.load(path, mmap_mode="r")
    whole.flush()
    unfinished.replace(out)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    join(Path(sys.argv[1]), Path(sys.argv[2]))
