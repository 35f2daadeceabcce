#!/usr/bin/env python3
"""Saves tiny random models, perturbs them, and loads them again with the real clients.

Needs ballsample on the PATH, and: pip install torch safetensors transformers diffusers
"""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import diffusers
import torch
import transformers
from safetensors.torch import load_file, save_file

RADIUS = 0.05
SIZES = {
    "vocab_size": 128,
    "hidden_size": 64,
    "intermediate_size": 96,
    "num_hidden_layers": 2,
    "num_attention_heads": 4,
    "num_key_value_heads": 2,
    "head_dim": 16,
}


def perturb(folder: Path, *flags: str) -> Path:
    out = folder.with_name(folder.name + "-noisy")
    command = ["ballsample", "perturb", str(folder), "-o", str(out), "--radius", str(RADIUS), "--seed", "1", *flags]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return out


def moves(before: torch.nn.Module, after: torch.nn.Module, halves: bool) -> Iterator[float]:
    """Yields how far each linear map moved, in radii, and insists that nothing else did."""
    new = after.state_dict()
    for name, old in before.state_dict().items():
        change = new[name].double() - old.double()
        if old.dim() < 2 or name.endswith("bias"):
            assert not change.any(), name
            continue
        if halves and name.endswith("gate_up_proj"):  # saved as two matrices for each expert
            change = torch.cat(change.chunk(2, dim=1))
        if "experts" not in name:
            change = change.flatten(1)
        yield from (torch.linalg.matrix_norm(change, 2).flatten() / RADIUS).tolist()


def report(title: str, moved: list[float]) -> None:
    assert min(moved) > 0.95 and max(moved) < 1 + 1e-5, (title, min(moved), max(moved))
    print(f"{title}: {len(moved)} maps moved by {min(moved):.4f} to {max(moved):.4f} of the radius")


def verify(title: str, model: transformers.PreTrainedModel, folder: Path, *flags: str, halves: bool = False) -> None:
    noisy = transformers.AutoModelForCausalLM.from_pretrained(perturb(folder, *flags)).eval()
    report(title, list(moves(model, noisy, halves)))
    tied = noisy.get_input_embeddings().weight is noisy.get_output_embeddings().weight
    assert tied == model.config.tie_word_embeddings, title
    # Causal: another last token changes the last prediction and no earlier one.
    first, second = noisy(torch.tensor([[5, 6, 7, 8], [5, 6, 7, 9]])).logits
    assert torch.allclose(first[:-1], second[:-1], atol=1e-5) and not torch.allclose(first[-1], second[-1]), title


def gpt2(folder: Path) -> None:
    """With the causal masks that the published checkpoint stores."""
    config = transformers.GPT2Config(vocab_size=128, n_embd=64, n_layer=2, n_head=4, n_positions=32)
    model = transformers.GPT2LMHeadModel(config)
    model.save_pretrained(folder)
    masks = {f"transformer.h.{i}.attn.bias": torch.ones(1, 1, 32, 32).tril() for i in range(2)}
    save_file(load_file(folder / "model.safetensors") | masks, folder / "model.safetensors", {"format": "pt"})
    verify("GPT-2", model, folder)
    stored = load_file(f"{folder}-noisy/model.safetensors")
    assert all(torch.equal(stored[name], mask) for name, mask in masks.items())


def tied_qwen3(folder: Path) -> None:
    """With both copies stored, as in the published small models, and a rival .bin."""
    model = transformers.Qwen3ForCausalLM(transformers.Qwen3Config(**SIZES, tie_word_embeddings=True))
    model.config.save_pretrained(folder)
    save_file({name: tensor.clone() for name, tensor in model.state_dict().items()}, folder / "model.safetensors", {})
    torch.save(model.state_dict(), folder / "pytorch_model.bin")
    verify("tied Qwen3", model, folder)
    stored = load_file(f"{folder}-noisy/model.safetensors")
    assert torch.equal(stored["lm_head.weight"], stored["model.embed_tokens.weight"])
    assert not Path(f"{folder}-noisy/pytorch_model.bin").exists()


def widened_qwen3(folder: Path) -> None:
    model = transformers.Qwen3ForCausalLM(transformers.Qwen3Config(**SIZES)).bfloat16()
    model.save_pretrained(folder, max_shard_size="40KB")
    verify("sharded BF16 Qwen3, --dtype f32", model, folder, "--dtype", "f32")


def gpt_oss(folder: Path) -> None:
    config = transformers.GptOssConfig(**SIZES, num_local_experts=4, num_experts_per_tok=2)
    model = transformers.GptOssForCausalLM(config)
    model.save_pretrained(folder)
    assert load_file(folder / "model.safetensors")["model.layers.0.mlp.experts.down_proj"].dim() == 3
    verify("GPT-OSS, fused experts", model, folder)


def qwen3_moe(folder: Path) -> None:
    config = transformers.Qwen3MoeConfig(**SIZES, num_experts=4, num_experts_per_tok=2, moe_intermediate_size=48)
    model = transformers.Qwen3MoeForCausalLM(config)
    model.save_pretrained(folder)
    verify("Qwen3-MoE, experts saved apart", model, folder, halves=True)


def pipeline(folder: Path) -> None:
    blocks = {"down_block_types": ["DownBlock2D"], "up_block_types": ["UpBlock2D"], "block_out_channels": [32]}
    unet = diffusers.UNet2DModel(sample_size=8, layers_per_block=1, **blocks)
    whole = diffusers.DDPMPipeline(unet, diffusers.DDPMScheduler())
    whole.save_pretrained(folder)
    whole.save_pretrained(folder, variant="fp16", max_shard_size="200KB")
    shutil.copy(folder / "unet/diffusion_pytorch_model.safetensors", folder / "whole.safetensors")
    out = perturb(folder)
    plain, variant = (diffusers.DDPMPipeline.from_pretrained(out, variant=v).unet for v in (None, "fp16"))
    report("Diffusers pipeline", list(moves(unet, plain, False)))
    assert all(map(torch.equal, plain.parameters(), variant.parameters()))


def main() -> None:
    torch.manual_seed(0)
    for library in transformers, diffusers:
        library.logging.set_verbosity_error()
        library.logging.disable_progress_bar()
    with tempfile.TemporaryDirectory() as root, torch.no_grad():
        for trial in gpt2, tied_qwen3, widened_qwen3, gpt_oss, qwen3_moe, pipeline:
            trial(Path(root, trial.__name__))
    print("Every language model is still causal, and tied if it was.")


if __name__ == "__main__":
    main()
