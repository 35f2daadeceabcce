"""What can be shown of the torch backend's fitness for a GPU, on a machine with none."""

import collections
import types

import pytest

torch = pytest.importorskip("torch", minversion="2.9")
from torch._subclasses.fake_tensor import FakeTensorMode  # noqa: E402
from torch.utils._python_dispatch import TorchDispatchMode  # noqa: E402

from ballsample.torch import Perturber  # noqa: E402
from ballsample.torch._draws import direct  # noqa: E402
from ballsample.torch._model.target import Box, Draw, Target  # noqa: E402

nn = torch.nn


class EmulatedGpu(TorchDispatchMode):
    """Rounds the operands of products to TF32 while torch's settings allow it, and notes each result's type."""

    def __init__(self):
        super().__init__()
        self.types = set()

    def __torch_dispatch__(self, op, types, args=(), kwargs=None):
        product = op.overloadpacket.__name__ in ("mm", "bmm", "linalg_solve_triangular", "linalg_cholesky_ex")
        if product and torch.backends.cuda.matmul.fp32_precision == "tf32":
            args = [(a.view(torch.int32) & -(1 << 13)).view(torch.float32) for a in args]
        result = op(*args, **(kwargs or {}))
        self.types.add(getattr(result, "dtype", None))
        return result


def settings():
    return [torch.backends.fp32_precision] + [
        library.matmul.fp32_precision for library in (torch.backends.cuda, torch.backends.mkldnn)
    ]


@pytest.fixture(autouse=True)
def default_precision():
    yield
    torch.set_float32_matmul_precision("highest")
    torch.backends.fp32_precision = "none"
    torch.backends.cuda.matmul.fp32_precision = torch.backends.mkldnn.matmul.fp32_precision = "none"


def noise_of(rows, cols):
    layer = nn.Linear(cols, rows)
    nn.init.zeros_(layer.weight)
    with EmulatedGpu() as gpu:
        Perturber(layer, 1, seed=1, backend="torch").add_(0)
    assert torch.float64 not in gpu.types
    return layer.weight.detach()


@pytest.mark.parametrize(
    "allow_tf32",
    [
        lambda: torch.set_float32_matmul_precision("high"),
        lambda: torch.set_float32_matmul_precision("medium"),
        lambda: setattr(torch.backends.cuda.matmul, "allow_tf32", True),
        lambda: setattr(torch.backends.cuda.matmul, "fp32_precision", "tf32"),
        lambda: setattr(torch.backends, "fp32_precision", "tf32"),
    ],
)
@pytest.mark.parametrize("shape", [(8, 8), (300, 200)])
def test_tf32_changes_nothing_and_stays_on(allow_tf32, shape):
    want = noise_of(*shape)
    allow_tf32()
    before = settings()
    assert torch.equal(noise_of(*shape), want)
    assert settings() == before
    with EmulatedGpu():
        rounded = want @ want.T
    assert (rounded - want.double() @ want.double().T).abs().max() > 1e-4  # so the emulation does bite


@pytest.mark.parametrize("own", ["none", "tf32"])
def test_a_library_keeps_its_own_setting_or_goes_on_following_the_global_one(own):
    torch.backends.fp32_precision, torch.backends.cuda.matmul.fp32_precision = "tf32", own
    noise_of(8, 8)
    torch.backends.fp32_precision = "ieee"
    assert torch.backends.cuda.matmul.fp32_precision == {"none": "ieee", "tf32": "tf32"}[own]


def test_float32_is_enough_for_an_ill_conditioned_draw():
    torch.manual_seed(0)
    normals = torch.randn(200, 2, 5)
    normals[:, 1] = normals[:, 0] + 0.01 * normals[:, 1]
    frames = direct.corner_of_frame(normals, 5).double()
    assert (frames @ frames.mT - torch.eye(2)).abs().max() < 1e-6


def test_float32_is_enough_for_a_very_long_row():
    normals = torch.randn(1, 2, 3_000_000, generator=torch.Generator().manual_seed(0))
    frame = direct.corner_of_frame(normals, 3_000_000).double()
    assert (frame @ frame.mT - torch.eye(2)).abs().max() < 1e-6


@pytest.mark.filterwarnings("ignore:Accessing the data pointer")
def test_a_meta_or_fake_tensor_gets_through_the_arithmetic():
    """Such a tensor has no values, so any wait for one would raise."""
    box = Box(range(3), range(100), range(200))
    draw = Draw("w", box, [0.1, 0.2, 0.3])
    with FakeTensorMode():
        fake = torch.empty(box.shape, dtype=torch.bfloat16)
    for weights, mode in (torch.empty(box.shape, device="meta"), torch.no_grad()), (fake, fake.fake_mode):
        target = Target("w", weights, {}, [draw], True, box)
        with mode:
            noise = direct.corner_of_frame(torch.empty(3, 100, 301, device=weights.device), 200)
            direct.add(target, draw, box, noise)
        assert target.touched and noise.shape == box.shape


def test_the_waits_do_not_grow_with_the_model(monkeypatch):
    class Waits(TorchDispatchMode):
        def __torch_dispatch__(self, op, types, args=(), kwargs=None):
            if op.overloadpacket.__name__ in ("_local_scalar_dense", "equal", "nonzero", "_linalg_check_errors"):
                waits[depth] += 1
            return op(*args, **(kwargs or {}))

    def counted_tolist(tensor, tolist=torch.Tensor.tolist):
        waits[depth] += 1
        return tolist(tensor)

    monkeypatch.setattr(torch.Tensor, "tolist", counted_tolist)
    monkeypatch.setattr("ballsample.torch._model.fingerprint._SMALL_MODEL_BYTES", 0)  # which is only for the CPU
    waits = collections.Counter()
    for depth in 1, 20:
        model = nn.Sequential(*(nn.Linear(70, 70) for _ in range(depth))).bfloat16()
        noise = Perturber(model, 1, seed=1, backend="torch")
        with noise(0):  # which judges the rounding, on the host
            pass
        waits[depth] = 0
        with Waits(), noise(1):
            pass
    assert waits == {1: 2, 20: 2}


def test_a_shard_on_an_accelerator_changes_only_between_two_waits(monkeypatch):
    model, seen = nn.Linear(2, 2, bias=False), []
    clean = model.weight.detach().clone()
    model.weight.device_mesh = types.SimpleNamespace(device_type="cuda")
    monkeypatch.setattr(torch.cuda, "synchronize", lambda: seen.append(torch.equal(model.weight, clean)))
    noise = Perturber(model, 0.3, seed=1)
    with noise(0):
        pass
    noise.add_(0)
    assert seen == [True, False, False, True, True, False]


def test_only_cuda_gets_a_copy_that_does_not_wait(monkeypatch):
    asked, to = [], torch.Tensor.to
    monkeypatch.setattr(torch.Tensor, "to", lambda *args, non_blocking: asked.append(non_blocking) or to(*args))
    direct._as_factor([0.1, 0.2], torch.empty(2, device="meta"))
    assert asked == [False]


def test_a_device_without_cholesky_gets_it_from_the_host(monkeypatch):
    normals, cholesky, calls = torch.randn(1, 70, 200), torch.linalg.cholesky_ex, []
    want = direct.corner_of_frame(normals, 100)

    def missing_at_first(gram):
        calls.append(gram)
        if len(calls) == 1:
            raise NotImplementedError
        return cholesky(gram)

    monkeypatch.setattr(torch.linalg, "cholesky_ex", missing_at_first)
    assert torch.equal(direct.corner_of_frame(normals, 100), want)
