"""A Perturber in the loops that people write: each is either right, or gets a clear word."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

torch = pytest.importorskip("torch")
from torch.utils.checkpoint import checkpoint  # noqa: E402

from ballsample.torch import Perturber  # noqa: E402

nn = torch.nn
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a right loop stays quiet
BACKENDS = pytest.mark.parametrize("backend", ["go", "torch"])
BOTH_FORMS = pytest.mark.parametrize("reentrant", [False, True])
RECENT = pytest.mark.skipif(torch.__version__ < "2", reason="needs torch 2")


def network():
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(16, 32), nn.Tanh(), nn.Linear(32, 4)), torch.randn(8, 16, requires_grad=True)


def same_weights(a, b):
    return all(map(torch.equal, a.state_dict().values(), b.state_dict().values()))


def gradients(model, loss):
    return torch.cat([gradient.flatten() for gradient in torch.autograd.grad(loss, list(model.parameters()))])


@BACKENDS
def test_an_enclosing_autocast_sees_every_change(backend):
    model, x = network()
    noise = Perturber(model, 0.5, seed=1, backend=backend)
    with noise(0), torch.autocast("cpu"):
        noisy = model(x)
    with torch.autocast("cpu"):
        clean = model(x)
        with noise(0):
            assert torch.equal(model(x), noisy) and not torch.equal(noisy, clean)
        assert torch.equal(model(x), clean)
        noise.add_(0)
        assert torch.equal(model(x), noisy)


def next_up(weight):
    weight.data.view(-1).view(torch.int8)[-weight.element_size() * 7] ^= 1


WRITES = {
    "one bit": next_up,
    "the first entry": lambda w: w.data[0, 0].add_(1),
    "a swap": lambda w: w.data[1, :4].copy_(w.data[1, :4].roll(2)),
    "negation": lambda w: w.data.neg_(),
    "reversed rows": lambda w: w.data.copy_(w.data.flip(0)),
    "a transpose": lambda w: w.data.copy_(w.data.T.clone()),
    "new data": lambda w: setattr(w, "data", w.data * 2),
    "the same values": lambda w: w.detach().mul_(1),
}


@pytest.mark.parametrize("write", WRITES)
@pytest.mark.parametrize(
    ("size", "dtype"), [(5, torch.float32), (256, torch.float64), (301, torch.bfloat16), (260, torch.float32)]
)
@pytest.mark.parametrize("as_if_large", [False, True])
def test_any_write_inside_the_block_is_undone_and_refused(write, size, dtype, as_if_large, monkeypatch):
    if as_if_large:
        monkeypatch.setattr("ballsample.torch._model.fingerprint._SMALL_MODEL_BYTES", 0)
    layer = nn.Linear(size, size).to(dtype)
    before = copy.deepcopy(layer)
    with pytest.raises(RuntimeError, match="after the block"), Perturber(layer, 1, seed=1)(0):
        WRITES[write](layer.weight)
    assert same_weights(layer, before)


@RECENT
@pytest.mark.parametrize("kind", ["AdamW", "Adam", "SGD", "Adagrad"])
def test_a_fused_step_is_refused_inside_the_block_and_not_after(kind):
    model, x = network()
    noise, optimizer = Perturber(model, 0.5, seed=1), getattr(torch.optim, kind)(model.parameters(), 1e-5, fused=True)
    with pytest.raises(RuntimeError, match="after the block"), noise(0):
        model(x).sum().backward()
        optimizer.step()
    with noise(1):
        model(x).sum().backward()
    optimizer.step()


def test_a_write_that_autograd_finds_first_names_the_way_out_too():
    model, x = network()
    with pytest.raises(RuntimeError, match="after the block"), Perturber(model, 0.5, seed=1)(0):
        loss = model(x).sum()
        model[2].weight.detach().mul_(2)
        loss.backward()
    assert same_weights(model, network()[0])


def test_an_add_or_a_new_parameter_inside_the_block_is_refused():
    model, _ = network()
    noise = Perturber(model, 0.5, seed=1)
    with pytest.raises(RuntimeError, match="was written to"), noise(0):
        noise.add_(0, -0.1)
    with pytest.raises(RuntimeError, match="was written to"), noise(0, scale=0):
        model[0].weight.data += 1
    with pytest.raises(RuntimeError, match="replaced inside the block"), noise(0):
        model[0].weight = nn.Parameter(model[0].weight.detach().clone())


PASSES = {
    "whole": lambda model, x, **form: checkpoint(model, x, **form).square().sum(),
    "one layer": lambda model, x, **form: checkpoint(model[0], x, **form).square().sum(),
    "with its loss": lambda model, x, **form: checkpoint(lambda x: model(x).square().sum(), x, **form),
    "forward itself": lambda model, x, **form: checkpoint(model.forward, x, **form).square().sum(),
}


@BOTH_FORMS
@pytest.mark.parametrize("run", PASSES)
@pytest.mark.parametrize("frozen", [False, True])
def test_a_late_backward_under_checkpointing_is_refused(run, reentrant, frozen):
    model, x = network()
    noise = Perturber(model.requires_grad_(not frozen), 0.5, seed=1, frozen=frozen)

    def loss(model):
        return PASSES[run](model, x, use_reentrant=reentrant)

    def gradient(model):
        x.grad = None
        loss(model).backward()
        return x.grad

    clean = gradient(model)
    with noise(0):
        late, later = loss(model), loss(model)
        assert torch.equal(gradient(model), gradient(copy.deepcopy(model)))
    with pytest.raises(RuntimeError, match="too late"):
        late.backward()
    assert torch.equal(gradient(model), clean)  # while a late graph is still alive
    with noise(1), pytest.raises(RuntimeError, match="too late"):
        later.backward()


@pytest.mark.parametrize("context", [lambda: torch.autocast("cpu"), torch.autograd.graph.save_on_cpu])
def test_a_late_backward_is_refused_where_autograd_would_not_notice(context):
    model, x = network()
    with Perturber(model, 0.5, seed=1)(0), context():
        loss = model(x).float().square().sum()
    with pytest.raises(RuntimeError, match="too late"):
        loss.backward()


@pytest.mark.skipif(not hasattr(torch.autograd.graph, "node_creation_hook"), reason="needs a recent torch")
def test_a_late_backward_is_refused_when_no_module_was_called():
    model, x = network()
    with Perturber(model, 0.5, seed=1)(0):
        loss = checkpoint(lambda x: (x @ model[0].weight.T).square().sum(), x, use_reentrant=False)
    with pytest.raises(RuntimeError, match="too late"):
        loss.backward()


@pytest.mark.skipif(not hasattr(torch.autograd.graph, "node_creation_hook"), reason="needs a recent torch")
@pytest.mark.parametrize("compiled", [False, True])
def test_a_late_reentrant_checkpoint_is_refused_when_no_hook_has_run(compiled):
    model, x = network()
    run = torch.compile(model, backend="aot_eager") if compiled else lambda x: x @ model[0].weight.T
    with Perturber(model, 0.5, seed=1)(0):
        checkpoint(run, x, use_reentrant=True).sum().backward()
        loss = checkpoint(run, x, use_reentrant=True).sum()
    with pytest.raises(RuntimeError, match="too late"):
        loss.backward()


@BOTH_FORMS
@RECENT
@pytest.mark.parametrize("another_pass", [False, True])
def test_a_clean_pass_is_not_recomputed_with_noise(reentrant, another_pass):
    model, x = network()
    loss = checkpoint(model, x, use_reentrant=reentrant).square().sum()
    with Perturber(model, 0.5, seed=1)(0), pytest.raises(RuntimeError, match="too late"):
        (loss + (model(x).sum() if another_pass else 0)).backward()


@BOTH_FORMS
def test_a_forward_pass_may_run_on_another_thread(reentrant):
    """As under DataParallel."""
    model, x = network()
    model(x).sum().backward()
    with Perturber(model, 0.5, seed=1)(0), ThreadPoolExecutor(1) as pool:
        model.zero_grad()
        pool.submit(lambda: checkpoint(model, x, use_reentrant=reentrant)).result().square().sum().backward()
        assert torch.equal(model[0].weight.grad.flatten(), gradients(model, model(x).square().sum())[:512])


@pytest.mark.parametrize("frozen", [False, True])
def test_a_change_of_mode_merges_no_noise(frozen):
    model = nn.Sequential(pytest.importorskip("loralib").Linear(4, 4, r=2))
    nn.init.normal_(model[0].lora_B)
    twin = copy.deepcopy(model).eval()
    with Perturber(model, 0.5, seed=1, frozen=frozen)(0), Perturber(twin, 0.5, seed=1, frozen=frozen)(0):
        model.eval()
        assert same_weights(model, twin)
    assert same_weights(model, twin) and "train" not in vars(model)


def test_a_model_with_its_own_state_dict():
    class Own(nn.Linear):
        def state_dict(self):
            return nn.Linear.state_dict(self)

    model, twin = Own(4, 4), nn.Linear(4, 4)
    twin.load_state_dict(model.state_dict())
    with Perturber(model, 0.5, seed=1)(0), Perturber(twin, 0.5, seed=1)(0):
        assert same_weights(model, twin)
    assert same_weights(model, twin)


@BACKENDS
def test_a_model_that_was_made_in_inference_mode(backend):
    with torch.inference_mode():
        model, _ = network()
    twin, _ = network()
    noises = [Perturber(each, 0.5, seed=1, backend=backend, frozen=True) for each in (model, twin)]
    with noises[0](0), noises[1](0):
        assert same_weights(model, twin)
    for noise in noises:
        noise.add_(1)
    assert same_weights(model, twin)


def test_an_inner_block_makes_the_outer_graph_late():
    model, x = network()
    noise = Perturber(model, 0.5, seed=1)
    with noise(0):
        loss = checkpoint(model, x, use_reentrant=False).square().sum()
        with noise(1), pytest.raises(RuntimeError, match="too late"):
            loss.backward()
        model(x).sum().backward()


def test_an_add_between_forward_and_backward_is_refused():
    model, x = network()
    loss = model(x).square().sum()
    Perturber(model, 0.5, seed=1).add_(0)
    with pytest.raises(RuntimeError, match="inplace"):
        loss.backward()


@BOTH_FORMS
def test_another_models_backward_may_come_later(reentrant):
    (teacher, x), (student, _) = network(), network()
    with Perturber(teacher, 0.5, seed=1)(0):
        loss = (checkpoint(student, x, use_reentrant=reentrant) - teacher(x).detach()).square().sum()
    loss.backward()
    assert student[0].weight.grad.abs().sum() > 0


def test_a_block_leaves_nothing_on_the_model_or_its_copies():
    model, x = network()
    with Perturber(model, 0.5, seed=1)(0):
        twin = copy.deepcopy(model)
        want = gradients(model, model(x).square().sum())
    assert torch.equal(gradients(twin, twin(x).square().sum()), want)
    assert b"ballsample" not in pickle.dumps(model)


@RECENT
def test_a_compiled_model_is_compiled_once():
    model, x = network()
    graphs = []
    compiled = torch.compile(model, backend=lambda graph, _: graphs.append(graph) or graph, fullgraph=True)
    noise = Perturber(model, 0.5, seed=1)
    for step in range(3):
        with noise(step):
            torch.testing.assert_close(gradients(model, compiled(x).sum()), gradients(model, model(x).sum()))
    assert len(graphs) == 1


@RECENT
def test_function_transforms_work_inside_a_block():
    model, x = network()
    with Perturber(model, 0.5, seed=1)(0):
        got = torch.func.vmap(torch.func.grad(lambda row: model(row).sum()))(x.detach())
        torch.testing.assert_close(got, torch.autograd.grad(model(x).sum(), x)[0])


@BACKENDS
@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_a_two_point_estimate_without_gradients(mode, backend):
    model, x = network()
    noise, before = Perturber(model, 0.5, seed=1, backend=backend), copy.deepcopy(model)
    with mode():
        with noise(0):
            plus = model(x)
        with noise(0, -1):
            assert not torch.equal(model(x), plus)
    assert same_weights(model, before)
    model(x).sum().backward()


@BACKENDS
def test_a_zero_matrix_with_a_relative_radius_is_named(backend):
    model, _ = network()
    nn.init.zeros_(model[2].weight)
    model[0].weight.data[:16] = 0
    with pytest.warns(RuntimeWarning, match=r"no noise for 0\.weight\[0\], 2\.weight:"):
        noise = Perturber(model, 0.5, seed=1, relative=True, split={"0.*": "rows:2"}, backend=backend)
    noise.refresh()
    noise.add_(0)
    assert not model[2].weight.any() and not model[0].weight[:16].any()
    model[2].weight.data += 1
    noise.refresh()
    noise.add_(0)
    assert model[2].weight.std() > 0.1


@pytest.mark.parametrize("keywords", [{"radius": 1}, {"radius": 0, "radius_for": {"0.*": 1}}])
def test_nothing_to_perturb_is_refused(keywords):
    model = network()[0].requires_grad_(False)
    with pytest.raises(ValueError, match=r"no tensor.*0\.weight \(frozen\).*frozen=True"):
        Perturber(model, **keywords)
    noise = Perturber(model.requires_grad_(True), **keywords)
    model.requires_grad_(False)
    with pytest.raises(ValueError, match="no tensor"):
        noise.add_(0)
    with pytest.raises(ValueError, match="no tensor"), noise(0):
        pass
    with noise(0, scale=0), Perturber(model, 0)(0):
        pass


def test_a_relative_radius_of_nothing_but_zeros_is_refused():
    layer = nn.Linear(3, 3)
    nn.init.zeros_(layer.weight)
    with pytest.warns(RuntimeWarning), pytest.raises(ValueError, match=r"no tensor.*zeros"):
        Perturber(layer, 0.1, relative=True).add_(0)


@BACKENDS
@pytest.mark.parametrize(("dtype", "radius"), [(torch.bfloat16, 1e-5), (torch.float32, 1e-9), (torch.float32, 1e-60)])
@pytest.mark.parametrize("size", [20, 700])
def test_noise_that_rounds_away_is_refused_unless_it_is_accepted(backend, dtype, radius, size):
    layer = nn.Linear(size, size).to(dtype)
    before, noise = copy.deepcopy(layer), Perturber(layer, radius, seed=1, backend=backend)
    for use in noise.add_, lambda step: noise(step).__enter__(), lambda step: noise(step, 0.01).__enter__():
        with pytest.raises(ValueError, match=r"rounding swamps.*lossy=True"):
            use(0)
        assert same_weights(layer, before)
    with Perturber(layer, radius, seed=1, backend=backend, lossy=True)(0):
        pass


@BACKENDS
@pytest.mark.parametrize("shape", [(1, 3), (8, 8), (300, 300), (2000, 16)])
def test_the_usual_radius_and_its_warm_up_suit_bfloat16(backend, shape):
    model = nn.ParameterList([torch.randn(shape), torch.randn(shape) ** 3, torch.full(shape, 1.01)]).bfloat16()
    noise = Perturber(model, 0.02, seed=1, relative=True, per_entry=True, backend=backend)
    for scale in 0, 1e-6, 0.01, 1:
        with noise(0, scale):
            pass


def test_rounding_is_judged_again_when_the_weights_have_grown():
    layer = nn.Linear(20, 20).bfloat16()
    noise = Perturber(layer, 0.1, seed=1)
    with noise(0):
        pass
    layer.weight.data *= 1000
    with pytest.raises(ValueError, match="rounding"), noise(1):
        pass


@pytest.mark.parametrize("method", ["direct", "approx"])
@pytest.mark.parametrize("shape", [(400, 400), (100, 900)])
@pytest.mark.parametrize("radius", [0.004, 0.007, 0.02, 0.04])
def test_the_rounding_that_is_foreseen_is_that_which_happens(method, shape, radius):
    torch.manual_seed(0)
    model = nn.ParameterList([torch.randn(shape) / 40]).bfloat16()
    before = model[0].detach().float()
    with Perturber(model, radius, seed=1, method=method, lossy=True)(0):
        stored_norm = torch.linalg.matrix_norm(model[0].detach() - before, 2).item() / radius
    try:
        with Perturber(model, radius, seed=1, method=method)(0):
            assert stored_norm < 1.1 * 1.03
    except ValueError as error:
        assert float(str(error).split("about ")[1].split()[0]) == pytest.approx(stored_norm, rel=0.03)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
@pytest.mark.parametrize("steps", [0, [0, 1]])
def test_adding_to_16_bits_for_good_must_be_asked_for(dtype, steps):
    model, _ = network()
    model[2].to(dtype)
    before = copy.deepcopy(model)
    with pytest.raises(ValueError, match=r"2\.weight.*lossy=True"):
        Perturber(model, 0.5, seed=1).add_(steps)
    assert same_weights(model, before)
    Perturber(model, 0.5, seed=1, exclude="2.*").add_(steps)
    pickle.loads(pickle.dumps(Perturber(model, 0.5, seed=1, lossy=True))).add_(steps)


@BACKENDS
@pytest.mark.parametrize("use", [lambda noise, scale: noise.add_(0, scale), lambda n, s: n(0, s).__enter__()])
def test_overflow_and_nan_are_refused_with_the_weights_intact(backend, use):
    model, _ = network()
    model[2].half()  # the larger layer would be done by then
    noise, before = Perturber(model, 1.0, seed=1, backend=backend, lossy=True), copy.deepcopy(model)
    for scale in 1e7, -1e7, 1e300:
        with pytest.raises(ValueError, match="overflows"):
            use(noise, scale)
        assert same_weights(model, before)
    for bad in float("nan"), float("-inf"):
        model[2].weight.data[1, 1] = bad
        with pytest.raises(ValueError, match=r"2\.weight.*NaN"):
            use(noise, 1)
        assert same_weights(model[0], before[0])


@BACKENDS
def test_a_large_radius_that_fits_is_not_refused(backend):
    layer = nn.Linear(100, 100).half()
    Perturber(layer, 6e4, seed=1, lossy=True, backend=backend).add_(0, 2)
    assert torch.linalg.matrix_norm(layer.weight.float(), 2).item() == pytest.approx(1.2e5, rel=0.01)


def test_frozen_reaches_parameters_and_not_buffers():
    model, _ = network()
    model[0].requires_grad_(False)
    model.register_buffer("table", torch.ones(3, 3))
    twin = copy.deepcopy(model).requires_grad_(True)
    Perturber(model, 0.5, seed=1, frozen=True).add_(0)
    Perturber(twin, 0.5, seed=1).add_(0)
    assert same_weights(model, twin) and model.table.eq(1).all()


class Counter(nn.Module):
    def __init__(self):
        super().__init__()
        self.register_buffer("calls", torch.zeros(()))
        self.register_buffer("cache", torch.zeros(0), persistent=False)
        self.register_buffer("expanded", torch.zeros(1).expand(3))

    def forward(self, x):
        self.calls = self.calls + 1
        self.cache = torch.zeros(len(x))
        return x


@pytest.mark.parametrize("restore", [False, True])
def test_restore_buffers(restore):
    model = nn.Sequential(nn.Linear(16, 8), nn.BatchNorm1d(8), Counter())
    before, noise = copy.deepcopy(model), Perturber(model, 0.5, seed=1, restore_buffers=restore)
    with noise(0):
        model(torch.randn(5, 16)).sum().backward()
    with pytest.raises(ZeroDivisionError), noise(1):
        model(torch.randn(5, 16)), 1 / 0
    assert same_weights(model, before) == restore
    assert len(model[2].cache) == 5


@BACKENDS
@pytest.mark.parametrize(("split", "sizes", "axis"), [("cols:3", [20] * 3, 1), ("rows:10+30", [10, 30], 0)])
def test_each_part_of_a_split_has_its_own_draw_and_radius(backend, split, sizes, axis):
    layer = nn.Linear(60, 40).double()
    layer.weight.data.split(sizes, axis)[0].mul_(100)
    before = layer.weight.detach().clone()
    Perturber(layer, 0.1, seed=1, relative=True, split={"weight": split}, backend=backend).add_(0)
    units = []
    for change, part in zip((layer.weight - before).split(sizes, axis), before.split(sizes, axis), strict=True):
        units.append(change / (0.1 * torch.linalg.matrix_norm(part, 2)))
        assert 0.98 < torch.linalg.matrix_norm(units[-1], 2) <= 1
    assert not torch.allclose(units[0][:5, :5], units[1][:5, :5], atol=0.01)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_report_says_that_a_factor_is_bounded():
    assert "notes" not in Perturber(nn.Linear(3, 3), 1).report
    (note,) = Perturber(nn.utils.weight_norm(nn.Linear(3, 3)), 1).report["notes"]
    assert "stored factor" in note and "weight_v" in note


def test_the_placeholders_of_zero3_are_refused():
    for marked in False, True:
        model = nn.ParameterDict({"matrix" if marked else "weight": torch.empty(0)})
        if marked:
            model.matrix.ds_id = 0
        with pytest.raises(ValueError, match="ZeRO-3"):
            Perturber(model, 1)


def test_a_norm_beyond_float64_is_refused():
    layer = nn.Linear(4, 4).double()
    layer.weight.data.fill_(1e308)
    with pytest.raises(ValueError, match="float64"):
        Perturber(layer, 0.1, relative=True)


@pytest.mark.skipif(torch.__version__ < "2", reason="torch 1 does not number its backward passes")
@pytest.mark.parametrize("reentrant", [False, True])
def test_a_backward_pass_on_its_own_thread_is_checked_alike(reentrant):
    """As it runs on a GPU. One checkpoint lies within another, whose nodes that thread makes."""
    model = nn.Sequential(nn.Linear(4, 4), nn.Tanh(), nn.Linear(4, 4))

    def loss():
        def inner(x):
            return checkpoint(model, x.tanh(), use_reentrant=reentrant)

        return checkpoint(inner, torch.ones(4, requires_grad=True), use_reentrant=reentrant).square().sum()

    earlier = loss()
    with Perturber(model, 0.3, seed=1)(0), ThreadPoolExecutor(1) as pool:
        pool.submit(loss().backward).result()
        with pytest.raises(RuntimeError, match="too late"):
            pool.submit((earlier + loss()).backward).result()


def test_an_embedding_that_shortens_its_rows_is_refused():
    model = nn.Embedding(5, 4, max_norm=0.1)
    with pytest.raises(RuntimeError, match="max_norm"), Perturber(model, 0.3, seed=1)(0):
        model(torch.tensor([1]))


@BACKENDS
@pytest.mark.parametrize("kind", [nn.Embedding, nn.EmbeddingBag])
@pytest.mark.parametrize("keywords", [{}, {"reuse": 2}, {"split": {"*": "cols:2"}}])
@pytest.mark.parametrize("other_user", [None, "a table", "a table with another row", "a head"])
def test_a_row_for_padding_stays_unless_it_has_another_use(backend, kind, keywords, other_user):
    def build(row):
        torch.manual_seed(0)
        model = nn.Sequential(kind(130, 128, padding_idx=row))
        model[0].weight.data.normal_()
        if other_user:
            other_row = 5 if "another" in other_user else row
            model.append(nn.Linear(128, 130) if "head" in other_user else kind(130, 128, padding_idx=other_row))
            model[1].weight = model[0].weight
        return model[0].weight, Perturber(model, 0.3, seed=1, backend=backend, **keywords)

    def check():
        kept = [128] if other_user in (None, "a table") else []
        assert (table != unpadded).any(1).nonzero().flatten().tolist() == kept
        assert torch.equal(table[kept], clean[kept])

    (table, noise), (unpadded, whole_noise) = build(-2), build(None)
    clean = table.detach().clone()
    with noise(0), whole_noise(0):
        check()
    for steps in 1, [2, 3]:
        noise.add_(steps)
        whole_noise.add_(steps)
        check()


def test_a_layer_on_the_meta_device_can_be_excluded():
    model = nn.Sequential(nn.Linear(2, 2), nn.Linear(2, 2, device="meta"))
    before = model[0].weight.clone()
    with Perturber(model, 0.3, seed=1, exclude="1.*")(0):
        assert not torch.equal(model[0].weight, before)
    with pytest.raises(ValueError, match="meta device"):
        Perturber(model, 0.3)


def test_trainable_complex_weights_are_refused():
    model = nn.ParameterDict({"real": torch.ones(2, 2), "spectral": torch.ones(8, 8, dtype=torch.complex64)})
    with pytest.raises(ValueError, match=r"complex weights get no noise \(spectral\)"):
        Perturber(model, 0.3)
    Perturber(model, 0.3, exclude="spectral")


def test_a_frozen_quantised_base_is_no_error():
    base = nn.Parameter(torch.ones(8, 8, dtype=torch.uint8), requires_grad=False)
    model = nn.ParameterDict({"weight": base, "lora_A": torch.randn(2, 8).bfloat16()})
    with Perturber(model, 0.02, relative=True, per_entry=True)(0):
        pass
    with pytest.warns(RuntimeWarning, match="quantised"):
        Perturber(model, 0.02, frozen=True)
