"""The manual's recipe for PyTorch's own checkpoints."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

torch = pytest.importorskip("torch")
from ballsample._helper import BINARY  # noqa: E402
from ballsample.torch import Perturber  # noqa: E402

PAGE = Path(__file__).resolve().parents[2] / "docs/perturb.md"


def tied_model():
    torch.manual_seed(0)
    model = torch.nn.Module()
    model.wte, model.lm_head = torch.nn.Embedding(9, 4), torch.nn.Linear(4, 9, bias=False)
    model.lm_head.weight = model.wte.weight
    model.conv = torch.nn.Conv2d(3, 4, 3).to(memory_format=torch.channels_last)
    model.norm = torch.nn.BatchNorm2d(4)
    return model


@pytest.mark.parametrize("key", [None, "state_dict"])
def test_the_recipe_gives_the_perturbers_weights(key, tmp_path, monkeypatch):
    pytest.importorskip("safetensors")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(BINARY.parent), prepend=os.pathsep)
    model = tied_model()
    torch.save({key: model.state_dict(), "epoch": 3} if key else model.state_dict(), "model.pt")
    exec(re.search(r"## PyTorch checkpoints.*?```python\n(.*?)```", PAGE.read_text(), re.S)[1], {})
    noisy = torch.load("noisy.pt", weights_only=True)
    Perturber(model, 0.01, seed=1, relative=True).add_(0)
    torch.testing.assert_close(noisy[key] if key else noisy, model.state_dict(), rtol=0, atol=0)
    assert key is None or noisy["epoch"] == 3


@pytest.mark.parametrize("zipped", [True, False])
@pytest.mark.parametrize("given", ["model/pytorch_model.bin", "model"])
def test_the_command_points_to_the_recipe(zipped, given, tmp_path):
    (tmp_path / "model").mkdir()
    torch.save(tied_model().state_dict(), tmp_path / "model/pytorch_model.bin", _use_new_zipfile_serialization=zipped)
    words = [sys.executable, "-m", "ballsample", "perturb", given, "-o", "out", "--radius", "1", "--seed", "1"]
    result = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert '"PyTorch checkpoints" in docs/perturb.md' in result.stderr
