"""The Octave client, from an awkward folder, and the example that uses it."""

import io
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.stats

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
        ("[2 3], 4, 'field', 'complex'", "--blocks complex:2x3 --count 4"),
        ("size(ones(2, 3)), 4, 'field', 'real'", "-n 2 -m 3 --count 4"),
        ("[-1 1; -1 -1; 2 2], 9", "--blocks real-scalar:1,real-scalar:1,complex:2x2 --count 9"),
        (
            "struct('Name', 'x', 'Size', {[1 1]; [1 1]; [2 3]; [2 1]}, 'Occurrences', {3; 2; 2; 1}, "
            "'Type', {'ureal'; 'ucomplex'; 'ultidyn'; 'ucomplexm'}), 5",
            "--blocks real-scalar:3,complex-scalar:2,complex:2x3:2,complex:2x1 --count 5",
        ),
        ("struct('Size', [1 1], 'Type', 'ureal', 'Occurrences', 2), 5", "--blocks real-scalar:2 --count 5"),
        ("[-2 0; 2 2], 3, 'radius', [0.1 3]", "--blocks real-scalar:2@0.1,complex:2x2@3 --count 3"),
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


@pytest.mark.parametrize("shell", ["sh", "bash", "zsh", "fish", "tcsh"])
def test_text_stays_text_in_the_shell_that_matlab_would_use(octave, tmp_path, shell):
    (tmp_path / "system.m").write_text(
        "function [status, output] = system(line)\n"
        "  setenv('LINE', line);\n"
        f"  [status, output] = builtin('system', '{shell} -c \"$LINE\" 2>&1');\n"
        "end\n"
    )
    names = [NAME, "a\\'; touch hacked; echo \\'", "a!b !! !$ \\!", "two\\\\", "''", "* ~ {a,b} (x) $HOME #"]
    calls = [
        f"x{i} = ballsample(2, 'seed', 1, 'name', '{name.replace(chr(39), chr(39) * 2)}')"
        for i, name in enumerate(names)
    ]
    got = octave("; ".join(calls) + "; line = getenv('LINE')")
    assert "--seed=1" in got["line"][0]
    for i, name in enumerate(names):
        want = subprocess.check_output(["ballsample", "sample", "-n2", "--seed=1", f"--name={name}", "--format=npy"])
        np.testing.assert_array_equal(got[f"x{i}"], np.load(io.BytesIO(want)))


def test_a_chosen_seed_repeats(octave):
    found = octave("[x, seed] = ballsample(3); y = ballsample(3, 'seed', seed); z = ballsample(3)")
    assert (found["x"] == found["y"]).all() and (found["x"] != found["z"]).all()


def test_draws_repeat_after_rng(octave):
    found = octave("rng(1); x = ballsample(3); y = ballsample(3); rng(1); z = ballsample(3)")
    assert (found["x"] == found["z"]).all() and (found["x"] != found["y"]).all()


def test_a_norm_means_what_it_does_to_norm(octave):
    found = octave(
        "largest = [];"
        "for c = {{3, 4, 1}, {3, 4, 2}, {3, 4, Inf}, {3, 4, 'fro'}, {3, 4, 'inf'}, {1, 4, 1}, {1, 4, Inf},"
        "         {4, 1, 1}, {4, 1, Inf}, {4, 1, 3}};"
        "  [n, m, p] = c{1}{:}; x = ballsample(n, m, 300, 'norm', p, 'seed', 1);"
        "  largest(end + 1) = max(arrayfun(@(k) norm(x(:, :, k), p), 1:300));"
        "end; clear c"
    )
    assert found["largest"].size == 10 and (found["largest"] <= 1).all() and (found["largest"] > 0.99).all()


@pytest.mark.parametrize(
    ("arguments", "want"),
    [
        ("3, 5, 9, 'method', 'approx'", "ballsample:notice ballsample: approx sets"),
        ("3, 5, 9, 'method', 'gaussian'", "ballsample:notice"),
        ("[3 5], 9, 'field', 'complex'", "none"),
        ("[3 5; 2 0], 9", "none"),
        ("3, 5, 9", "none"),
        ("struct('Size', [2 2], 'Type', 'ultidyn', 'Occurrences', 1)", "ballsample:constantBlock"),
        ("struct('Size', [2 2], 'Type', 'ucomplexm', 'Occurrences', 1)", "none"),
    ],
)
def test_warnings(octave, arguments, want):
    code = f"lastwarn('', 'none'); ballsample({arguments}); [text, id] = lastwarn(); said = [id ' ' text]"
    assert octave(code)["said"][0].startswith(want)


def test_messages_stay_whole_where_system_would_break_them(octave, tmp_path):
    (tmp_path / "system.m").write_text(
        "function [status, output] = system(line)\n"
        "  [status, output] = builtin('system', ['echo ballsample: a greeting; ' line ' 2>&1']);\n"
        "  output = regexprep(output, '(.{40})', '$1\\n');\n"
        "end\n"
    )
    said = octave("ballsample(3, 5, 'method', 'approx'); said = lastwarn()")["said"][0]
    assert said.startswith("ballsample: approx sets") and said.endswith("compare") and "\n" not in said


def test_workspaces_as_octave_saves_them(octave, tmp_path):
    octave(
        "exact = ballsample(3, 5, 300, 'seed', 1); Delta = ballsample(3, 5, 300, 'seed', 1, 'method', 'approx');"
        "ref.note = sprintf('a\\n# name: Delta\\n'); ref.none = [];"
        "ref.runs = struct('k', {1, 2, 3}, 'Delta', {exact(:, :, 1), exact(:, :, 2:end), []}); ref.x = ['ab'; 'cd'];"
        "ref.Delta = exact; ref.deep.padded = reshape(exact, 3, 5, 1, 300); ref.counts = ones(3, 5, 4, 'int32');"
        "ref.cells = squeeze(num2cell(exact, [1 2])); ref.thin = sparse(exact(:, :, 1)); one = exact(:, :, 1);"
        "save text.txt ref Delta; save -v6 v6.mat ref Delta; save -v7 v7.mat Delta ref; save -v4 v4.mat one"
    )

    def check(*arguments):
        done = subprocess.run(["ballsample", "check", *arguments], cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, done.stderr

    for file in "text.txt", "v6.mat", "v7.mat":
        assert check(file, "--variable=Delta") == (3, "")
        for name in "ref.Delta", "ref.deep.padded", "ref.deep", "ref.cells", "ref.runs.Delta", "ref.runs(2).Delta":
            assert check(file, f"--variable={name}")[0] == 0
        for name, cause in {"counts": "holds integers", "thin": "full(ref.thin)", "runs(4).Delta": "element 4"}.items():
            status, message = check(file, f"--variable=ref.{name}")
            assert status == 2 and cause in message
    assert "v4 MAT-file" in check("v4.mat")[1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("ballsample(2, 2, 1, 'radius', -1)", "must not be negative"),
        ("ballsample(size(ones(3, 5)), 9)", "add 'field', 'real' or"),
        ("ballsample(2.5)", "not a whole number"),
        ("ballsample(2, 'method', '; touch hacked')", "use direct"),
        ("ballsample(2, 'output', 'x')", "the names are"),
        ("ballsample(3, 3, 'norm', 3)", "entrywise:P"),
        ("ballsample(struct('Size', [1 1]))", "Occurrences"),
        ("ballsample(struct('Size', [1 1], 'Type', 'udyn', 'Occurrences', 1))", "1x1 udyn"),
        ("ballsample([-2 0; 2 2], 1, 'radius', [1 2 3])", "each of the 2 blocks"),
        ("ballsample([-2 0; 2 2], 1, 'radius', [1 -2])", "its radius"),
        ("ballsample(2, 2, 1, 'radius', [1 2])", "need blocks"),
        ("ballsample([-2 2], 1)", "row 1 of blk"),
        ("ballsample([2 2; 1 0], 1, 'norm', 'frobenius')", "spectral norm"),
        ("setenv('BALLSAMPLE', 'missing; touch hacked'); ballsample(2)", "on the PATH"),
    ],
)
def test_errors_become_its_own(octave, call, cause):
    found = octave(f"try; {call}; catch e; id = e.identifier; text = e.message; end; clear e")
    assert found["id"][0].startswith("ballsample:") and cause in found["text"][0]


def test_stability_example(tmp_path):
    table = subprocess.check_output([*OCTAVE, PROJECT / "examples/stability.m"], cwd=tmp_path, text=True)
    _, chain, low, high, sampled, closed_form = np.loadtxt(io.StringIO(table), skiprows=2).T
    assert (low < chain).all() and (chain <= high).all() and low[0] == pytest.approx(0.005 ** (1 / 6623), abs=1e-4)
    assert table.startswith("6623 draws") and chain[0] == 1 and chain[-1] < 0.3 and (np.diff(chain) <= 0).all()
    np.testing.assert_allclose(sampled, closed_form, atol=0.02)
    assert (tmp_path / "stability.png").read_bytes().startswith(b"\x89PNG")


def test_uniform_systems_have_their_law_and_keep_their_promise(octave):
    found = octave(
        f"pkg load control; addpath('{PROJECT}/examples');"
        "discrete = uniform_systems(2, 3, 2, 400, 0.5, 0.1, 3, 'seed', 1);"
        "continuous = uniform_systems(2, 3, 2, 40, 0.5, 0, 3, 'seed', 1);"
        "for i = 1:400;"
        "  [A, B, C, D] = ssdata(discrete{i});"
        "  toeplitz_norm(i) = norm([D, 0 * D, 0 * D; C * B, D, 0 * D; C * A * B, C * B, D]);"
        "end;"
        "for i = 1:40;"
        "  [G, H] = deal(discrete{i}, continuous{i});"
        "  gain(:, i) = [norm(G, inf, 1e-9), norm(H, inf, 1e-9)]; stable(i) = isstable(G) && isstable(H);"
        "  mismatch(i) = norm(freqresp(H, 3) - freqresp(G, pi / 2 / 0.1));"
        "end;"
        "constant = uniform_systems(1, 2, 0, 1, 'seed', 1){1}.d;"
        "clear G H discrete continuous"
    )
    assert found["stable"].all() and 0.49 < found["gain"].max() <= 0.5 and found["mismatch"].max() < 1e-9
    assert scipy.stats.kstest((found["toeplitz_norm"].ravel() / 0.5) ** 18, "uniform").pvalue > 0.001
    assert found["constant"].shape == (1, 2)


def test_uniform_systems_refuses_what_would_break_its_promise(octave):
    rests = ["1, 0, -1", "-1, 0, 1", "1, -2, 1", "1, 0, 1, 'radius', 2", "1, 0, 1, 'field', 'complex'"]
    calls = [f"uniform_systems(2, 2, 3, 1, {rest})" for rest in rests]
    attempts = "".join(
        f"try; {call}; catch e; refused += strcmp(e.identifier, 'ballsample:badInput'); end;" for call in calls
    )
    assert octave(f"pkg load control; addpath('{PROJECT}/examples'); refused = 0; {attempts} clear e")["refused"] == 5
