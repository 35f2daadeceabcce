#!/usr/bin/env python3
"""Times a training step under each callback, beside a release that has no audit. Needs Go, git and the frameworks.

python bench/audit.py --release cccb86f

The two sides take turns, in processes of their own. Other load only ever adds time, so each is given its least.
"""

from __future__ import annotations

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
import time
from typing import Any

import torch
from targets import judge
from training_step import install

STEPS = 40
WIDTHS = (64, 256)  # of a transformer of four layers; the overhead matters most for a small one


def step_seconds(framework: str, width: int) -> float:
    """Runs in a child, with whichever package the parent put on the path."""
    import transformers

    config = transformers.GPT2Config(vocab_size=1000, n_positions=64, n_embd=width, n_layer=4, n_head=4)
    model = transformers.GPT2LMHeadModel(config)
    tokens, starts = torch.randint(1000, (8, 32)), []
    model.register_forward_pre_hook(lambda *_: starts.append(time.perf_counter()))
    callback = importlib.import_module(f"ballsample.{framework}").PerturbCallback(0.02, seed=1, workers=1)
    (train_by_trainer if framework == "transformers" else train_by_lightning)(model, tokens, callback)
    return float(torch.tensor(starts, dtype=torch.float64).diff().min())


def train_by_trainer(model: torch.nn.Module, tokens: torch.Tensor, callback: Any) -> None:
    import transformers

    with tempfile.TemporaryDirectory() as folder:
        arguments = transformers.TrainingArguments(folder, max_steps=STEPS, use_cpu=True, save_strategy="no")
        data = [{"input_ids": row, "labels": row} for row in tokens] * STEPS
        transformers.Trainer(model, arguments, train_dataset=data, callbacks=[callback]).train()


def train_by_lightning(model: torch.nn.Module, tokens: torch.Tensor, callback: Any) -> None:
    import lightning

    class Module(lightning.LightningModule):
        def training_step(self, batch: torch.Tensor) -> torch.Tensor:
            return model(batch, labels=batch).loss

        def configure_optimizers(self) -> torch.optim.Optimizer:
            return torch.optim.AdamW(model.parameters())

    module = Module()
    module.model = model
    trainer = lightning.Trainer(max_epochs=1, logger=False, enable_checkpointing=False, callbacks=[callback])
    trainer.fit(module, torch.utils.data.DataLoader([tokens] * STEPS, batch_size=None))


def in_child(package: str | None, framework: str, width: int) -> float:
    environment = os.environ | {"OMP_NUM_THREADS": "1"} | ({"PYTHONPATH": package} if package else {})
    command = [sys.executable, __file__, "--child", framework, str(width)]
    return float(subprocess.check_output(command, env=environment, stderr=subprocess.DEVNULL).split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--release", default="cccb86f")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        print(step_seconds(args.child[0], int(args.child[1])))
        return
    with tempfile.TemporaryDirectory() as folder:
        release = install(args.release, folder)
        for framework in ("transformers", "lightning"):
            for width in WIDTHS:
                turns = [[in_child(side, framework, width) for side in (None, release)] for _ in range(args.turns)]
                ours, theirs = map(min, zip(*turns, strict=True))
                judge(
                    f"{framework} at width {width}, {1000 * ours:.0f} ms a step, over the release", ours / theirs, 1.03
                )


if __name__ == "__main__":
    main()
