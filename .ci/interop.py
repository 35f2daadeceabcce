"""Checks ballsample's files, and the manual's snippets, with the programs that users have."""

from __future__ import annotations

import io
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
import scipy.io

ROOT = Path(__file__).resolve().parent.parent


def run(command: str, **env: str) -> str:
    return subprocess.run(command, shell=True, check=True, stdout=subprocess.PIPE, text=True, env=os.environ | env).stdout


def octave(code: str) -> np.ndarray:
    """Returns the variable x, in column-major order."""
    text = run(f"""octave --no-gui --norc -q --eval "{code}; printf('%.17g %.17g\\n', [real(x(:)), imag(x(:))].')" 2>/dev/null""")
    return np.loadtxt(io.StringIO(text), ndmin=2) @ [1, 1j]


class Interop(unittest.TestCase):
    def setUp(self):
        os.chdir(self.enterContext(tempfile.TemporaryDirectory()))

    def test_every_format_holds_the_same_matrices(self):
        for flags, dtype in {"": "f8", "--dtype f32": "f4", "--field complex": "c16", "--field complex --dtype f32": "c8"}.items():
            for extension in "npy", "mat", "csv", "jsonl":
                run(f"ballsample sample -n 3 -m 5 --count 7 --seed 1 {flags} -o x.{extension}")
            want = np.load("x.npy")
            self.assertEqual((want.shape, want.dtype), ((7, 3, 5), np.dtype(dtype)))
            stacked = scipy.io.loadmat("x.mat")["Delta"]
            self.assertEqual(stacked.dtype, want.dtype)
            np.testing.assert_array_equal(stacked, want.transpose(1, 2, 0))
            np.testing.assert_array_equal(octave("load x.mat; assert(size(Delta), [3 5 7]); x = Delta"), stacked.ravel("F"))
            np.testing.assert_array_equal(np.loadtxt("x.csv", dtype, delimiter=",").reshape(want.shape), want)
            np.testing.assert_array_equal(octave("x = csvread('x.csv').'").astype(np.result_type(dtype, "c8")), want.ravel())
            lines = np.array([json.loads(line) for line in Path("x.jsonl").read_text().splitlines()], want.real.dtype)
            np.testing.assert_array_equal(lines.view(dtype).reshape(want.shape), want)

    def test_singular_values(self):
        for count, shape in ("", (3,)), ("--count 4", (4, 3)):
            run(f"ballsample sigma -n 5 -m 3 --seed 1 {count} -o s.npy && ballsample sigma -n 5 -m 3 --seed 1 {count} -o s.mat")
            run(f"ballsample sample -n 5 -m 3 --seed 1 {count} --method jacobi -o x.npy")
            want = np.load("s.npy")
            self.assertEqual(want.shape, shape)
            np.testing.assert_allclose(np.linalg.svd(np.load("x.npy"), compute_uv=False), want, atol=1e-14)
            np.testing.assert_array_equal(scipy.io.loadmat("s.mat")["sigma"], want.reshape(-1, 3).T)
            np.testing.assert_array_equal(octave("load s.mat; x = sigma"), want.ravel())

    def test_check_reads_what_they_save(self):
        run("ballsample sample -n 20 -m 30 --seed 1 -o x.npy && ballsample sample -n 20 -m 30 --seed 1 -o x.mat")
        np.save("fortran.npy", np.asfortranarray(np.load("x.npy").astype(">f4")))
        np.savetxt("numpy.txt", np.load("x.npy"), "%.4f", header="a title")
        octave("load x.mat; save -ascii ascii.txt Delta; save -text text.txt Delta; x = 0")
        for name in "fortran.npy", "numpy.txt", "ascii.txt", "text.txt":
            report = json.loads(run(f"ballsample check {name} --format json"))
            self.assertEqual([report[key] for key in ("uniform", "n", "m", "count")], [True, 20, 30, 1])

    def test_job_array_parts_equal_one_run(self):
        script = f"bash {ROOT}/examples/slurm/sample.sbatch parts"
        for task in 2, 0, 3, 1, 0, 4:  # one runs twice, and one has nothing to do
            run(f"{script} 7 100 30 -n 4 -m 6", SLURM_ARRAY_TASK_ID=str(task))
        run("ballsample sample -n 4 -m 6 --seed 7 --count 100 -o x.npy")
        np.testing.assert_array_equal(np.concatenate([np.load(p) for p in sorted(Path("parts").glob("*.npy"))]), np.load("x.npy"))
        with self.assertRaises(subprocess.CalledProcessError):
            run(f"{script} 8 100 30 -n 4 -m 6 2>/dev/null", SLURM_ARRAY_TASK_ID="0")


if __name__ == "__main__":
    unittest.main()
