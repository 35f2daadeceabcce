"""The distributions, as SciPy's own functions use them."""

import math
import pickle
import subprocess
import sys
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import ballsample

stats = pytest.importorskip("scipy.stats")
special = pytest.importorskip("scipy.special")

METHODS = ["cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf"]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_is_scipys_for_a_law_that_it_has(method):
    ours, theirs = ballsample.distribution(3, 4, index=1, radius=2), stats.beta(12, 1, scale=2)
    x = np.array([[-np.inf, -1, 0, 1e-12, 0.3], [1, 1.9, 3, np.inf, np.nan]])
    np.testing.assert_allclose(getattr(ours, method)(x), getattr(theirs, method)(x), rtol=1e-10, atol=1e-300)
    assert type(getattr(ours, method)(0.5)) is np.float64
    assert getattr(ours, method)(np.empty((0, 3))).shape == (0, 3)
    assert np.array_equal(getattr(ours, method)(x.T), getattr(ours, method)(x).T, equal_nan=True)


def test_so_are_the_summaries():
    ours, theirs = ballsample.distribution(3, 4, index=1, radius=2), stats.beta(12, 1, scale=2)
    for name, arguments in {
        "mean": (),
        "std": (),
        "var": (),
        "median": (),
        "support": (),
        "entropy": (),
        "interval": ([0, 0.9, 1],),
        "stats": ("mvsk",),
        "moment": (3,),
        "expect": (np.sin,),
    }.items():
        np.testing.assert_allclose(getattr(ours, name)(*arguments), getattr(theirs, name)(*arguments), 1e-9, 0, name)
    part = {"lb": 1, "ub": 1.5, "conditional": True}
    assert ours.expect(**part) == pytest.approx(theirs.expect(**part), rel=1e-9)


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("index", [-1, 3, "any"])
def test_kstest_accepts_draws_and_rejects_a_nearby_size(index, field):
    def values(cols):
        sigma = np.linalg.svd(ballsample.sample(5, cols, count=100_000, seed=1, field=field), compute_uv=False)
        columns = {-1: 4, 3: 2, "any": np.random.default_rng(1).integers(5, size=len(sigma))}[index]
        return sigma[np.arange(len(sigma)), columns]

    law = ballsample.distribution(5, 12, index=index, field=field)
    assert stats.kstest(values(12), law.cdf).pvalue > 0.01
    assert stats.kstest(values(13), law.cdf).pvalue < 1e-4


def test_probplot_and_rvs():
    law = ballsample.distribution(19, 50, index="last")
    _, (slope, _, r) = stats.probplot(ballsample.sigma(19, 50, count=5000, seed=1)[:, -1], dist=law)
    assert slope == pytest.approx(1, abs=0.03) and r > 0.999
    values = law.rvs((50, 100), random_state=1)
    assert np.array_equal(values, law.rvs((50, 100), random_state=np.random.RandomState(1)))
    assert stats.ks_2samp(values.ravel(), ballsample.sigma(19, 50, count=5000, seed=2)[:, -1]).pvalue > 0.01
    assert np.ndim(law.rvs()) == 0 and law.rvs(3, np.random.default_rng(1)).shape == (3,)


def test_logarithms_go_on_where_floats_underflow():
    law = ballsample.distribution(100, 500)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert law.cdf(0.01) == 0 and law.sf(0.99) == 0 and law.pdf(0.99) == 0
    low, high = (ballsample.law(100, 500, index=-1, at=Decimal(s), digits=20) for s in (0.01, 0.99))
    assert law.logcdf(0.01) == pytest.approx(float(low.cdf.ln()), rel=1e-12)
    assert law.logsf(0.99) == pytest.approx(float(high.survival.ln()), rel=1e-12)
    assert law.logpdf(0.99) == pytest.approx(float(high.pdf.ln()), rel=1e-12)


def test_a_long_array_passes_in_parts():
    x = np.linspace(0, 1, 600_001)
    np.testing.assert_allclose(ballsample.distribution(1, 3, index=1).cdf(x), x**3, rtol=1e-10)


def test_a_pickle_works_in_a_process_without_scipy():
    law = ballsample.distribution(4, 9, index="any", radius=0.1, field="complex")
    code = "import pickle, sys; sys.modules['scipy'] = None; print(float(pickle.load(sys.stdin.buffer).cdf(0.07)))"
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(law))
    assert float(printed) == law.cdf(0.07)
    assert eval("ballsample." + repr(law)).cdf(0.07) == law.cdf(0.07)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ballsample.distribution(3, 5, index=-4), "out of range"),
        (lambda: ballsample.distribution(3, 5, index=0), "counts from 1"),
        (lambda: ballsample.distribution(3, 5, index="all"), "'any'"),
        (lambda: ballsample.distribution(3, 5, radius=0), "radius"),
        (lambda: ballsample.distribution(3).cdf("x"), "real numbers"),
        (lambda: ballsample.distribution(3).cdf(1j), "complex"),
        (lambda: ballsample.distribution(3).interval(1.5), "between 0 and 1"),
        (lambda: ballsample.distribution(3, radius=1e200).var(), "overflows"),
        (lambda: ballsample.distribution(3).sf([0.5, 1 - Fraction(1, 10**20)]), "law takes every digit"),
        (lambda: ballsample.distribution(3).ppf(1 - Fraction(1, 10**20)), "law takes every digit"),
        (lambda: ballsample.distribution(3).expect(lb=1 - Fraction(1, 10**20)), "law takes every digit"),
        (lambda: ballsample.law(20, radius=1e30, given=[5e29]), "coefficient .* underflows"),
        (lambda: ballsample.law(3, index=1, at=[]), "number or several"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_law_takes_lists():
    found = ballsample.law(2, 3, index=-2, at=np.array([0.5, 0.1]), quantile=[1 / 64])
    assert [point["cdf"] for point in found.points] == [1 / 64, 1e-6]
    assert found.quantiles == ({"probability": 1 / 64, "quantile": 0.5},)
    assert ballsample.law(2, 3, index=1, at=[0.5]).points == found.points[:1]


def test_the_smallest_value_gives_roys_largest_root():
    """A MANOVA of s = 3 responses, with s + 1 + 2M and s + 1 + 2N degrees of freedom for M = 0 and N = 5."""
    rng = np.random.default_rng(1)
    hypothesis, error = (stats.wishart(degrees, np.eye(3)).rvs(50_000, rng) for degrees in (4, 14))
    theta = np.linalg.eigvals(np.linalg.solve(hypothesis + error, hypothesis)).real.max(1)
    assert stats.kstest(np.sqrt(1 - theta), ballsample.distribution(3, 14).cdf).pvalue > 0.01
    assert stats.kstest(np.sqrt(1 - theta), ballsample.distribution(3, 15).cdf).pvalue < 1e-6


D = ballsample.distribution


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("integral", "want"),
    [
        (lambda: D(5120, 25600, 1).moment(1), 1 - 1 / (5120 * 25600 + 1)),
        (lambda: D(2, 2).moment(5000), 12 / (5001 * 5003 * 5004)),
        (lambda: D(3, 4, 1).expect(lambda s: s**-11), 12),
        (lambda: D(3, 4, 1).expect(lambda s: s**-11.9), 12 / (12 - 11.9)),
        (lambda: D(2, 2).expect(lambda s: s**-0.5), 96 / 35),
        (lambda: D(3, 4, 1).expect(lambda s: (1 - s) ** -0.5), 12 * special.beta(12, 0.5)),
        (lambda: D(3, 4, 1).expect(lambda s: math.log(s * s)), -1 / 6),
        (lambda: D(3, 4, 1).expect(lambda s: s > 0.9), 1 - 0.9**12),
        (lambda: D(1, 1).expect(lambda s: abs(s - 0.5) ** -0.5, points=[0.5]), 4 * 0.5**0.5),
        (lambda: D(30, 30, 1).expect(ub=0.43, conditional=True), 0.43 * 900 / 901),
        (lambda: D(3, 4, 1, radius=1e-3).entropy(), 1 - 1 / 12 - math.log(12e3)),
        (lambda: D(3, 4, 1).expect(D(3, 4, 1).cdf), 0.5),
        (lambda: D(3, 5).expect(lb=1 - 1e-15, conditional=True), 1),
        (lambda: D(2, 2, radius=1e12).expect(lambda s: s), 0.3e12),
        (lambda: D(3, 5).expect(np.poly1d([2.0])), 2),
        (lambda: D(3, 4, 1).expect(lambda s: 0.4 < s < 0.4001, points=[0.4]), 0.4001**12 - 0.4**12),
        (lambda: D(3, 4, 1).expect(lambda s: 1, ub=Fraction(1, 3)), 3**-12),
    ],
)
def test_integrals_equal_closed_forms(integral, want):
    assert integral() == pytest.approx(want, rel=1e-10, abs=0)


def test_a_narrow_law_has_its_shape_and_a_flat_one_its_entropy():
    np.testing.assert_allclose(D(5120, 25600, 1).stats("sk"), stats.beta(5120.0 * 25600, 1).stats("sk"), rtol=1e-9)
    assert abs(D(1, 1).entropy()) < 1e-12


@pytest.mark.parametrize(
    "keywords",
    [
        {"lb": 0.9, "ub": 0.5},
        {"lb": 0.9, "ub": 0.5, "conditional": True},
        {"lb": 0.7, "ub": 0.7},
        {"points": [0.8], "epsabs": 1e-13, "epsrel": 1e-13, "limit": 200},
    ],
)
def test_expect_takes_scipys_arguments(keywords):
    ours, theirs = D(3, 4, 1), stats.beta(12, 1)
    assert ours.expect(np.cos, **keywords) == pytest.approx(theirs.expect(np.cos, **keywords), rel=1e-10)
    assert (ours.a, ours.b) == (theirs.a, theirs.b)


def test_rvs_takes_numpys_global_generator():
    np.random.seed(4)
    assert D(3).rvs(random_state=np.random) == D(3).rvs(random_state=4)


def test_an_integral_that_is_not_right_says_so():
    with pytest.raises(ValueError, match="may be infinite"):
        D(5, 6).expect(lambda s: s**-2)
    with pytest.raises(ValueError, match="may be off by") as caught:
        D(1, 1).expect(np.float32)
    assert D(1, 1).expect(np.float32, epsabs=float(str(caught.value).split("=")[-1])) == pytest.approx(0.5, rel=1e-7)
    with pytest.raises(ValueError, match="name in points"):
        D(3, 5).expect(lambda s: 0.4 < s < 0.4000001)
    with pytest.raises(ValueError, match="the function") as caught:
        D(5, 6).expect(lambda s: math.sqrt(s - 0.5))
    assert "math domain" in str(caught.value.__cause__) or "nonnegative" in str(caught.value.__cause__)
    with pytest.raises(NameError):
        D(5, 6).expect(lambda s: misspelt)  # noqa: F821


def test_expect_says_first_that_a_function_is_not_real():
    mpmath = pytest.importorskip("mpmath")
    law = ballsample.distribution(1, 1, index=1)
    for func in (lambda s: np.exp(1j * s), lambda s: [s, s], mpmath.expj, lambda s: None):
        with pytest.raises(ValueError, match=r"^func must return one real number"):
            law.expect(func)
