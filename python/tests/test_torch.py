import copy
import json
import pickle
import re
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import ballsample

torch = pytest.importorskip("torch")
from ballsample.torch import Perturber  # noqa: E402

nn = torch.nn
PROJECT = Path(__file__).resolve().parents[2]
TYPES = {torch.float64: "F64", torch.float32: "F32", torch.float16: "F16", torch.bfloat16: "BF16"}
BACKENDS = pytest.mark.parametrize("backend", ["go", "torch"])


def language_model(dtype=torch.float32):
    torch.manual_seed(0)
    model = nn.Module()
    model.lm_head = nn.Linear(8, 30, bias=False)  # before the embedding whose draw it gets
    model.wte = nn.Embedding(30, 8)
    model.lm_head.weight = model.wte.weight
    model.conv = nn.Conv2d(3, 4, 3).to(memory_format=torch.channels_last)
    model.large = nn.Linear(300, 400)
    model.experts = nn.ParameterDict({"up": torch.randn(3, 5, 8), "up_bias": torch.randn(3, 5)})
    model.register_buffer("mask", torch.ones(4, 4).tril())
    return model.to(dtype)


def stored(model):
    return {name: raw(tensor) for name, tensor in model.state_dict().items()}


def raw(tensor):
    return tensor.detach().flatten().view(torch.uint8).numpy().tobytes()


def save(model, path):
    header, data = {}, b""
    for name, tensor in model.state_dict().items():
        span = [len(data), len(data) + len(raw(tensor))]
        header[name] = {"dtype": TYPES[tensor.dtype], "shape": list(tensor.shape), "data_offsets": span}
        data += raw(tensor)
    text = json.dumps(header).encode()
    path.write_bytes(len(text).to_bytes(8, "little") + text + data)


def load(path):
    file = path.read_bytes()
    end = 8 + int.from_bytes(file[:8], "little")
    header = json.loads(file[8:end])
    del header["__metadata__"]
    return {name: file[end:][slice(*entry["data_offsets"])] for name, entry in header.items()}


def change(noise, parameter, step, scale=1):
    before = parameter.detach().clone()
    with noise(step, scale):
        return parameter.detach() - before


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(
    ("keywords", "scale", "flags"),
    [
        ({}, 1, ""),
        ({"relative": True, "exclude": "conv*"}, -1, "--relative --exclude conv* --negate"),
        ({"method": "approx", "view": {"conv.weight": "last"}}, 1, "--method approx --view conv.weight=last"),
        ({"rms": True, "radius_for": {"lm_*": 0.9}}, 1, "--rms --radius-for lm_*=0.9"),
        (
            {"relative": True, "rms": True, "split": {"large*": "cols:3", "experts*": "rows:1+4", "conv*": "cols:3"}},
            1,
            "--relative --rms --split large*=cols:3 --split experts*=rows:1+4 --split conv*=cols:3",
        ),
        (
            {"split": ["*=rows:2", "experts*=cols:2"], "exclude": "lm_head*"},
            1,
            "--split *=rows:2 --split experts*=cols:2 --exclude lm_head*",
        ),
    ],
)
def test_the_model_holds_what_the_command_writes(dtype, keywords, scale, flags, command, tmp_path):
    model = language_model(dtype)
    before = stored(model)
    save(model, tmp_path / "in.safetensors")
    command(f"perturb in.safetensors -o out.safetensors --radius 0.5 --seed 1 --first 7 {flags}")
    noise = Perturber(model, radius=0.5, seed=1, **keywords)
    for _ in range(2):
        with noise(7, scale):
            assert stored(model) == load(tmp_path / "out.safetensors") != before
        assert stored(model) == before


@BACKENDS
def test_restores_after_an_exception(backend):
    model = language_model(torch.bfloat16)
    before, noise = stored(model), Perturber(model, 1, backend=backend)
    with pytest.raises(KeyboardInterrupt), noise(0), noise(1):
        raise KeyboardInterrupt
    assert stored(model) == before


@BACKENDS
def test_frozen_and_radius_zero(backend):
    model = language_model()
    before, noise = stored(model), Perturber(model, 1, backend=backend)
    model.large.requires_grad_(False)
    with noise(0):
        changed = {name for name, data in stored(model).items() if data != before[name]}
    assert changed == {"lm_head.weight", "wte.weight", "conv.weight", "experts.up"}
    with Perturber(model, 0, backend=backend)(0):
        assert stored(model) == before


@BACKENDS
def test_relative_norms_change_only_on_request(backend):
    layer = nn.Linear(40, 30).double()
    noise, before = Perturber(layer, 0.5, seed=1, relative=True, backend=backend), layer.weight.detach().clone()
    noise.add_(3, 1)
    moved = layer.weight.detach() - before
    assert 0.99 < torch.linalg.matrix_norm(moved, 2) / torch.linalg.matrix_norm(0.5 * before, 2) <= 1
    noise.add_(3, -1)
    torch.testing.assert_close(layer.weight.detach(), before, rtol=0, atol=1e-15)
    layer.weight.data *= 2
    torch.testing.assert_close(change(noise, layer.weight, 3), moved)
    noise.refresh()
    torch.testing.assert_close(change(noise, layer.weight, 3), 2 * moved)


@BACKENDS
def test_copies_and_replaced_parameters(backend):
    layer = nn.Linear(4, 3)
    noise = Perturber(layer, 1, backend=backend)
    want = change(noise, layer.weight, 5)
    for twin, twin_noise in copy.deepcopy((layer, noise)), pickle.loads(pickle.dumps((layer, noise))):
        assert torch.equal(change(twin_noise, twin.weight, 5), want)
    layer.weight = nn.Parameter(torch.zeros(3, 4))
    torch.testing.assert_close(change(noise, layer.weight, 5), want)
    assert not torch.allclose(change(noise, layer.weight, 6), want)


def test_gradients_are_taken_at_the_perturbed_weights():
    layer = nn.Linear(4, 3, bias=False)
    noise = Perturber(layer, 1)
    with noise(0):
        (layer.weight**2 / 2).sum().backward()
        assert torch.equal(layer.weight.grad, layer.weight)
        late = (layer.weight**2).sum()
    with pytest.raises(RuntimeError, match="inplace"):
        late.backward()
    with pytest.raises(RuntimeError, match="optimizer"), noise(1):
        torch.optim.SGD(layer.parameters(), 0.1).step()
    with warnings.catch_warnings(record=True) as caught, noise(1), noise(2):
        pass
    assert not caught


@pytest.mark.parametrize(("rows", "cols", "count"), [(3, 5, 2000), (4, 4, 2000), (200, 70, 20)])
def test_the_torch_backend_is_uniform(rows, cols, count):
    layer = nn.Linear(cols, rows, bias=False)
    nn.init.zeros_(layer.weight)
    state, noise = torch.get_rng_state(), Perturber(layer, 2, seed=1, backend="torch")
    with torch.autocast("cpu", torch.bfloat16):
        draws = torch.stack([change(noise, layer.weight, step) for step in range(count)])
    assert torch.equal(torch.get_rng_state(), state)
    assert ballsample.check(draws, radius=2).uniform
    assert ballsample.check(0.99 * draws, radius=2).uniform is False


def test_the_torch_backend_gives_each_expert_a_draw():
    model = nn.ModuleDict({"experts": nn.ParameterDict({"up": torch.zeros(1000, 4, 3)})})
    assert ballsample.check(change(Perturber(model, 1, seed=1, backend="torch"), model.experts.up, 0)).uniform


def test_errors():
    for keywords, cause in [
        ({"radius": -1}, "not negative"),
        ({"include": ["wieght"]}, "matches no tensor"),
        ({"view": {"*": "middle"}}, "first, last or stack"),
        ({"method": "jacobi"}, "use direct"),
        ({"split": {"*": "rows:3"}}, "do not make 3 equal parts"),
        ({"split": {"*": 3}}, "must be a string"),
        ({"backend": "torch", "method": "approx"}, "only the direct"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Perturber(nn.Linear(2, 2), **({"radius": 1} | keywords))
    model = language_model()
    model.conv.weight.data[0] = float("nan")
    before = stored(model)
    with pytest.raises(ValueError, match=r"conv\.weight.*NaN"):
        Perturber(model, 1).add_(0)
    assert stored(model) == before


def test_early_stopping_beside_a_forked_loader():
    program = """
import torch
from ballsample.torch import Perturber
layer = torch.nn.Linear(4, 4)
noise = Perturber(layer, 0.1)
batches = iter(torch.utils.data.DataLoader(torch.ones(999, 4), num_workers=1, multiprocessing_context="fork"))
with noise(0):
    print(layer(next(batches)).shape)
"""
    assert "1, 4" in subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120).stdout


def test_the_two_point_estimate_points_downhill():
    assert runpy.run_path(str(PROJECT / "examples/two_point.py"))["main"]() > 0.7


def test_the_digits_example_learns(tmp_path):
    pytest.importorskip("sklearn")
    flags = ["--seeds", "2", "--epochs", "2", "--radii", "0.3", "--plot", tmp_path / "p.png"]
    table = subprocess.check_output([sys.executable, PROJECT / "examples/digits.py", *flags], text=True)
    accuracies = [float(cell) for cell in re.findall(r"([\d.]+) ±", table.split("\n\n")[0])]
    assert len(accuracies) == 5 and min(accuracies) > 70 and (tmp_path / "p.png").exists()


def test_a_callback_names_the_least_version_of_torch():
    program = "import torch; torch.__version__ = type(torch.__version__)('2.0.1'); import ballsample.lightning"
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert "ImportError: a PerturbCallback needs torch 2.1" in result.stderr
