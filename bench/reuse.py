#!/usr/bin/env python3
"""Times perturb on layers in Qwen3-32B's shapes, with fresh draws and with --reuse. Needs Linux, Go and NumPy.

Each layer takes a gigabyte in the temporary folder, and up to a minute.
"""

from __future__ import annotations

import argparse
import json
import os
from pathlib import Path

import numpy as np
from targets import QWEN3_32B_LAYER, built, header, measure, row


def write_checkpoint(path: Path, shapes: list[tuple[int, int]]) -> None:
    """Writes normal BF16 weights."""
    tensors, offset = {}, 0
    for i, (n, m) in enumerate(shapes):
        tensors[f"w{i}"] = {"dtype": "BF16", "shape": [n, m], "data_offsets": [offset, offset + 2 * n * m]}
        offset += 2 * n * m
    text = json.dumps(tensors).encode()
    block = ((0.02 * np.random.default_rng(0).standard_normal(2**20, "f4")).view("u4") >> 16).astype("<u2")
    with path.open("wb") as file:
        file.write(len(text).to_bytes(8, "little") + text)
        for _ in range(offset // block.nbytes):
            file.write(block)
    os.sync()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--layers", type=int, default=2)
    layers = parser.parse_args().layers
    with built() as binary:
        checkpoint = binary.with_name("in.safetensors")
        write_checkpoint(checkpoint, layers * QWEN3_32B_LAYER)
        header("job", "s", "MB")
        for job in "perturb", "perturb --reuse 1":
            row(f"`{job}`", *measure(binary, f"{job} {checkpoint} -o {os.devnull} --radius 0.1"))


if __name__ == "__main__":
    main()
