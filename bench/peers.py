#!/usr/bin/python3
"""ballsample's algorithms as a NumPy user would write them. Prints seconds, without imports.

usage: peers.py JOB N M [--count K] [--dtype f64|f32] [-o FILE.npy]

run.py selects OpenBLAS's kernel, through OPENBLAS_CORETYPE.
"""

from __future__ import annotations

import argparse
import time

import numpy as np
from scipy import linalg

rng = np.random.default_rng(0)


def direct(n: int, m: int, count: int, dtype: type) -> np.ndarray:
    if count > 1:
        wide = rng.standard_normal((count, n, n + m + 1), dtype)
        factor = np.linalg.cholesky(wide @ wide.swapaxes(1, 2))
        return np.linalg.solve(factor, wide[..., :m])
    normal = rng.standard_normal((n, m), dtype)
    bartlett = np.tril(rng.standard_normal((n, n), dtype), -1)
    bartlett[np.diag_indices(n)] = np.sqrt(rng.chisquare(np.arange(n + 1, 1, -1)))
    gram = normal @ normal.T
    gram += bartlett @ bartlett.T
    # Transposed views are in Fortran order, so LAPACK and BLAS work in place.
    factor = linalg.cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
    trsm = linalg.get_blas_funcs("trsm", (factor,))
    return trsm(1, factor, normal.T, side=1, lower=True, trans_a=True, overwrite_b=True).T


def approx(n: int, m: int, count: int, dtype: type) -> np.ndarray:
    """The paper's Algorithm 1, with thin QR factorisations."""

    def haar(rows: int) -> np.ndarray:
        q, r = np.linalg.qr(rng.standard_normal((rows, n), dtype))
        return q * np.sign(r.diagonal())

    return haar(n) @ haar(m).T


def jacobi(n: int, m: int, count: int, dtype: type) -> np.ndarray:
    """Eigenvalues of the tridiagonal BᵀB, which gives up the small ones' relative accuracy."""
    k = np.arange(n, 0, -1)
    cos = rng.beta((m - n + k) / 2, (k + 1) / 2, (count, n))
    cos_between = rng.beta(k[1:] / 2, (m - n + k[1:] + 2) / 2, (count, n - 1))
    diagonal, above = cos.copy(), (1 - cos[:, :-1]) * cos_between
    diagonal[:, 1:] *= 1 - cos_between
    off_diagonal = np.sqrt(diagonal[:, :-1] * above)
    diagonal[:, 1:] += above
    squares = [linalg.lapack.dsterf(d, e)[0] for d, e in zip(diagonal, off_diagonal)]
    return np.sqrt(np.abs(squares))[:, ::-1]


def main() -> None:
    jobs = {job.__name__: job for job in (direct, approx, jacobi)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=jobs)
    parser.add_argument("n", type=int)
    parser.add_argument("m", type=int)
    parser.add_argument("--count", type=int, default=1)
    parser.add_argument("--dtype", choices=["f64", "f32"], default="f64")
    parser.add_argument("-o")
    args = parser.parse_args()
    dtype = {"f64": np.float64, "f32": np.float32}[args.dtype]
    start = time.perf_counter()
    result = jobs[args.job](args.n, args.m, args.count, dtype)
    if args.o:
        np.save(args.o, result)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main()
