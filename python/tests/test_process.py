"""The helper under threads, forks, signals and sudden death."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ballsample
from ballsample import _helper

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
ENDLESS = {"n": 200_000, "digits": 1000, "max_hours": 1000}


def draw(seed):
    return ballsample.sample(5 + seed % 3 * 200, 7, seed=seed).tobytes()


def helper_id():
    ballsample.sample(1)
    return _helper._connection.process.pid


def assert_ends(pid):
    for _ in range(3000):
        try:
            if Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z":
                return
        except OSError:
            return
        time.sleep(0.01)
    pytest.fail(f"process {pid} lives on")


def test_threads():
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(draw, range(200))) == list(map(draw, range(200)))


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_child_processes_while_a_thread_draws(start):
    ours, want = helper_id(), list(map(draw, range(6)))
    with ThreadPoolExecutor(1) as busy:
        busy.submit(lambda: [ballsample.sample(500) for _ in range(20)])
        with multiprocessing.get_context(start).Pool(2) as pool:
            assert pool.map_async(draw, range(6)).get(60) == want
            theirs = pool.apply(helper_id)
    assert theirs != ours == helper_id()
    assert_ends(theirs)


def test_a_forked_child_cannot_change_a_result():
    large = ballsample.sample(100, 60_000, seed=1)
    want = large.copy()
    child = multiprocessing.get_context("fork").Process(target=large.fill, args=(0,))
    child.start()
    child.join()
    np.testing.assert_array_equal(large, want)


def test_ctrl_c_stops_the_work():
    want, pid = draw(1), helper_id()
    threading.Timer(0.3, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        ballsample.sigma(**ENDLESS)
    assert_ends(pid)
    assert draw(1) == want


def test_a_killed_helper_is_replaced():
    want = ballsample.sigma(12_000, seed=1)
    os.kill(helper_id(), signal.SIGKILL)
    assert draw(1) == draw(1)
    killer = threading.Timer(0.02, os.kill, (helper_id(), signal.SIGKILL))
    killer.start()
    np.testing.assert_array_equal(ballsample.sigma(12_000, seed=1), want)
    killer.join()


@pytest.mark.parametrize("ending", ["pass", f"ballsample.sigma(**{ENDLESS})"])
def test_nothing_outlives_the_interpreter(ending):
    before = set(Path("/dev/shm").iterdir())
    program = f"import ballsample; ballsample.sample(900); print(ballsample._helper._connection.process.pid); {ending}"
    with subprocess.Popen([sys.executable, "-uc", program], stdout=subprocess.PIPE) as python:
        pid = int(python.stdout.readline())
        if ending != "pass":
            time.sleep(0.2)
            python.kill()
    assert_ends(pid)
    assert set(Path("/dev/shm").iterdir()) <= before


def test_shared_memory_is_given_back_and_is_not_in_dev_shm():
    result = ballsample.sample(4, count=10**6)
    arena = Path(f"/proc/self/fd/{_helper._connection.arena.handle}")
    assert "memfd:" in str(arena.readlink())
    assert arena.stat().st_size < result.nbytes / 3


def test_a_call_from_a_signal_handler_does_not_deadlock():
    previous = signal.signal(signal.SIGUSR1, lambda *_: ballsample.sample(2))
    threading.Timer(0.3, signal.pthread_kill, (threading.get_ident(), signal.SIGUSR1)).start()
    try:
        with pytest.raises(RuntimeError, match="signal handler"):
            ballsample.sigma(**ENDLESS)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert draw(1) == draw(1)
