import dataclasses
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import ballsample


def test_law_gives_floats_or_decimals():
    # σ2 of a 2×2 matrix has the CDF 2s − 2s³ + s⁴.
    found = ballsample.law(2, index=2, at=0.5, quantile=Fraction(13, 16), mean=True)
    assert (found.cdf, found.survival, found.pdf, found.quantile, found.mean) == (0.8125, 0.1875, 1, 0.5, 0.3)
    assert found.coefficients is None
    assert ballsample.law(2, index="last", at="1/3", digits=25).cdf == Decimal("0.6049382716049382716049383")
    assert ballsample.law(5, 3, index=-1, mean=True).index == 3


def test_a_conditional_law_has_its_polynomial():
    found = ballsample.law(2, radius=2, given=[1], at=0.5)
    assert (found.exponent, found.coefficients, found.upper, found.cdf) == (1, (1.5, -0.5), 1, 0.6875)


def test_a_value_beyond_floats_is_not_silent():
    with pytest.warns(RuntimeWarning, match="df is .*, which underflows"):
        assert ballsample.law(20, index=1, at=0.1).survival == 1
    with pytest.raises(ValueError, match="overflows a float"):
        ballsample.law(20, given=["1e-30"])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"index": 0, "mean": True}, "counts from 1"),
        ({"index": "first", "mean": True}, "whole number"),
        ({"index": 2}, "at, quantile or mean"),
        ({"quantile": 0.5}, "need index"),
        ({"index": 2, "at": float("nan")}, "finite"),
    ],
)
def test_law_refuses(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        ballsample.law(3, **keywords)


def test_top_values_are_those_of_the_whole_draw():
    for method in ("jacobi", "pfaffian", "zrecursion"):
        whole = ballsample.sigma(6, 9, count=3, seed=1, method=method)
        assert np.array_equal(ballsample.sigma(6, 9, count=3, seed=1, method=method, top=2), whole[:, :2])


@pytest.mark.parametrize("draw", [ballsample.sample, ballsample.sigma, lambda n, **k: ballsample.compare(n, **k).seed])
def test_rng_is_taken_as_scipy_takes_it(draw):
    rng = np.random.default_rng(1)
    first, second = draw(3, rng=rng), draw(3, rng=rng)
    assert not np.array_equal(first, second)
    for same in (1, np.random.SeedSequence(1), np.random.PCG64(1), np.random.default_rng(1)):
        assert np.array_equal(draw(3, rng=same), first)
    assert np.array_equal(draw(3, rng=np.random.RandomState(1)), draw(3, rng=np.random.RandomState(1)))
    with pytest.raises(ValueError, match="not both"):
        draw(3, rng=1, seed=1)
    with pytest.raises(ValueError, match="Generator"):
        draw(3, rng="one")


def test_the_seed_that_rng_gives_never_changes():
    assert ballsample.compare(1, count=1, rng=1).seed == 9441442522235856127


def test_proved_digits_are_the_usual_ones():
    keywords = {"index": 2, "at": [0.5, "2/3"], "quantile": 0.01, "digits": 25}
    assert ballsample.law(4, 6, prove=True, **keywords) == dataclasses.replace(
        ballsample.law(4, 6, **keywords), proved=True
    )
    assert ballsample.law(3, given=[0.9], at=0.5, prove=True).proved
    for draw in ({}, {"field": "complex", "gap": True}, {"method": "pfaffian"}):
        assert ballsample.sigma(8, digits=40, prove=True, seed=1, **draw) == ballsample.sigma(
            8, digits=40, seed=1, **draw
        )
    with pytest.raises(ValueError, match="prove needs digits"):
        ballsample.sigma(8, prove=True)
    with pytest.raises(ValueError, match="ask for mean"):
        ballsample.law(4, index=2, mean=True, prove=True)


def test_several_indices_give_what_each_gives_alone():
    questions = {"at": [0.5], "quantile": 0.1, "mean": True, "digits": 25}
    alone = tuple(ballsample.law(3, 5, index=index, **questions) for index in (1, 2, 3))
    assert ballsample.law(3, 5, index="all", **questions).values == alone
    assert ballsample.law(3, 5, index=np.array([-1, 1]), **questions).values == alone[::-2]
    assert ballsample.law(3, 5, index=[2], **questions).values == alone[1:2]
    for bad, cause in (([], "empty"), ([1, 4], "out of range"), ([0], "counts from 1"), (["first"], "'last'")):
        with pytest.raises(ValueError, match=cause):
            ballsample.law(3, 5, index=bad, mean=True)


def test_law_gives_the_callers_type():
    found = ballsample.law(2, index=2, at=[0.5], digits=10, number=Fraction)
    assert found.points[0]["cdf"] == Fraction(13, 16) and type(found.points[0]["cdf"]) is Fraction
    with pytest.raises(ValueError, match="would round"):
        ballsample.law(2, index=2, at=0.5, digits=30, number=float)
