"""A model that passes through the helper in many windows, and what may stop it on the way."""

import copy
import itertools
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import ballsample
from ballsample import _helper

torch = pytest.importorskip("torch")
from ballsample.torch import Perturber  # noqa: E402
from ballsample.torch._draws import go_backend  # noqa: E402
from ballsample.torch._guards import block  # noqa: E402
from ballsample.torch._model import weights  # noqa: E402


@pytest.fixture
def model(monkeypatch):
    monkeypatch.setattr(go_backend, "_WINDOW_BYTES", 2000)
    torch.manual_seed(0)
    layers = [torch.nn.Linear(40, 90), torch.nn.Linear(700, 3), torch.nn.Conv2d(8, 20, 3), torch.nn.Linear(2, 2)]
    return torch.nn.Sequential(*layers).to(memory_format=torch.channels_last)


def perturbed(model):
    """Adds the draws that ballsample.sample gives, with no help from a Perturber."""
    twin = copy.deepcopy(model)
    for i, layer in enumerate(twin):
        rows, cols = layer.weight.flatten(1).shape
        unshrunk = 1 / (1 - 2**-20)  # sample keeps its float32 draws that far inside the ball
        delta = torch.from_numpy(
            ballsample.sample(rows, cols, radius=unshrunk, seed=1, name=f"{i}.weight", dtype="f32")
        )
        layer.weight.data = (layer.weight.double() + 0.3 * delta.double().view(layer.weight.shape)).float()
    return twin


def same(a, b):
    return all(map(torch.equal, a.parameters(), b.parameters()))


def during_the_fifth(monkeypatch, owner, name, action):
    calls, original = [], getattr(owner, name)

    def counted(*arguments):
        calls.append(1)
        if len(calls) == 5:
            action()
        return original(*arguments)

    monkeypatch.setattr(owner, name, counted)


def ctrl_c(times):
    return lambda: [signal.raise_signal(signal.SIGINT) for _ in range(times)]


def test_a_helper_that_dies_half_way_is_replaced(model, monkeypatch):
    want = perturbed(model)
    during_the_fifth(monkeypatch, go_backend, "_request", lambda: os.kill(_helper._connection.process.pid, 9))
    Perturber(model, 0.3, seed=1).add_(0)
    assert same(model, want)


def test_threads_take_turns(model):
    want, twins = perturbed(model), [copy.deepcopy(model) for _ in range(6)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda twin: Perturber(twin, 0.3, seed=1).add_(0), twins))
    assert all(same(twin, want) for twin in twins)


def test_ctrl_c_lets_an_add_finish(model, monkeypatch):
    want, handler = perturbed(model), signal.getsignal(signal.SIGINT)
    during_the_fifth(monkeypatch, go_backend, "_request", ctrl_c(1))
    with pytest.raises(KeyboardInterrupt):
        Perturber(model, 0.3, seed=1).add_(0)
    assert same(model, want) and signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(("action", "error"), [(ctrl_c(2), KeyboardInterrupt), (lambda: int("x"), RuntimeError)])
def test_an_add_that_is_left_half_done_says_so(model, monkeypatch, action, error):
    during_the_fifth(monkeypatch, go_backend, "_request", action)
    with pytest.raises(error, match="half done"):
        Perturber(model, 0.3, seed=1).add_(0)


@pytest.mark.parametrize("when", ["entering", "leaving"])
def test_ctrl_c_never_leaves_a_block_half_done(model, monkeypatch, when):
    before, noise = copy.deepcopy(model), Perturber(model, 0.3, seed=1)
    if when == "entering":
        during_the_fifth(monkeypatch, go_backend, "_request", ctrl_c(1))
    with pytest.raises(KeyboardInterrupt), noise(0):
        values = weights.local_values
        monkeypatch.setattr(weights, "local_values", lambda tensor: ctrl_c(1)() and values(tensor))
    assert same(model, before)


def test_ctrl_c_at_any_line_leaves_the_clean_weights():
    model = torch.nn.Sequential(torch.nn.Linear(2, 2), torch.nn.BatchNorm1d(2))
    before, handler = copy.deepcopy(model), signal.getsignal(signal.SIGINT)
    noise = Perturber(model, 0.5, seed=1, backend="torch", restore_buffers=True)
    files = ("contextlib.py", "block.py", "signals.py", "_perturber.py", "weights.py", __file__)

    def trace(frame, event, _argument):
        if not frame.f_code.co_filename.endswith(files):
            return None
        if event == "line" and next(events) == moment:
            signal.raise_signal(signal.SIGINT)
        return trace

    def step():
        with noise(0):
            model(torch.eye(2)).sum().backward()

    for moment in range(2000):
        events = itertools.count()
        try:
            sys.settrace(trace)
            step()
            sys.settrace(None)
            if next(events) <= moment:
                break
        except KeyboardInterrupt:
            sys.settrace(None)
            assert all(map(torch.equal, model.state_dict().values(), before.state_dict().values())), moment
    assert 300 < moment < 1999 and signal.getsignal(signal.SIGINT) is handler and not block.open_blocks


def test_a_handler_of_ones_own_sees_the_clean_weights_and_the_block_goes_on(model):
    before, want, seen = copy.deepcopy(model), perturbed(model), []
    previous = signal.signal(signal.SIGINT, lambda *_: seen.append(same(model, before)))
    try:
        with Perturber(model, 0.3, seed=1)(0):
            ctrl_c(1)()
            assert same(model, want)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert seen == [True] and same(model, before)


def test_a_block_that_swallows_ctrl_c_is_refused(model):
    noise = Perturber(model, 0.3, seed=1)
    with pytest.raises(RuntimeError, match="took the noise off"), noise(0), pytest.raises(KeyboardInterrupt):
        ctrl_c(1)()


def test_any_signals_handler_sees_the_clean_weights(model, monkeypatch):
    before, want, seen = copy.deepcopy(model), perturbed(model), []
    previous = signal.signal(signal.SIGTERM, lambda *_: seen.append(same(model, before)))
    during_the_fifth(monkeypatch, go_backend, "_request", lambda: signal.raise_signal(signal.SIGTERM))
    try:
        with Perturber(model, 0.3, seed=1)(0):
            signal.raise_signal(signal.SIGTERM)
            assert same(model, want)
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert seen == [True, True]
