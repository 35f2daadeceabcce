"""Stable systems of bounded gain, drawn uniformly, for python-control. Copy this file into your project."""

import math
import numbers

import control
import numpy as np
from numpy.typing import NDArray

import ballsample

Matrices = NDArray[np.float64]  # a stack, with one for each system


def uniform_systems(
    p: int, q: int, k: int, count: int, radius: float = 1, dt: float = 0, w0: float = 1, seed: int | None = None
) -> list[control.StateSpace]:
    """Draws stable systems with p outputs, q inputs and k·p states, whose gain is at most radius.

    In discrete time, the first k+1 terms of the impulse response are exactly uniform among those of all such systems.
    The peak gain rises towards the radius as k grows.

    Args:
        p, q: The numbers of outputs and of inputs.
        k: The order, which may be 0 for a constant.
        count: The number of systems.
        radius: The bound on the gain at every frequency.
        dt: The sample time, or True for any. 0 is continuous time, by the map z = (w0 + s)/(w0 − s).
        w0: In continuous time, the frequency around which the dynamics lie.
        seed: With none, one is chosen.
    """
    _check(p, q, k, count, radius, dt, w0)

    def contractions(r: int) -> Matrices:
        """Their density is proportional to det(I − ΓΓᵀ) to the power (p+q)·r/2."""
        return ballsample.sample(p, q + (p + q) * r, count=count, seed=seed, name=f"uniform_systems {r}")[:, :, :q]

    # Schur's algorithm, run backwards, wraps each contraction G around the system so far.
    A, B, C, D = np.zeros((count, 0, 0)), np.zeros((count, 0, q)), np.zeros((count, p, 0)), contractions(0)
    for r in range(1, k + 1):
        G = contractions(r)
        L = np.linalg.cholesky(np.eye(p) - G @ _transposed(G))
        R = _transposed(np.linalg.cholesky(np.eye(q) - _transposed(G) @ G))
        H = -np.linalg.solve(_transposed(R), _transposed(G) @ L)
        A = np.block([[D @ H, C], [B @ H, A]])
        B = np.block([[D @ R], [B @ R]])
        C = np.block([L, np.zeros_like(C)])
        D = G
    C, D = radius * C, radius * D
    if dt == 0:  # the map keeps the stability and the gain
        identity, root = np.eye(k * p), math.sqrt(2 * w0)
        W = np.linalg.inv(identity + A)
        A, B, C, D = w0 * (A - identity) @ W, root * W @ B, root * C @ W, D - C @ W @ B
    return [control.ss(*matrices, dt) for matrices in zip(A, B, C, D, strict=True)]


def _transposed(matrices: Matrices) -> Matrices:
    return matrices.swapaxes(1, 2)


def _check(p: int, q: int, k: int, count: int, radius: float, dt: float, w0: float) -> None:
    for name, value, least in ("p", p, 1), ("q", q, 1), ("k", k, 0), ("count", count, 1):
        if not isinstance(value, numbers.Integral) or value < least:
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    for name, number in ("radius", radius), ("dt", dt):
        if not (isinstance(number, numbers.Real) and 0 <= number < math.inf):
            raise ValueError(f"{name} must be a finite number of at least 0, not {number!r}")
    if dt == 0 and not (isinstance(w0, numbers.Real) and 0 < w0 < math.inf):
        raise ValueError(f"w0 must be a positive frequency, not {w0!r}")
