"""Numbers with more than a float's bits are taken exactly, or refused."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

import ballsample


def thirds():
    """A third, to about 60 digits or exactly, from each package."""

    def from_mpmath():
        mpmath = pytest.importorskip("mpmath")
        with mpmath.workdps(60):
            return mpmath.mpf(1) / 3

    def from_arb():
        flint = pytest.importorskip("flint")
        with flint.ctx.workdps(60):
            return flint.arb(1) / 3

    return [
        from_mpmath,
        from_arb,
        lambda: np.array(from_mpmath(), object),
        lambda: pytest.importorskip("flint").fmpq(1, 3),
        lambda: pytest.importorskip("mpmath").mp.mpq(1, 3),
        lambda: pytest.importorskip("sympy").Rational(1, 3),
        lambda: pytest.importorskip("sympy").Rational(1, 3).evalf(60),
        lambda: pytest.importorskip("gmpy2").mpq(1, 3),
        lambda: pytest.importorskip("gmpy2").mpfr("0." + "3" * 70, 200),
    ]


@pytest.mark.parametrize("make", thirds())
def test_every_digit_is_taken(make):
    third = make()
    assert ballsample.law(2, index=1, at=third, digits=40) == ballsample.law(2, index=1, at="1/3", digits=40)
    want = [Decimal("0." + "3" * 40)]
    assert ballsample.sigma(1, uniforms=[third], digits=40) == want
    assert ballsample.sigma(1, uniforms=np.array([[third]], object), digits=40) == [want]
    assert ballsample.sigma(2, given=[third], digits=40, seed=1)[:1] == want
    assert ballsample.law(1, radius=third, digits=40).upper == want[0]


@pytest.mark.parametrize(
    ("package", "kind", "takes_complex"),
    [
        ("mpmath", "matrix", True),
        ("sympy", "Matrix", True),
        ("sympy", "ImmutableSparseMatrix", False),
        ("flint", "arb_mat", False),
        ("flint", "fmpq_mat", False),
        ("flint", "acb_mat", True),
    ],
)
def test_a_matrix_is_an_array_of_its_shape(package, kind, takes_complex):
    module = pytest.importorskip(package)

    def matrix(array):
        entry = (lambda x: module.fmpq(*x.as_integer_ratio())) if kind == "fmpq_mat" else (lambda x: x)
        return getattr(module, kind)([[entry(x) for x in row] for row in array.tolist()])

    if takes_complex:
        draw = ballsample.sample(10, 12, field="complex", seed=1)
        assert ballsample.check(matrix(draw)) == ballsample.check(draw)
    if kind == "acb_mat":
        return
    draws = ballsample.sample(2, 3, count=20, seed=1)
    for sample, same in (matrix(draws[0]), draws[0]), ([matrix(draw) for draw in draws], draws):
        assert ballsample.check(sample) == ballsample.check(same)
    rows = np.array([[0.125, 0.25], [0.375, 0.5], [0.625, 0.75]])
    assert np.array_equal(ballsample.sigma(2, uniforms=matrix(rows)), ballsample.sigma(2, uniforms=rows))
    for vector in rows[:, :1], rows[:, :1].T:
        assert ballsample.law(2, index=1, at=matrix(vector)) == ballsample.law(2, index=1, at=rows[:, 0])
    with pytest.raises(ValueError, match="one row or one column"):
        ballsample.sigma(6, given=matrix(rows))


def test_a_long_double_is_not_a_float():
    thirds = np.ones(1, np.longdouble) / 3
    exact = Fraction(*thirds[0].as_integer_ratio()) if thirds.itemsize > 8 else 1 / 3
    assert ballsample.law(2, index=1, at=thirds, digits=40) == ballsample.law(2, index=1, at=[exact], digits=40)


def test_a_float_is_still_the_decimal_that_it_prints():
    for tenth in (0.1, np.float64(0.1), np.array(0.1)):
        assert ballsample.law(1, index=1, at=tenth, digits=30).cdf == Decimal("0.1")


def test_pythons_own_limit_on_digits_does_not_apply():
    with localcontext() as context:
        context.prec = 5000
        third = Decimal(1) / 3
    for long in (third, Fraction(third)):
        assert ballsample.law(1, index=1, quantile=[long], digits=5).quantiles[0]["quantile"] == Decimal("0.33333")


@pytest.mark.parametrize(
    ("package", "make", "cause"),
    [
        ("sympy", lambda sympy: sympy.sqrt(2) / 2, "would round"),
        ("sympy", lambda sympy: sympy.Symbol("x"), "finite"),
        ("flint", lambda flint: flint.arb(0.5, 0.1), "too wide"),
        ("flint", lambda flint: flint.acb(0.5, 0.1), "finite"),
        ("flint", lambda flint: flint.arf("inf"), "finite"),
        ("flint", lambda flint: flint.arf("nan"), "finite"),
        ("flint", lambda flint: flint.arb("-inf"), "finite"),
        ("flint", lambda flint: flint.arb("nan"), "finite"),
        ("sympy", lambda sympy: sympy.oo, "finite"),
        ("mpmath", lambda mpmath: mpmath.euler, "would round"),
        ("mpmath", lambda mpmath: mpmath.mpf("nan"), "finite"),
        ("mpmath", lambda mpmath: mpmath.mpf("-inf"), "finite"),
        ("mpmath", lambda mpmath: mpmath.mpf("1e-1000000000"), "too long"),
        ("gmpy2", lambda gmpy2: gmpy2.mpfr("inf"), "finite"),
    ],
)
def test_what_is_no_single_number_is_refused(package, make, cause):
    with pytest.raises(ValueError, match=cause):
        ballsample.law(2, index=1, at=make(pytest.importorskip(package)))


@pytest.mark.filterwarnings("error")
def test_a_distribution_says_when_it_rounds():
    uniform = ballsample.distribution(1, radius="0.5")
    assert uniform.cdf([Decimal("0.1"), Fraction(1, 4)]) == pytest.approx([0.2, 0.5])
    with pytest.raises(ValueError, match="law takes every digit"):
        uniform.sf(Fraction(1, 2) - Fraction(1, 10**20))
    with pytest.warns(RuntimeWarning, match="rounded"):
        ballsample.distribution(1, radius=Fraction(1, 3))
