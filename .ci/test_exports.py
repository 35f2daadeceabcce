"""check, on exact draws as NumPy, SciPy, pandas and Octave really save them; and Slurm's parts."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

SLURM = Path(__file__).resolve().parent.parent / "examples/slurm"
SIZE = "-n 3 -m 5"


def shell(command, **env):
    return subprocess.run(command, shell=True, capture_output=True, text=True, env=os.environ | env, check=False)


def check(arguments):
    result = shell(f"ballsample check {arguments} --format json")
    assert result.returncode == 0, result.stderr + result.stdout[-600:]
    return json.loads(result.stdout)


@pytest.fixture(params=["real", "complex"])
def draws(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "x.npy", "x.mat":
        shell(f"ballsample sample {SIZE} --count 200 --seed 1 --field {request.param} -o {name}")
    return np.load("x.npy")


def assert_same_sample(*exports):
    want = check("x.npy")
    for arguments in exports:
        got = check(arguments)
        assert [got[key] for key in ("uniform", "n", "m", "count", "complex")] == [True, 3, 5, 200, want["complex"]], (
            arguments
        )
        assert got["largest_norm"] == pytest.approx(want["largest_norm"], 1e-4), arguments


def test_python(draws):
    cells = np.empty(200, object)
    cells[:] = list(draws)
    scipy.io.savemat("v7.mat", {"D": draws.transpose(1, 2, 0), "rho": 1.0, "by": "me"}, do_compression=True)
    scipy.io.savemat("cells.mat", {"D": cells, "A": np.eye(2)})
    scipy.io.savemat("first.mat", {"D": draws})
    np.savez_compressed("z.npz", draws=draws, seed=1)
    np.savetxt("flat.txt", draws.reshape(200, -1))
    pairs = np.stack([draws.real, draws.imag], -1) if np.iscomplexobj(draws) else draws
    Path("list.json").write_text(json.dumps(pairs.tolist(), indent=2))
    stacked = pd.DataFrame(draws.reshape(-1, 5))
    stacked.rename_axis("row").to_csv("named.csv")
    stacked.to_csv("bare.csv", header=False)
    pd.concat(dict(enumerate(map(pd.DataFrame, draws)))).to_csv("multi.csv")
    tables = [f"{name} {SIZE}" for name in ("first.mat", "flat.txt", "named.csv", "bare.csv", "multi.csv")]
    assert_same_sample("x.mat", "- <x.mat", "v7.mat", "cells.mat --variable D", "z.npz", "list.json", *tables)


def test_octave(draws):
    script = """load x.mat; rho = 1; S = single(Delta); C = squeeze(num2cell(Delta, [1 2]));
        save text.txt Delta rho; save single.txt S; save cell.txt C; save -v6 v6.mat S; save -v7 v7.mat C rho;
        csvwrite('side.csv', Delta(:, :)); dlmwrite('rows.txt', reshape(Delta, 15, []).', ' ')"""
    subprocess.run(["octave", "--no-gui", "--norc", "-q", "--eval", script], check=True, capture_output=True)
    assert_same_sample(
        "text.txt", "single.txt", "cell.txt", "v6.mat", "v7.mat", f"side.csv {SIZE}", f"rows.txt {SIZE} --order column"
    )
    assert f"{SIZE} --order column" in shell("ballsample check rows.txt").stdout


def test_a_join_is_never_short(draws):
    def submit(first, last):
        array = {"SLURM_ARRAY_TASK_MIN": str(first), "SLURM_ARRAY_TASK_MAX": str(last)}
        field = "complex" if np.iscomplexobj(draws) else "real"
        job = f"bash {SLURM}/sample.sbatch parts 1 200 60 {SIZE} --field {field}"
        return [shell(job, SLURM_ARRAY_TASK_ID=str(task), **array).returncode for task in range(first, last + 1)]

    join = f"{sys.executable} {SLURM}/join.py parts whole.npy"
    assert submit(1, 3) == [2, 2, 2]
    os.truncate("parts/part-0000001.npy", 0)
    os.truncate("parts/part-0000002.npy", 1000)
    assert "--array=0,1,2\n" in shell(join).stderr
    assert not Path("whole.npy").exists()
    assert submit(0, 2) == [0, 0, 0]
    assert shell(join).returncode == 0
    np.testing.assert_array_equal(np.load("whole.npy"), draws)
