"""A sharded model must hold exactly the noise that the whole one gets."""

import contextlib
import copy
import dataclasses
import functools
import os
import warnings

import pytest
import torch
import torch.distributed as dist
from torch import nn
from torch.distributed.device_mesh import DeviceMesh, init_device_mesh
from torch.distributed.fsdp import FullyShardedDataParallel, MixedPrecisionPolicy, fully_shard
from torch.distributed.tensor import DTensor, Partial, Replicate, Shard, distribute_tensor
from torch.distributed.tensor.parallel import ColwiseParallel, RowwiseParallel, parallelize_module

from ballsample.torch import Perturber
from ballsample.torch._draws import direct, go_backend

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WORLD, RANK = int(os.environ["WORLD_SIZE"]), int(os.environ["RANK"])
BACKENDS = pytest.mark.parametrize("backend", ["go", "torch"])
SPLIT = {"up.weight": "rows:5+31", "down.weight": "cols:3", "experts.*": "cols:2"}
TOKENS = torch.arange(11).repeat(2, 1)


class Network(nn.Module):
    """It has a tie, a kernel, a stack, and a matrix of one row, most of whose shards are empty."""

    def __init__(self, hidden=36):
        super().__init__()
        torch.manual_seed(0)
        self.wte = nn.Embedding(11, 8)
        self.conv = nn.Conv1d(8, 8, 3, padding=1)
        self.up, self.down = nn.Linear(8, hidden), nn.Linear(hidden, 8)
        self.experts = nn.ParameterDict({"mix": torch.randn(5, 8, 8) / 8})
        self.gate = nn.Linear(8, 1)
        self.lm_head = nn.Linear(8, 11, bias=False)
        self.lm_head.weight = self.wte.weight

    def forward(self, tokens):
        x = self.conv(self.wte(tokens).mT).mT
        x = self.down(self.up(x).tanh()) @ self.experts.mix.sum(0)
        return self.lm_head(x * self.gate(x).sigmoid()).float().square().mean()


@functools.cache
def line():
    return init_device_mesh("cpu", (WORLD,))


@functools.cache
def square():
    if WORLD != 4:
        pytest.skip("needs four ranks")
    return init_device_mesh("cpu", (2, 2), mesh_dim_names=("data", "model"))


@functools.cache
def shuffled():
    if WORLD == 4:
        return DeviceMesh("cpu", [[3, 2], [1, 0]], mesh_dim_names=("replicas", "shards"))
    return DeviceMesh("cpu", [*range(1, WORLD), 0])


def fsdp(model, mesh=None, **keywords):
    for layer in model.up, model.down, model:
        fully_shard(layer, mesh=mesh or line(), **keywords)
    return model


def tensor_parallel(model, mesh=None):
    return parallelize_module(model, mesh or line(), {"up": ColwiseParallel(), "down": RowwiseParallel()})


def last_axis_that_divides(parameter):
    return Shard(1 if parameter.dim() > 1 and parameter.shape[1] % WORLD == 0 else 0)


LAYOUTS = {
    "fsdp": fsdp,
    "fsdp by columns": lambda model: fsdp(model, shard_placement_fn=last_axis_that_divides),
    "fsdp beside plain parameters": lambda model: fsdp(model, ignored_params={model.conv.weight, model.conv.bias}),
    "tensor parallel": tensor_parallel,
    "fsdp on a mesh in another order": lambda model: fsdp(model, shuffled()),
    "hsdp": lambda model: fsdp(model, square()),
    "fsdp and tensor parallel": lambda model: fsdp(tensor_parallel(model, square()["model"]), square()["data"]),
}


def whole_weights(model):
    return {k: v.full_tensor() if isinstance(v, DTensor) else v.clone() for k, v in model.state_dict().items()}


def assert_same(model, want, tolerance=0):
    torch.testing.assert_close(whole_weights(model), want, rtol=0, atol=tolerance)


@BACKENDS
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("dtype", "keywords"), [(torch.float32, {}), (torch.bfloat16, {"relative": True, "rms": True, "split": SPLIT})]
)
def test_the_noise_is_that_of_the_whole_model(layout, backend, dtype, keywords):
    whole, sharded = Network().to(dtype), LAYOUTS[layout](Network().to(dtype))
    clean = whole_weights(whole)
    want, got = (Perturber(model, 0.5, seed=1, backend=backend, lossy=True, **keywords) for model in (whole, sharded))
    with want(3), got(3):
        assert_same(sharded, whole_weights(whole))
        assert not torch.equal(whole.gate.weight, clean["gate.weight"])
    assert_same(sharded, clean)
    for noise in want, got:
        noise.add_(4, -2)
        noise.refresh()
        noise.add_(5)
    assert_same(sharded, whole_weights(whole))


@BACKENDS
@pytest.mark.parametrize("layout", LAYOUTS)
def test_reuse_and_sums_give_the_noise_of_the_whole_model(layout, backend):
    def build():
        model = Network()
        model.up, model.down = nn.Linear(132, 300), nn.Linear(300, 132)
        return model

    whole, sharded = build(), LAYOUTS[layout](build())
    for model in whole, sharded:
        noise = Perturber(model, 0.5, seed=1, backend=backend, reuse=3, split={"up.weight": "rows:40+260"})
        noise.add_(2)
        noise.add_([1, 3, 4], [0.5, -2, 1])
    assert_same(sharded, whole_weights(whole))


@BACKENDS
def test_between_renewals_no_noise_passes(backend, monkeypatch):
    model = holding(distribute_tensor(torch.zeros(131, 200), line(), [Shard(0)]))
    noise = Perturber(model, 1, seed=1, backend=backend, reuse=3)
    noise.add_(0)
    for name in "send", "isend", "recv", "broadcast":
        monkeypatch.setattr(dist, name, None)
    with noise(1):
        pass
    noise.add_(2)


def test_ranks_whose_devices_differ_still_share_one_draw(monkeypatch):
    sample = direct.sample
    monkeypatch.setattr(direct, "sample", lambda draw, device, dtype, _, step: sample(draw, device, dtype, RANK, step))
    model = holding(distribute_tensor(torch.zeros(131, 200), line(), [Shard(0)]))
    Perturber(model, 1, seed=1, backend="torch", reuse=3).add_(0)
    assert torch.linalg.matrix_norm(model.w.full_tensor(), 2) < 1 + 1e-5


@pytest.mark.parametrize("layout", ["tensor parallel", "fsdp and tensor parallel"])
@pytest.mark.parametrize("hidden", [2, 33, 35])
def test_uneven_tensor_parallelism(layout, hidden):
    def build():
        torch.manual_seed(0)
        return nn.ModuleDict({"up": nn.Linear(7, hidden), "down": nn.Linear(hidden, 7)})

    whole = build()
    sharded = LAYOUTS[layout](build()) if layout == "tensor parallel" else tensor_parallel(build(), square()["model"])
    if layout != "tensor parallel":
        for layer in sharded.values():
            fully_shard(layer, mesh=square()["data"])
    for model in whole, sharded:
        Perturber(model, 0.5, seed=1, relative=True).add_(0)
    assert_same(sharded, whole_weights(whole))


def holding(tensor):
    return nn.ParameterDict({"w": nn.Parameter(tensor)})


@pytest.mark.parametrize("method", ["direct", "approx", "gaussian"])
@pytest.mark.parametrize("placement", [Replicate(), Shard(0), Shard(1)])
def test_a_matrix_of_several_windows_on_a_mesh_of_some_ranks(placement, method):
    mesh = DeviceMesh("cpu", [WORLD - 2, WORLD - 1])
    if mesh.get_coordinate() is None:
        return
    whole = holding(torch.zeros(70, 40_001))
    sharded = holding(distribute_tensor(whole.w.detach().clone(), mesh, [placement]))
    for model in whole, sharded:
        Perturber(model, 1, seed=1, method=method).add_(0)
    assert_same(sharded, whole_weights(whole))


@pytest.mark.parametrize("layout", [*LAYOUTS, "mixed precision"])
def test_training_follows_the_whole_model(layout):
    mixed = layout == "mixed precision"
    whole = Network()
    sharded = fsdp(Network(), mp_policy=MixedPrecisionPolicy(torch.bfloat16)) if mixed else LAYOUTS[layout](Network())
    for model in whole, sharded:
        noise = Perturber(model, 0.3, seed=1, relative=True)
        optimizer = torch.optim.SGD(model.parameters(), lr=0.02, foreach=False)
        for step in range(3):
            optimizer.zero_grad()
            with noise(step):
                model(TOKENS).backward()
            optimizer.step()
    assert_same(sharded, whole_weights(whole), 2e-3 if mixed else 1e-5)


@pytest.mark.parametrize("reshard", [None, True, False])
def test_gathered_weights_never_hide_a_change(reshard):
    def losses(model):
        noise, seen = Perturber(model, 0.5, seed=1), [model(TOKENS)]
        for scale in 1, -1:
            with noise(0, scale):
                seen.append(model(TOKENS))
            seen.append(model(TOKENS))
        with pytest.raises(ZeroDivisionError), noise(1):
            model(TOKENS), 1 / 0
        seen.append(model(TOKENS))
        for scale in 1, -2:
            noise.add_(0, scale)
            seen.append(model(TOKENS))
        return seen

    with torch.no_grad():
        torch.testing.assert_close(losses(fsdp(Network(), reshard_after_forward=reshard)), losses(Network()))


def test_a_gather_under_way_carries_no_weights_into_a_block_or_out_of_it():
    def losses(model, start_gather):
        noise = Perturber(model, 0.5, seed=1)
        model(TOKENS)
        start_gather(model.up)
        with noise(0):
            noisy = model(TOKENS)
            start_gather(model.down)  # as a prefetch does, for a layer that is then skipped
        return noisy, model(TOKENS)

    with torch.no_grad():
        got = losses(fsdp(Network()), lambda layer: layer.unshard(async_op=True))
        torch.testing.assert_close(got, losses(Network(), id))


@dataclasses.dataclass
class Output:
    loss: torch.Tensor


class Boxed(nn.Module):
    def __init__(self):
        super().__init__()
        self.weight = nn.Parameter(torch.eye(4))

    def forward(self, x):
        return Output((x @ self.weight @ self.weight).sum())


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("forward_inside", [False, True])
def test_a_backward_pass_never_gathers_other_weights(compiled, forward_inside):
    model = fully_shard(Boxed(), mesh=line(), reshard_after_forward=True)
    run = torch.compile(model, backend="aot_eager") if compiled else model
    noise = Perturber(model, 0.5, seed=1)
    with noise(0):
        run(torch.ones(4)).loss.backward()
    with noise(0) if forward_inside else contextlib.nullcontext():
        loss = run(torch.ones(4)).loss
    with contextlib.nullcontext() if forward_inside else noise(0), pytest.raises(RuntimeError, match="too late"):
        loss.backward()


@pytest.mark.parametrize("layout", ["fsdp", "hsdp"])
def test_parts_travel_on_the_groups_of_the_mesh(layout, monkeypatch):
    model, groups = LAYOUTS[layout](Network()), []
    for name in "isend", "send", "recv":
        call = getattr(dist, name)
        monkeypatch.setattr(dist, name, lambda *args, call=call: groups.append(args[2]) or call(*args))
    Perturber(model, 0.5, seed=1, relative=True).add_(0)
    assert set(groups) == set(model.up.weight.device_mesh.get_all_groups())


@pytest.mark.parametrize("layout", ["fsdp", "tensor parallel"])
def test_misuse_gets_a_clear_word(layout):
    model = LAYOUTS[layout](Network())
    noise = Perturber(model, 0.5, seed=1)
    with pytest.raises(RuntimeError, match="after the block"), noise(0):
        model(TOKENS).backward()
        torch.optim.AdamW(model.up.parameters(), fused=True).step()
    with noise(0):
        late = model(TOKENS)
    with pytest.raises(RuntimeError, match="too late"):
        late.backward()


@BACKENDS
def test_rounding_is_judged_on_whole_matrices(backend):
    messages = []
    for model in Network().bfloat16(), fsdp(Network().bfloat16()):
        with pytest.raises(ValueError, match="rounding") as caught, Perturber(model, 1e-3, seed=1, backend=backend)(0):
            pass
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_a_write_on_one_rank_is_refused_on_all():
    model = fsdp(Network())
    with pytest.raises(RuntimeError, match="was written to"), Perturber(model, 0.5, seed=1)(0):
        model.up.weight.data.to_local().data.mul_(2 if LAST else 1)
    assert_same(model, whole_weights(Network()))


@pytest.mark.parametrize("axis", [0, 1])
def test_a_row_for_padding_stays_in_its_shards(axis):
    whole = nn.Embedding(7, 3, padding_idx=4, _weight=torch.ones(7, 3))
    sharded = copy.deepcopy(whole)
    sharded.weight = nn.Parameter(distribute_tensor(torch.ones(7, 3), line(), [Shard(axis)]))
    for model in whole, sharded:
        Perturber(model, 0.5, seed=1).add_(0)
    assert_same(sharded, whole_weights(whole))
    assert whole.weight[4].eq(1).all()


@BACKENDS
def test_each_matrix_is_drawn_once_and_the_work_is_even(backend, monkeypatch):
    drawn, source, sample = [], go_backend.Source, direct.sample

    def noted_source(draws, *arguments, **keywords):
        drawn.extend(draw.box.shape[1] for _, draw in draws)
        return source(draws, *arguments, **keywords)

    monkeypatch.setattr(go_backend, "Source", noted_source)
    monkeypatch.setattr(direct, "sample", lambda *a: drawn.append(a[0].box.shape[1]) or sample(*a))
    sizes = [16] + [8] * 8 * (WORLD - 1)  # the first costs as much as eight of the others
    model = fully_shard(nn.Sequential(*(nn.Linear(size, size) for size in sizes)), mesh=line())
    Perturber(model, 1, seed=1, backend=backend).add_(0)
    assert drawn == ([16] if RANK == 0 else [8] * 8)


def test_the_ranks_agree_on_a_seed():
    whole, sharded = Network(), fsdp(Network())
    noise = Perturber(sharded, 0.5)
    noise.add_(0)
    Perturber(whole, 0.5, noise.seed).add_(0)
    assert_same(sharded, whole_weights(whole))
    assert Perturber(sharded, 0.5).seed != noise.seed


def test_replicas_draw_for_themselves_and_need_a_seed_to_add():
    wrapped = nn.parallel.DistributedDataParallel(Network())
    if RANK == 0:  # alone, so any exchange would hang
        Perturber(wrapped, 0.5, seed=1).add_(0)
        with Perturber(wrapped, 0.5)(0):
            pass
    for model in wrapped, wrapped.module:
        before = whole_weights(model)
        with pytest.raises(ValueError, match="the same seed"):
            Perturber(model, 0.5).add_(0)
        assert_same(model, before)


LAST = RANK == WORLD - 1


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda model: Perturber(model, 1, seed=RANK), "disagree about seed"),
        (lambda model: Perturber(model, 1, seed=None if LAST else 1), "disagree about seed"),
        (lambda model: Perturber(model, 1 + LAST), "disagree about radius"),
        (lambda model: Perturber(model, 1, relative=LAST), "disagree about relative"),
        (lambda model: Perturber(model, "one" if LAST else 1), "finite number"),
        (lambda model: Perturber(model, 1, include="typo" if LAST else "*"), "matches no tensor"),
        (lambda model: Perturber(model, 1).add_(RANK), "disagree about step"),
        (lambda model: Perturber(model, 1).add_(-LAST), "step must be"),
        (lambda model: Perturber(model, 1)(0, 1 + LAST).__enter__(), "disagree about scale"),
        (lambda model: model.up.requires_grad_(LAST) and Perturber(model, 1), "disagree about which parameters"),
    ],
)
def test_a_disagreement_is_raised_on_every_rank(misuse, cause):
    model = fsdp(Network())
    with pytest.raises(ValueError, match=cause):
        misuse(model)
    assert_same(model, whole_weights(Network()))


@BACKENDS
@pytest.mark.parametrize("use", [lambda noise: noise.add_(0), lambda noise: noise(0).__enter__()])
@pytest.mark.parametrize("fault", ["overflows", "NaN", "no draw"])
def test_one_ranks_error_is_raised_on_all_and_undone(fault, use, backend, monkeypatch):
    model = fsdp(Network().half())
    noise = Perturber(model, 1000, seed=1, lossy=True, backend=backend)
    if LAST and fault == "no draw":
        for owner, name in (go_backend.Source, "read"), (direct, "sample"):
            monkeypatch.setattr(owner, name, lambda *_: int("no draw"))
    elif LAST:
        model.up.weight.data.to_local().fill_(65504 if fault == "overflows" else float("nan"))
    before = whole_weights(model)
    with pytest.raises(ValueError, match=fault):
        use(noise)
    torch.testing.assert_close(whole_weights(model), before, rtol=0, atol=0, equal_nan=True)


@pytest.mark.parametrize("original", [False, True])
def test_fsdp1_is_refused(original):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        wrapped = FullyShardedDataParallel(nn.Linear(4, 4), device_id=torch.device("cpu"), use_orig_params=original)
    for model in wrapped, wrapped.module:
        with pytest.raises(ValueError, match=r"FSDP1.*fully_shard"):
            Perturber(model, 1)


def test_other_layouts_are_refused():
    partial = DTensor.from_local(torch.ones(4, 4), line(), [Partial()])
    inner_axis = distribute_tensor(torch.ones(2, 3, 4), line(), [Shard(2)])
    rows = 2 if LAST else 1
    irregular = DTensor.from_local(torch.ones(rows, 4), line(), [Shard(0)], shape=(WORLD + 1, 4), stride=(4, 1))
    for tensor, cause in (partial, "Partial"), (inner_axis, "inner axis"), (irregular, "shard of shape"):
        with pytest.raises(ValueError, match=cause):
            Perturber(holding(tensor), 1, view={"w": "first"})


def test_a_copy_of_the_perturber_keeps_its_norms():
    model = tensor_parallel(Network())
    twin, twin_noise = copy.deepcopy((model, noise := Perturber(model, 0.5, relative=True)))
    noise.add_(0)
    twin_noise.add_(0)
    assert_same(twin, whole_weights(model))
