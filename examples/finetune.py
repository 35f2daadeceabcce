#!/usr/bin/env python3
"""Fine-tunes distilgpt2 on this project's manual under Trainer, without and then with perturbed weights.

It prints the loss on held-out text before and after, both for the clean weights and for weights with
fresh noise on them. Needs torch, transformers and accelerate, and downloads the model (350 MB).
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import torch
import transformers
from transformers import AutoModelForCausalLM, AutoTokenizer, Trainer, TrainerCallback, TrainingArguments

from ballsample.torch import Perturber
from ballsample.transformers import PerturbCallback

MANUAL = Path(__file__).resolve().parent.parent / "docs"
SEQUENCE_LENGTH = 128
HELD_OUT = 24
# GPT-2 keeps its query, key and value maps side by side in one matrix. Its embeddings get no noise.
NOISE = {"relative": True, "include": "transformer.h.*", "split": {"*c_attn.weight": "cols:3"}}


def read_manual(model_name: str) -> tuple[torch.Tensor, torch.Tensor]:
    """Returns sequences of tokens to train on, and others to test on."""
    tokenizer = AutoTokenizer.from_pretrained(model_name)
    text = "\n".join(page.read_text(encoding="utf-8") for page in sorted(MANUAL.glob("*.md")))
    tokens = torch.tensor(tokenizer(text, verbose=False).input_ids)
    sequences = tokens.unfold(0, SEQUENCE_LENGTH, SEQUENCE_LENGTH)
    shuffled = sequences[torch.randperm(len(sequences), generator=torch.Generator().manual_seed(0))]
    return shuffled[HELD_OUT:], shuffled[:HELD_OUT]


def train(
    model: torch.nn.Module, sequences: torch.Tensor, callbacks: list[TrainerCallback], args: argparse.Namespace
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = TrainingArguments(
            folder,
            max_steps=args.steps,
            learning_rate=args.learning_rate,
            per_device_train_batch_size=4,
            save_strategy="no",
            report_to=[],
            disable_tqdm=True,
            dataloader_pin_memory=False,
        )
        dataset = [{"input_ids": sequence, "labels": sequence} for sequence in sequences]
        trainer = Trainer(model, settings, train_dataset=dataset, callbacks=callbacks)
        trainer.remove_callback(transformers.PrinterCallback)
        trainer.train()


@torch.no_grad()
def loss_of(model: torch.nn.Module, sequences: torch.Tensor) -> float:
    model.eval()
    batches = sequences.to(next(model.parameters()).device).split(4)
    return statistics.mean(model(batch, labels=batch).loss.item() for batch in batches)


def print_row(label: str, model: torch.nn.Module, held_out: torch.Tensor, radius: float, seconds: float) -> None:
    clean = loss_of(model, held_out)
    with Perturber(model, radius, seed=2, **NOISE)(0):  # not the seed of the training noise
        noisy = loss_of(model, held_out)
    print(f"{label:<22}{clean:>10.3f}{noisy:>13.3f}{seconds:>9.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="distilbert/distilgpt2", help="a model of GPT-2's kind, by name or folder")
    parser.add_argument("--radius", type=float, default=0.02, help="as a multiple of each matrix's spectral norm")
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--learning-rate", type=float, default=2e-4)
    args = parser.parse_args()
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()

    training, held_out = read_manual(args.model)
    print(f"{'':<22}{'clean loss':>10}{'under noise':>13}{'seconds':>9}")
    print_row("before training", AutoModelForCausalLM.from_pretrained(args.model), held_out, args.radius, 0)
    runs = {"trained without noise": [], "trained with noise": [PerturbCallback(args.radius, seed=1, **NOISE)]}
    for label, callbacks in runs.items():
        model = AutoModelForCausalLM.from_pretrained(args.model)
        start = time.perf_counter()
        train(model, training, callbacks, args)
        print_row(label, model, held_out, args.radius, time.perf_counter() - start)


if __name__ == "__main__":
    main()
