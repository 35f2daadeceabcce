import math
import numbers

import control
import numpy as np

import ballsample


def dynamic_block(
    p: int, q: int, k: int, radius: float, dt: float = 0, w0: float = 1, seed: int | None = None
) -> control.StateSpace:
    """A stable p×q system with k states and a gain of at most radius. dt = 0 is continuous time, around w0.

    Its law is uniform on the matrices [A B; C D], and such systems grow milder with their order: at 20 states the
    median peak gain is 0.28 of the radius. To judge a design, use uniform_systems.
    """
    for name, value, least in ("p", p, 1), ("q", q, 1), ("k", k, 0):
        if not isinstance(value, numbers.Real) or value % 1 != 0 or value < least:
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    for name, number in ("radius", radius), ("dt", dt):
        if not (isinstance(number, numbers.Real) and 0 <= number < math.inf):
            raise ValueError(f"{name} must be a finite number of at least 0, not {number!r}")
    if dt == 0 and not (isinstance(w0, numbers.Real) and 0 < w0 < math.inf):
        raise ValueError(f"w0 must be a positive frequency, not {w0!r}")
    M = ballsample.sample(k + p, k + q, seed=seed)
    A, B, C, D = M[:k, :k], M[:k, k:], radius * M[k:, :k], radius * M[k:, k:]
    if dt != 0:
        return control.ss(A, B, C, D, dt)
    R = np.linalg.inv(np.eye(k) + A)  # z = (w0 + s) / (w0 - s) keeps the stability and the gain
    return control.ss(w0 * (A - np.eye(k)) @ R, np.sqrt(2 * w0) * R @ B, np.sqrt(2 * w0) * C @ R, D - C @ R @ B)
