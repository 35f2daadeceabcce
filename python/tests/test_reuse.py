"""Shared draws, and weighted sums of steps."""

import copy
import gc
import itertools
import json
import pickle

import numpy as np
import pytest

import ballsample

torch = pytest.importorskip("torch")
from test_torch import BACKENDS, TYPES, load, save, stored  # noqa: E402

from ballsample.torch import Perturber  # noqa: E402
from ballsample.torch._draws import direct, draw_sum, go_backend, reuse  # noqa: E402
from ballsample.torch._model.target import Box, Draw  # noqa: E402

nn = torch.nn
SHAPES = {"a": (128, 150), "b": (128, 150), "tall": (150, 128), "small": (127, 150), "stack": (2, 130, 129)}
SETTINGS = {"view": {"stack": "stack"}}


def model_of(shapes=SHAPES, dtype=torch.float32, size=0.0):
    torch.manual_seed(0)
    return nn.ParameterDict({name: (size * torch.randn(shape)).to(dtype) for name, shape in shapes.items()})


def noise_at(noise, model, step):
    with noise(step):
        return {name: weight.detach().clone() for name, weight in model.items()}


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({}, ""),
        ({"relative": True, "per_entry": True, "method": "approx"}, "--relative --per-entry --method approx"),
        ({"split": {"fused": "cols:130+20+130"}}, "--split fused=cols:130+20+130"),
    ],
)
def test_a_block_holds_the_commands_bits(command, tmp_path, dtype, keywords, flags):
    model = model_of(SHAPES | {"fused": (129, 280)}, dtype, size=0.1)
    save(model, tmp_path / "in.safetensors")
    flags += " --view stack=stack --reuse 3 --first 7"
    command(f"perturb in.safetensors -o out.safetensors --radius 0.5 --seed 1 {flags}")
    with Perturber(model, 0.5, seed=1, reuse=3, **SETTINGS, **keywords)(7):
        assert stored(model) == load(tmp_path / "out.safetensors")
    file = (tmp_path / "out.safetensors").read_bytes()
    header = json.loads(file[8 : 8 + int.from_bytes(file[:8], "little")])
    assert '"reuse":3' in header["__metadata__"]["ballsample"]


def test_a_matrix_of_several_windows_and_the_route_of_an_accelerator(monkeypatch):
    model = model_of({"long": (17_000, 128), "wide": (128, 17_000)})
    want = noise_at(Perturber(model, 1, seed=2**64 - 1, reuse=2), model, 2**63 + 1)
    monkeypatch.setattr(reuse, "_in_helper", lambda target: False)
    noise = Perturber(model, 1, seed=2**64 - 1, reuse=2)
    noise_at(noise, model, 2**63)
    monkeypatch.setattr(go_backend, "_request", None)  # nothing more may pass through the host
    torch.testing.assert_close(noise_at(noise, model, 2**63 + 1), want, rtol=0, atol=0)


def test_the_permutation_never_waits_for_a_device():
    box = Box(range(1), range(128), range(200))
    noise = reuse.shuffled(torch.empty(128, 200, device="meta"), Draw("w", box, [1]), box, 1, 2)
    assert noise.shape == box.shape


@BACKENDS
def test_who_shares_a_draw(backend):
    model = model_of()
    noise = Perturber(model, 1, seed=1, reuse=3, backend=backend, **SETTINGS)
    steps = [noise_at(noise, model, step) for step in range(4)]

    def share(x, y):
        return not torch.equal(x, y) and torch.allclose(torch.linalg.svdvals(x), torch.linalg.svdvals(y), atol=1e-5)

    assert share(steps[0]["a"], steps[0]["b"]) and share(steps[0]["a"], steps[2]["tall"]) and share(*steps[1]["stack"])
    assert not share(steps[2]["a"], steps[3]["a"]) and not share(steps[0]["small"], steps[1]["small"])
    fresh = noise_at(Perturber(model, 1, seed=1, backend=backend, **SETTINGS), model, 1)
    assert torch.equal(steps[1]["small"], fresh["small"])
    assert {t["name"] for t in noise.report["tensors"] if t.get("shared")} == SHAPES.keys() - {"small"}
    assert "not independent" in str(noise.report) and "--" not in str(noise.report)


@BACKENDS
def test_the_noise_depends_on_nothing_else(backend):
    model, alone = model_of(), model_of({"tall": SHAPES["tall"]})
    noise = Perturber(model, 1, seed=1, reuse=3, backend=backend, **SETTINGS)
    for step in 9, 3, 0:
        noise_at(noise, model, step)
        noise_at(Perturber(model, 1, seed=2, reuse=3, backend=backend, **SETTINGS), model, 4)
    want = noise_at(Perturber(alone, 1, seed=1, reuse=3, backend=backend), alone, 4)["tall"]
    assert torch.equal(noise_at(noise, model, 4)["tall"], want)
    twin, its_model = pickle.loads(pickle.dumps((noise, model)))
    assert torch.equal(noise_at(twin, its_model, 4)["tall"], want)
    assert len(pickle.dumps(noise)) < len(pickle.dumps(model)) + 10_000


@BACKENDS
def test_each_matrix_is_uniform(backend):
    model = model_of({"w": (140, 128)})
    noise = Perturber(model, 1, seed=1, reuse=2, backend=backend)
    draws = np.stack([noise_at(noise, model, 2 * k + 1)["w"].numpy() for k in range(40)])
    assert ballsample.check(draws)
    assert not ballsample.check(0.999 * draws)


def largest_score(draws):
    """Of the statistics that vanish on average only with each of the two signs and the two permutations."""
    scores = []
    for x, y in itertools.pairwise(draws):
        x, y = x.double(), y.double()
        for axis in 0, 1:
            for feature in (
                lambda z, axis=axis: z.sum(axis) ** 2,  # which the other side's permutation and signs decide
                lambda z, axis=axis: z.abs().amax(axis),  # which is blind to all but this side's permutation
            ):
                for a, b in [(feature(x), feature(y))]:
                    scores.append(float(torch.corrcoef(torch.stack([a, b]))[0, 1]) * len(a) ** 0.5)
            sums = [z.sum(axis).abs().sort().values for z in (x, y)]  # which only the signs along the axis change
            scores.append(10.0 * torch.allclose(*sums, atol=1e-5))
        scores.append(float((x * y).sum() / (x * x).sum()) * x.numel() ** 0.5)
    return max(map(abs, scores))


@BACKENDS
def test_matrices_that_share_a_draw_are_uncorrelated(backend):
    model = model_of({"a": (128, 150), "b": (128, 150)})
    noise = Perturber(model, 1, seed=1, reuse=20, backend=backend)
    assert largest_score([draw for step in range(20) for draw in noise_at(noise, model, step).values()]) < 4.5


@pytest.mark.parametrize("missing", [None, "rows", "cols", "row signs", "column signs"])
def test_that_test_misses_no_sign_or_permutation(missing):
    shared = torch.from_numpy(ballsample.sample(128, 150, seed=1))
    torch.manual_seed(0)

    def shuffle():
        rows = torch.arange(128) if missing == "rows" else torch.randperm(128)
        cols = torch.arange(150) if missing == "cols" else torch.randperm(150)
        row_signs = 1 if missing == "row signs" else torch.randn(128, 1).sign()
        column_signs = 1 if missing == "column signs" else torch.randn(150).sign()
        return shared[rows][:, cols] * row_signs * column_signs

    assert (largest_score([shuffle() for _ in range(40)]) < 4.5) == (missing is None)


def test_a_draw_is_made_once_and_goes_with_its_perturber(monkeypatch):
    made, sample = [], direct.sample
    monkeypatch.setattr(direct, "sample", lambda *given: made.append(given[-1]) or sample(*given))
    noise = Perturber(model_of({"a": (128, 128), "b": (128, 128)}), 1, seed=1, reuse=3, backend="torch")
    for step in range(7):
        noise.add_(step)
    assert made == [0, 1, 2]
    name = noise._tracker._shared._in_helper.name
    del noise
    gc.collect()
    assert name not in go_backend._pools


@BACKENDS
@pytest.mark.parametrize("reuse", [None, 4])
def test_a_sum_is_rounded_once(backend, reuse, monkeypatch):
    monkeypatch.setattr(draw_sum, "_SUMMED_ENTRIES", 40_000)
    model = model_of(dtype=torch.bfloat16, size=1)
    clean, exact, piecemeal = copy.deepcopy(model), copy.deepcopy(model).float(), copy.deepcopy(model)
    steps, scales = [*range(29), 3], torch.linspace(-1, 1, 30)
    keywords = {"seed": 1, "backend": backend, "reuse": reuse, "split": {"b": "rows:2"}, "lossy": True, **SETTINGS}
    for noise in Perturber(exact, 0.02, **keywords), Perturber(piecemeal, 0.02, **keywords):
        for step, scale in zip(steps, scales, strict=True):
            noise.add_(step, scale)
    Perturber(model, 0.02, **keywords).add_(np.array(steps), scales)
    for name, weight in model.items():
        assert (weight != exact[name].bfloat16()).float().mean() < 0.002
        assert (piecemeal[name] != exact[name].bfloat16()).float().mean() > 0.1
        assert not torch.equal(weight, clean[name])


def test_the_edges_of_a_sum():
    model, twin = model_of(size=1), model_of(size=1)
    noise = Perturber(model, 1, seed=1, **SETTINGS)
    noise.add_([], [])
    noise.add_([5, 5], [1, -1])
    assert stored(model) == stored(twin)
    noise.add_(iter([5, 5]), 0.25)
    Perturber(twin, 1, seed=1, **SETTINGS).add_(5, 0.5)
    assert stored(model) == stored(twin)
    for steps, scales, cause in [
        ([1, 2], [1], "2 steps, and 1 scales"),
        (1, [1, 2], "one number"),
        ([1, -2], 1, "at least 0"),
        ([1, 2], [1, float("nan")], "finite"),
        ([1, 2], [3e39, 1e39], "overflows"),
    ]:
        with pytest.raises(ValueError, match=cause):
            noise.add_(steps, scales)
    with pytest.raises(ValueError, match="whole number"), noise([1, 2]):
        pass
    assert stored(model) == stored(twin)


@pytest.mark.parametrize("reuse", [0, -1, 1.5, "many"])
def test_bad_periods(reuse):
    with pytest.raises(ValueError, match="reuse"):
        Perturber(model_of(), 1, reuse=reuse)
