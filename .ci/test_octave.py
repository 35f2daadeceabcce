"""The Octave client, from an awkward folder, and the example that uses it."""

import io
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io

PROJECT = Path(__file__).resolve().parent.parent
OCTAVE = [shutil.which("octave"), "--no-gui", "--norc", "-q"]


@pytest.fixture
def octave(tmp_path):
    """Runs code against a release's layout, with no command on the PATH, and returns its variables."""
    home = tmp_path / """it's a "folder" $(touch hacked) [1]"""
    shutil.copytree(PROJECT / "octave", home / "octave")
    shutil.copy(shutil.which("ballsample"), home)
    (home / "tmp").mkdir()

    def run(code):
        env = os.environ | {"PATH": "/usr/bin:/bin", "TMPDIR": str(home / "tmp"), "CLIENT": str(home / "octave")}
        script = f"addpath(getenv('CLIENT')); {code}; save -v7 result.mat"
        subprocess.run([*OCTAVE, "--eval", script], cwd=tmp_path, env=env, check=True)
        assert not list((home / "tmp").iterdir()) and not list(tmp_path.rglob("hacked"))
        return scipy.io.loadmat(tmp_path / "result.mat")

    return run


NAME = """--x'; touch hacked; `touch hacked` "$(touch hacked)" \\ %s é"""


@pytest.mark.parametrize(
    ("arguments", "flags"),
    [
        ("3, 5, 4, 'field', 'complex', 'Radius', 0.1", "-n 3 -m 5 --count 4 --field complex --radius 0.1"),
        ("2, 'norm', 'entrywise:3', 'dtype', 'single'", "-n 2 --count 1 --norm entrywise:3 --dtype f32"),
        ("[-2 0; 2 0; 3 1], 1e3", "--blocks real-scalar:2,complex-scalar:2,complex:3x1 --count 1000"),
        ("[2 3]", "--blocks complex:2x3 --count 1"),
        ("'symmetric:3@0.5', 2, 'first', uint64(2)^63 + 1", f"--blocks symmetric:3@0.5 --count 2 --first {2**63 + 1}"),
    ],
)
def test_returns_the_commands_draws(octave, arguments, flags):
    quoted = NAME.replace("'", "''")
    got = octave(f"x = ballsample({arguments}, 'name', '{quoted}', 'seed', intmax('uint64'))")["x"]
    command = ["ballsample", "sample", *flags.split(), f"--name={NAME}", f"--seed={2**64 - 1}", "--format=npy"]
    want = np.load(io.BytesIO(subprocess.check_output(command)))
    assert got.dtype == want.dtype
    np.testing.assert_array_equal(np.atleast_3d(got), want.transpose(1, 2, 0))


def test_a_chosen_seed_repeats(octave):
    found = octave("[x, seed] = ballsample(3); y = ballsample(3, 'seed', seed); z = ballsample(3)")
    assert (found["x"] == found["y"]).all() and (found["x"] != found["z"]).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("ballsample(2, 2, 1, 'radius', -1)", "must not be negative"),
        ("ballsample(2.5)", "not a whole number"),
        ("ballsample(2, 'method', '; touch hacked')", "use direct"),
        ("ballsample(2, 'output', 'x')", "the names are"),
        ("ballsample([-2 2], 1)", "row 1 of blk"),
        ("ballsample([2 2], 1, 'norm', 'frobenius')", "spectral norm"),
        ("setenv('BALLSAMPLE', 'missing; touch hacked'); ballsample(2)", "on the PATH"),
    ],
)
def test_errors_become_its_own(octave, call, cause):
    found = octave(f"try; {call}; catch e; id = e.identifier; text = e.message; end; clear e")
    assert found["id"][0].startswith("ballsample:") and cause in found["text"][0]


def test_stability_example(tmp_path):
    table = subprocess.check_output([*OCTAVE, PROJECT / "examples/stability.m"], cwd=tmp_path, text=True)
    _, chain, sampled, closed_form = np.loadtxt(io.StringIO(table), skiprows=2).T
    assert table.startswith("6623 draws") and chain[0] == 1 and chain[-1] < 0.3 and (np.diff(chain) <= 0).all()
    np.testing.assert_allclose(sampled, closed_form, atol=0.02)
    assert (tmp_path / "stability.png").read_bytes().startswith(b"\x89PNG")
