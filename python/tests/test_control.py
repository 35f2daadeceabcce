"""The recipe for dynamic uncertainty, judged by python-control, by rejection and by a closed form."""

import runpy
from pathlib import Path

import numpy as np
import pytest

control = pytest.importorskip("control")
stats = pytest.importorskip("scipy.stats")
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
uniform_systems = runpy.run_path(str(EXAMPLES / "uniform_systems.py"))["uniform_systems"]


def impulse_terms(systems, k):
    """Returns h₀ … hₖ of each system, in an array of the shape (count, k + 1, p, q)."""
    return np.array([[G.D, *(G.C @ np.linalg.matrix_power(G.A, j) @ G.B for j in range(k))] for G in systems])


def toeplitz_norms(terms):
    order = range(terms.shape[1])
    matrices = np.block([[terms[:, i - j] if i >= j else 0 * terms[:, 0] for j in order] for i in order])
    return np.linalg.norm(matrices, 2, axis=(1, 2))


def by_rejection(p, q, k, count):
    random, kept = np.random.default_rng(2), []
    while sum(map(len, kept)) < count:
        terms = random.uniform(-1, 1, (100_000, k + 1, p, q))
        terms = terms[np.square(terms).sum((1, 2, 3)) <= min(p, q)]  # which the first block column must meet
        kept.append(terms[toeplitz_norms(terms) <= 1])
    return np.concatenate(kept)[:count]


def least_p_value(a, b):
    """Compares each entry, each product of two, and the norm. It allows for the number of tests."""

    def features(terms):
        flat = terms.reshape(len(terms), -1).T
        return [*flat, *(x * y for i, x in enumerate(flat) for y in flat[: i + 1]), toeplitz_norms(terms)]

    p_values = [stats.ks_2samp(x, y).pvalue for x, y in zip(features(a), features(b), strict=True)]
    return len(p_values) * min(p_values)


@pytest.mark.parametrize(("p", "q", "k"), [(1, 1, 3), (1, 2, 2), (2, 1, 1), (2, 2, 1)])
def test_the_impulse_response_is_that_of_rejection(p, q, k):
    count = 3000
    want = by_rejection(p, q, k, count)
    assert least_p_value(impulse_terms(uniform_systems(p, q, k, count, dt=1, seed=1), k), want) > 0.001
    mild = uniform_systems(p, q, k, count, radius=0.95, dt=1, seed=1)
    assert least_p_value(impulse_terms(mild, k), want) < 1e-6


@pytest.mark.parametrize(("p", "q", "k"), [(1, 1, 20), (3, 2, 6), (2, 5, 4), (2, 2, 0)])
def test_a_power_of_the_toeplitz_norm_is_uniform(p, q, k):
    def p_value(systems):
        return stats.kstest(toeplitz_norms(impulse_terms(systems, k) / 2) ** (p * q * (k + 1)), "uniform").pvalue

    assert p_value(uniform_systems(p, q, k, 1000, radius=2, dt=True, seed=2)) > 0.001
    assert p_value(uniform_systems(p, q, k, 1000, radius=2 - 0.4 / (p * q * (k + 1)), dt=True, seed=2)) < 0.001


@pytest.mark.parametrize(("p", "q", "k"), [(1, 1, 1), (1, 1, 20), (2, 3, 4), (3, 1, 2)])
def test_uniform_systems_are_stable_and_within_the_gain(p, q, k):
    gains = []
    for discrete, continuous in zip(
        *(uniform_systems(p, q, k, 30, 0.5, dt, 3, seed=3) for dt in (0.1, 0)), strict=True
    ):
        assert (discrete.nstates, discrete.dt, continuous.dt, discrete.D.shape) == (k * p, 0.1, 0, (p, q))
        assert (abs(discrete.poles()) < 1).all() and (continuous.poles().real < 0).all()
        np.testing.assert_allclose(continuous(3j), discrete(1j), atol=1e-9)
        gains += [control.linfnorm(system)[0] for system in (discrete, continuous)]
    assert 0.47 < max(gains) <= 0.5


@pytest.mark.parametrize("bad", [{"w0": -1}, {"w0": 0}, {"dt": None}, {"dt": -1}, {"radius": -1}, {"k": -1}, {"p": 0}])
def test_what_would_break_the_promise_is_refused(bad):
    arguments = {"p": 2, "q": 2, "k": 2, "radius": 1} | bad
    with pytest.raises(ValueError, match="must be"):
        uniform_systems(count=1, **arguments)
