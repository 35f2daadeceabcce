"""A seed keeps its draws, and what a release pickled still opens.

draws.json pins the draws, with the arguments of each. To record the pickles of a release that changes their layout,
install it beside the oldest torch that we support, and run: python python/tests/test_released.py COMMIT
"""

import base64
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
PINNED = json.loads((FOLDER / "draws.json").read_text())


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


def described(law):
    return digest([law.cdf(1.0), law.pdf(1.0), law.ppf(0.1), law.mean(), law.std()])


def record(commit):
    model = network(large=False)
    noise = Perturber(model, 0.5, 3, relative=True)
    model.conv.weight.data *= 2  # so that the stored norms are not the present ones
    stored = pickle.dumps((model, noise))
    noise.add_(5)
    law = ballsample.distribution(4, 6, 2, radius="3/2", field="complex")
    recording = {
        "report": noise.report,
        "pickle": base64.b64encode(stored).decode(),
        "after_pickle": weights(model),
        "distributions": [[base64.b64encode(pickle.dumps(law)).decode(), described(law)]],
    }
    (FOLDER / f"{commit}.json").write_text(json.dumps(recording) + "\n")


def recording_of(commit):
    return json.loads((FOLDER / f"{commit}.json").read_text())


def test_seeded_draws():
    for name, keywords, want in PINNED["calls"]:
        assert_same(digest(getattr(ballsample, name)(seed=1, **keywords)), want)
    with pytest.raises(AssertionError):
        assert_same(digest(ballsample.sample(3, seed=1)), digest(ballsample.sample(3, seed=1, radius=1 + 1e-9)))


def test_the_noise_of_both_backends():
    for keywords, stages in PINNED["perturbers"]:
        for got, want in zip(perturbed(keywords), stages, strict=True):
            for name in want:
                assert_same(got[name], want[name])


@pytest.mark.parametrize("commit", ["e7fe0c1", "133141d", "cccb86f", "da52911"])
def test_a_pickled_perturber_opens_whole(commit):
    recording = recording_of(commit)
    model, noise, *_ = pickle.loads(base64.b64decode(recording["pickle"]))
    noise.add_(5)
    for name, want in recording["after_pickle"].items():
        assert_same(weights(model)[name], want)
    assert noise.report["settings"].items() >= recording["report"]["settings"].items()
    for got, want in zip(noise.report["tensors"], recording["report"]["tensors"], strict=True):
        assert got.items() >= want.items()


@pytest.mark.parametrize("commit", ["cccb86f", "da52911"])
def test_a_pickled_distribution_opens(commit):
    ((stored, want),) = recording_of(commit)["distributions"]
    assert_same(described(pickle.loads(base64.b64decode(stored))), want)


if __name__ == "__main__":
    record(sys.argv[1])
