"""Starts real ranks, each of which runs the tests in one file of the folder ranks."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("torch", minversion="2.6")
FOLDER = Path(__file__).parent / "ranks"
SECONDS = 400


@pytest.mark.parametrize(("file", "count"), [("sharded", 2), ("sharded", 3), ("sharded", 4), ("callbacks", 2)])
def test_on_ranks(file, count, tmp_path):
    if file == "callbacks":
        pytest.importorskip("transformers")
        pytest.importorskip("lightning")
    launcher = ["torch.distributed.run", "--standalone", "--local-addr=127.0.0.1", f"--nproc-per-node={count}"]
    tests = ["pytest", "-x", "-q", "--tb=short", "-p", "no:cacheprovider", str(FOLDER / f"{file}.py")]
    environment = os.environ | {"GLOO_SOCKET_IFNAME": "lo", "OMP_NUM_THREADS": "1"}
    log = tmp_path / "log"
    with log.open("w") as output:
        command = [sys.executable, "-m", *launcher, "-m", *tests]
        ranks = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=output, stderr=output)
    try:
        ranks.wait(SECONDS)
    finally:
        ranks.terminate()  # which torchrun passes on to its ranks
        ranks.wait()
    assert ranks.returncode == 0, log.read_text()
    assert log.read_text().count(" passed") == count
