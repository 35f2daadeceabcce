#!/bin/bash
# Runs every ```sh block of the README and the manual, in a copy of the project.
# Blocks marked ```bash are the ones that take too long, or need a cluster.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git ls-files -z --cached --others --exclude-standard | tar -c --null -T - | tar -x -C "$work"
cd "$work"

# The pages speak of a checkpoint of the reader's.
/usr/bin/python3 - <<'PYTHON'
import json, struct
import numpy as np

names = ["embed.weight", "layers.0.attn.weight", "layers.0.mlp.weight"]
header = json.dumps({n: {"dtype": "F32", "shape": [8, 16], "data_offsets": [512 * i, 512 * i + 512]} for i, n in enumerate(names)})
weights = np.random.default_rng(0).standard_normal((3, 8, 16), np.float32)
open("model.safetensors", "wb").write(struct.pack("<Q", len(header)) + header.encode() + weights.tobytes())
PYTHON

for page in README.md docs/*.md; do
  awk '/^```/ { inside = ($0 == "```sh"); next } inside' "$page" >"$work/.commands"
  echo "-- $page"
  bash -euo pipefail "$work/.commands" | cut -c 1-160
done
