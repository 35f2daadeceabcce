"""What the released packages offered, drew and stored must still hold.

To record a release, install it and run: python python/tests/test_released.py COMMIT
"""

import base64
import dataclasses
import importlib
import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import ballsample

torch = pytest.importorskip("torch")
from ballsample.torch import Perturber  # noqa: E402

FOLDER = Path(__file__).resolve().parents[2] / "testdata/released/python"
RELEASES = pytest.mark.parametrize("release", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
MODULES = ["ballsample", "ballsample.torch"]

CALLS = [
    ["sample", {"n": 3, "m": 5}],
    ["sample", {"rows": 4, "cols": 2, "count": 2, "first": 7, "name": "w", "radius": "2/3", "workers": 1}],
    ["sample", {"n": 2, "dtype": "complex64", "method": "jacobi"}],
    ["sample", {"n": 70, "m": 300, "dtype": "f32"}],
    ["sample", {"n": 900, "m": 530}],
    ["sample", {"n": 3, "method": "pfaffian"}],
    ["sample", {"n": 2, "m": 3, "norm": "induced:1", "field": "complex"}],
    ["sample", {"blocks": ["real-scalar:2", "complex:2x1@0.5"]}],
    ["sigma", {"n": 5, "m": 9, "count": 2}],
    ["sigma", {"n": 4, "given": [0.9], "uniforms": ["0.1", "0.5", "1/3"], "digits": 30}],
    ["sigma", {"n": 4, "method": "zrecursion", "prec": 128}],
    ["sigma", {"n": 40, "m": 90, "top": 3, "count": 2}],
    ["sigma", {"n": 9, "m": 20, "method": "fredholm", "digits": 25}],
]
PERTURBERS = [
    {"backend": "go"},
    {"backend": "go", "relative": True, "rms": True, "exclude": "conv*", "radius_for": {"lm_*": 0.9}},
    {"backend": "go", "method": "approx", "view": {"conv.weight": "last"}, "include": ["conv*", "tall*"]},
    {"backend": "go", "method": "gaussian", "workers": 1},
    {"backend": "torch"},
    {"backend": "torch", "rms": True},
    {"backend": "torch", "relative": True, "view": {"conv.weight": "last"}},
    {"backend": "go", "relative": True, "split": {"*tall.weight": "rows:200+500", "*experts.up": "cols:2+3"}},
    {"backend": "torch", "relative": True, "split": {"*tall.weight": "rows:200+500", "*experts.up": "cols:2+3"}},
    {"backend": "go", "relative": True, "per_entry": True, "reuse": 3},
    {"backend": "torch", "relative": True, "per_entry": True, "reuse": 3},
]


def signatures():
    """Returns each public name with its parameters, as [name, kind, default]."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{module.__name__}.{name}"] = parameters(value)
            if inspect.isclass(value):
                members = [key for key in vars(value) if key == "__call__" or not key.startswith("_")]
                found |= {f"{module.__name__}.{name}.{key}": parameters(getattr(value, key)) for key in members}
    return found


def parameters(value):
    if not callable(value):
        return []
    listed = inspect.signature(value).parameters.values()
    return [[p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)] for p in listed]


def breaks(released, current):
    """Lists the ways in which a call that was valid could now fail, or mean something else."""
    found = [f"{name} is gone" for name in released if name not in current]
    for name in released.keys() & current.keys():
        old, new = released[name], current[name]
        positional = [p for p in old if "POSITIONAL" in p[1]]
        if new[: len(positional)] != positional:
            found.append(f"{name} has other positional parameters")
        found += [f"{name} lost or changed {p[0]}" for p in old if p not in new]
        found += [f"{name} now requires {p[0]}" for p in new if p[2] == "required" and p not in old]
    return found


def digest(values):
    """Returns the shape and a few entries, spread from the first to the last."""
    array = np.asarray(values)
    flat = array.ravel()
    picked = flat[np.linspace(0, flat.size - 1, min(flat.size, 12)).astype(int)]
    return {"type": str(array.dtype), "shape": list(array.shape), "values": [str(value) for value in picked]}


def assert_same(got, want):
    assert (got["type"], got["shape"]) == (want["type"], want["shape"])
    if want["type"] == "object":  # Decimals
        assert got["values"] == want["values"]
        return
    tolerance = 1e-12 if want["type"] in ("float64", "complex128") else 3e-6
    assert list(map(complex, got["values"])) == pytest.approx(list(map(complex, want["values"])), abs=tolerance)


def network(large=True):
    model = torch.nn.Module()
    model.lm_head = torch.nn.Linear(4, 9, bias=False)
    model.wte = torch.nn.Embedding(9, 4)
    model.lm_head.weight = model.wte.weight
    model.conv = torch.nn.Conv2d(3, 4, 2)
    model.experts = torch.nn.ParameterDict({"up": torch.zeros(3, 2, 5)})
    model.precise = torch.nn.Linear(3, 2).double()
    if large:
        model.tall = torch.nn.Linear(100, 700)
        model.wide = torch.nn.Linear(300, 70)
    for parameter in model.parameters():
        pattern = torch.arange(parameter.numel()) ** 2 % 17 - 8
        parameter.data.copy_(pattern.view(parameter.shape) / 256)
    return model


def weights(model):
    return {name: digest(tensor.numpy()) for name, tensor in model.state_dict().items() if tensor.dim() > 1}


def perturbed(keywords):
    """Returns the weights inside a block, after an add_, and inside a block around a wrapper."""
    model = network()
    noise = Perturber(model, 0.5, 3, **keywords)
    with noise(7):
        inside = weights(model)
    noise.add_(2**40, -0.5)
    added = weights(model)
    with Perturber(torch.nn.DataParallel(model), 0.5, 3, backend=keywords["backend"])(1):
        return [inside, added, weights(model)]


def checked():
    return ballsample.check(ballsample.sample(2, 3, count=100, radius=2, seed=1), 2, 0.001)


def described(law):
    return digest([law.cdf(1.0), law.pdf(1.0), law.ppf(0.1), law.mean(), law.std()])


def record(commit):
    model = network(large=False)
    noise = Perturber(model, 0.5, 3, relative=True)
    model.conv.weight.data *= 2  # so that the stored norms are not the present ones
    stored = pickle.dumps((model, noise, checked()))
    noise.add_(5)
    law = ballsample.distribution(4, 6, 2, radius="3/2", field="complex")
    recording = {
        "signatures": signatures(),
        "calls": [[name, kw, digest(getattr(ballsample, name)(seed=1, **kw))] for name, kw in CALLS],
        "perturbers": [[keywords, perturbed(keywords)] for keywords in PERTURBERS],
        "report": noise.report,
        "pickle": base64.b64encode(stored).decode(),
        "after_pickle": weights(model),
        "distributions": [[base64.b64encode(pickle.dumps(law)).decode(), described(law)]],
    }
    (FOLDER / f"{commit}.json").write_text(json.dumps(recording) + "\n")


def test_a_release_is_recorded():
    assert {"e7fe0c1", "133141d", "cccb86f"} <= {path.stem for path in FOLDER.glob("*.json")}


@RELEASES
def test_names_and_keywords(release):
    assert breaks(json.loads(release.read_text())["signatures"], signatures()) == []


@pytest.mark.parametrize(
    ("changed", "complaint"),
    [
        (lambda a, b=1, *, renamed=2: None, "lost or changed c"),
        (lambda a, b=1, *, c=3: None, "lost or changed c"),
        (lambda a, new=0, b=1, *, c=2: None, "other positional"),
        (lambda a, b=1, *, c=2, new: None, "now requires new"),
    ],
)
def test_a_changed_signature_is_caught(changed, complaint):
    released = {"f": parameters(lambda a, b=1, *, c=2: None)}
    assert complaint in " ".join(breaks(released, {"f": parameters(changed)}))
    assert breaks(released, {}) == ["f is gone"]
    assert breaks(released, {"f": parameters(lambda a, b=1, *, c=2, new=0: None)}) == []


@RELEASES
def test_seeded_draws(release):
    for name, keywords, want in json.loads(release.read_text())["calls"]:
        assert_same(digest(getattr(ballsample, name)(seed=1, **keywords)), want)
    with pytest.raises(AssertionError):
        assert_same(digest(ballsample.sample(3, seed=1)), digest(ballsample.sample(3, seed=1, radius=1 + 1e-9)))


@RELEASES
def test_the_noise_of_both_backends(release):
    for keywords, stages in json.loads(release.read_text())["perturbers"]:
        for got, want in zip(perturbed(keywords), stages, strict=True):
            for name in want:
                assert_same(got[name], want[name])


@RELEASES
def test_pickles_open_whole(release):
    recording = json.loads(release.read_text())
    model, noise, verdict = pickle.loads(base64.b64decode(recording["pickle"]))
    noise.add_(5)
    for name, want in recording["after_pickle"].items():
        assert_same(weights(model)[name], want)
    assert noise.report["settings"].items() >= recording["report"]["settings"].items()
    for got, want in zip(noise.report["tensors"], recording["report"]["tensors"], strict=True):
        assert got.items() >= want.items()
    for got, want in zip(checked().tests, verdict.tests, strict=True):
        assert dataclasses.astuple(got) == pytest.approx(dataclasses.astuple(want))


@RELEASES
def test_pickled_distributions_open(release):
    for stored, want in json.loads(release.read_text()).get("distributions", ()):
        assert_same(described(pickle.loads(base64.b64decode(stored))), want)


if __name__ == "__main__":
    record(sys.argv[1])
