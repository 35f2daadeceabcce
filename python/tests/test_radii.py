"""What helps a user to choose a radius: per_entry, the report, and sensitivity."""

import copy
import io
import json
import math
import pickle
import statistics

import pytest

torch = pytest.importorskip("torch")
from ballsample.torch import Perturber, sensitivity  # noqa: E402

nn = torch.nn
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
X = torch.linspace(-1, 1, 48).view(6, 8)


def network():
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(8, 12), nn.BatchNorm1d(12), nn.Tanh(), nn.Linear(12, 3))


def loss(model):
    return model(X).square().mean()


def same(a, b):
    return all(map(torch.equal, a.state_dict().values(), b.state_dict().values()))


@pytest.mark.parametrize("backend", ["go", "torch"])
@pytest.mark.parametrize("relative", [False, True])
def test_a_radius_per_entry_is_a_standard_deviation(backend, relative):
    layer = nn.Linear(600, 200)
    before = layer.weight.detach().clone()
    Perturber(layer, 0.02, seed=1, per_entry=True, relative=relative, backend=backend).add_(0)
    want = 0.02 * (before.square().mean().sqrt().item() if relative else 1)
    assert (layer.weight - before).std().item() == pytest.approx(want, rel=0.01)
    assert torch.linalg.matrix_norm(layer.weight - before, 2).item() == pytest.approx(want * math.sqrt(801), rel=0.001)
    with pytest.raises(ValueError, match="per_entry and rms"):
        Perturber(layer, 0.02, per_entry=True, rms=True)


def test_a_dominant_direction_is_named_once():
    model = nn.Sequential(nn.Linear(300, 400), nn.Linear(400, 300))
    model[1].weight.data += 1
    before = copy.deepcopy(model)
    with pytest.warns(RuntimeWarning, match=r"to 1\.weight: .* per_entry") as caught:
        noise = Perturber(model, 0.02, seed=1, relative=True)
    assert len(caught) == 1 and caught[0].filename == __file__
    shares = {t["name"]: t.get("noise_share") for t in pickle.loads(pickle.dumps(noise.report))["tensors"]}
    noise.add_(0)
    for i in 0, 1:
        change = (model[i].weight - before[i].weight).norm() / before[i].weight.norm()
        assert shares[f"{i}.weight"] == pytest.approx(change.item(), rel=0.01)
    noise.refresh()
    Perturber(model, 0.02, relative=True, per_entry=True)
    Perturber(model, 0.02, relative=True, exclude="1.*")


def test_a_name_that_looks_like_a_flag_stays_as_it_is():
    model = nn.ParameterDict({"--view -n 3": torch.full((2, 2), math.nan), "lora_A": torch.ones(2, 2)})
    with pytest.raises(ValueError, match='the glob "--per-entry" matches'):
        Perturber(model, 1, include="--per-entry")
    Perturber(nn.ModuleDict({"--view": model}), 1)  # whose note on factors is no guess of a view


def test_a_convolution_moves_beyond_the_radius_and_within_the_reported_bound():
    layer = nn.Conv2d(4, 4, 3, padding=1, padding_mode="circular", bias=False)
    nn.init.zeros_(layer.weight)
    noise = Perturber(layer, 1, seed=1)
    with noise(0), torch.no_grad():
        stretch = torch.linalg.matrix_norm(layer(torch.eye(256).view(256, 4, 8, 8)).flatten(1), 2)
    assert 1.2 < stretch <= noise.report["tensors"][0]["bound_factor"] == 3
    assert "output bound 3 times the radius" in str(noise.report)


def test_the_report_prints_as_a_table_and_is_stored_as_a_dict():
    report = Perturber(network()[:1], 0.1, seed=1, relative=True, per_entry=True).report
    assert str(report).splitlines()[:3] == [
        "tensor    shape  type  radius  noise share  note",
        "0.weight  12x8   F32   0.4583  10%",
        "0.bias    12     F32                        skipped: vector",
    ]
    assert isinstance(report, dict) and json.loads(json.dumps(report)) == report
    stored = io.BytesIO()
    torch.save(report, stored)
    assert b"ballsample" not in stored.getvalue() and torch.load(io.BytesIO(stored.getvalue())) == report


def test_sensitivity_gives_the_values_of_a_loop_by_hand():
    model, groups = network(), {"first": "0.*", "both": ["0.*", "3.*"]}
    result = sensitivity(model, loss, [0.1, 0.5], draws=3, groups=groups, seed=1, relative=True, rms=True)
    assert same(model, network()) and result.clean == loss(network().eval()).item()
    assert [(row["group"], row["radius"]) for row in result.rows] == [(g, r) for g in groups for r in (0.1, 0.5)]
    for row in result.rows:
        noise = Perturber(model, row["radius"], 1, relative=True, rms=True, include=groups[row["group"]])
        for draw, value in enumerate(row["values"]):
            with noise(draw):
                assert loss(model.eval()).item() == value
        assert row["mean"] == pytest.approx(sum(row["values"]) / 3)
        assert row["se"] == pytest.approx(statistics.stdev(row["values"]) / math.sqrt(3))
    assert str(result).splitlines()[2].split()[:3] == ["first", "0.1", f"{result.rows[0]['mean']:.5g}"]


def test_a_group_keeps_within_include():
    within = sensitivity(network(), loss, [0.5], groups={"all": "*"}, include="3.*")
    assert within.rows == sensitivity(network(), loss, [0.5], include="3.*", seed=within.seed).rows


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("when", [0, 3])
def test_sensitivity_leaves_weights_and_buffers_after_an_error(error, when):
    def failing(model):
        calls.append(loss(model))
        if len(calls) > when:
            model[3].bias.data += 1
            raise error
        return calls[-1]

    model, calls = network(), []
    with pytest.raises(error):
        sensitivity(model, failing, [0.1])
    assert same(model, network())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"radii": []}, "one or more numbers"),
        ({"radii": 0.1}, "list"),
        ({"radii": [0.1, -1]}, "not negative"),
        ({"radii": [math.nan]}, "finite"),
        ({"draws": 1}, "at least 2"),
        ({"groups": ["0.*"]}, "map"),
        ({"groups": {"a": "0.*", "b": "typo"}}, "matches no tensor"),
        ({"groups": {"a": []}}, "no matrix"),
        ({"groups": {"biases": "*bias"}}, "no matrix"),
        ({"relativ": True}, "relativ"),
        ({"evaluate": 3}, "function"),
        ({"evaluate": lambda model: model(X)}, "finite number"),
        ({"evaluate": lambda model: math.inf}, "with no noise"),
        ({"model": "gpt2"}, "Module"),
    ],
)
def test_bad_arguments_of_sensitivity(change, cause):
    model = network()
    with pytest.raises(ValueError, match=cause):
        sensitivity(**{"model": model, "evaluate": lambda _: pytest.fail("evaluated"), "radii": [0.1]} | change)
    assert same(model, network())


def test_the_progress_and_the_plot(tmp_path, capsys):
    sensitivity(network(), loss, [0.1], draws=2)
    assert capsys.readouterr().err == ""
    result = sensitivity(network(), loss, [0.3, 0.01], draws=2, groups={"a": "0.*", "b": "3.*"}, progress=True)
    assert "9 of 9 evaluations" in capsys.readouterr().err
    (axes,) = result.plot(tmp_path / "plot.png").axes
    assert list(axes.containers[1].lines[0].get_ydata()) == [result.rows[3]["mean"], result.rows[2]["mean"]]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_sensitivity_keeps_its_rows_when_a_radius_breaks_the_model(tmp_path):
    def perplexity(model):
        return math.exp(100 * model.weight.detach().float().square().sum())

    model = nn.Linear(3, 3).half()
    with pytest.warns(RuntimeWarning, match="the model broke"):
        nearly_full = nn.ParameterList([torch.full((3, 3), 65000.0).half()])
        assert sensitivity(nearly_full, lambda _: 0, [60000], draws=2, seed=1).rows[0]["broken"] == 2
    with pytest.warns(RuntimeWarning, match="the model broke"):
        result = sensitivity(model, perplexity, [0.1, 100, 1000], draws=2, seed=1)
    assert [row.get("broken") for row in result.rows] == [None, 2, 2]
    assert "in 2 of 2 draws" in str(result) and "inf" not in str(result)
    pytest.importorskip("matplotlib")
    (axes,) = result.plot(tmp_path / "broken.png").axes
    assert axes.get_xlabel() == "absolute radius" and axes.get_ylabel().startswith("perplexity")


def test_sensitivity_covers_frozen_matrices_without_dropout_and_restores_the_modes():
    model = network().append(nn.Dropout())
    model[0].requires_grad_(False)
    model[1].eval()
    modes, want = [module.training for module in model.modules()], sensitivity(network().eval(), loss, [0.5], seed=1)
    assert sensitivity(model, loss, [0.5], seed=1) == want
    assert sensitivity(model, loss, [0.5], seed=1, frozen=False) != want
    with pytest.raises(ZeroDivisionError):
        sensitivity(model, lambda _: 1 / 0, [0.5])
    assert [module.training for module in model.modules()] == modes and not model[0].weight.requires_grad


def test_sensitivity_leaves_a_layer_that_merges_its_weights_as_it_was():
    model = nn.Sequential(pytest.importorskip("loralib").Linear(8, 3, r=2))
    nn.init.normal_(model[0].lora_B)
    before = copy.deepcopy(model)
    sensitivity(model, loss, [0.5])
    assert same(model, before) and not model[0].merged


def test_sensitivity_marks_rounding_and_names_what_it_cannot_write():
    model = nn.ParameterDict({"w": torch.randn(20, 20).bfloat16()})
    for name, tensor in {"packed": torch.ones(4, 4, dtype=torch.int8), "sparse": torch.eye(3).to_sparse()}.items():
        model[name] = nn.Parameter(tensor, requires_grad=False)
    result = sensitivity(model, lambda model: model.w.float().sum(), [1e-4, 1.0], draws=2)
    assert ["distorted" in row for row in result.rows] == [True, False] and result.left_out == ("packed", "sparse")
    assert str(result).count("rounding distorts") == 1 and "packed, sparse" in str(result)
