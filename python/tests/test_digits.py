"""Whole matrices to many digits, judged by mpmath."""

import json
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import ballsample


@pytest.fixture
def mp():
    mpmath = pytest.importorskip("mpmath")
    with mpmath.workdps(100):
        yield mpmath


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("method", ["direct", "jacobi"])
def test_digits_refine_the_float64_draws(method, field):
    draws = {
        "n": 4,
        "m": 3,
        "count": 2,
        "first": 5,
        "seed": 1,
        "name": "w",
        "radius": 3,
        "method": method,
        "field": field,
    }
    decimals = ballsample.sample(**draws, digits=30)
    assert decimals.shape == (2, 4, 3, 2)[: 3 + (field == "complex")]
    assert {(type(x), len(x.as_tuple().digits)) for x in decimals.flat} == {(Decimal, 30)}
    want = ballsample.sample(**draws)
    np.testing.assert_allclose(decimals.astype(float).ravel(), want.view(float).ravel(), atol=1e-13)


@pytest.mark.parametrize(("method", "field"), [("jacobi", "real"), ("jacobi", "complex"), ("fredholm", "real")])
def test_the_singular_values_are_those_of_sigma(mp, method, field):
    draw = {"n": 5, "m": 7, "seed": 3, "method": method, "field": field, "digits": 80}
    matrix = ballsample.sample(**draw, number=mp.mpc if field == "complex" else mp.mpf)
    got = mp.svd(mp.matrix(matrix.tolist()), compute_uv=False)
    assert mp.norm(got - mp.matrix(ballsample.sigma(**draw, number=mp.mpf))) < 1e-79


def test_a_prescribed_spectrum_has_every_value(mp):
    given = ["2", "2", "1e-30", "1e-60", "0"]
    matrix = ballsample.sample(6, 5, given=given, radius=2, field="complex", digits=90, number=mp.mpc, seed=1)
    got = mp.svd(mp.matrix(matrix.tolist()), compute_uv=False)
    assert mp.norm(got - mp.matrix(given)) < 1e-89
    with pytest.raises(ValueError, match="digits=62"):
        ballsample.sample(6, 5, given=given, radius=2, digits=50)


def test_a_haar_matrix_is_unitary_in_every_digit(mp):
    q = mp.matrix(ballsample.sample(12, method="approx", field="complex", digits=90, number=mp.mpc, seed=1).tolist())
    assert mp.mnorm(q * q.H - mp.eye(12)) < 1e-88


@pytest.mark.parametrize("size", [(3, 5), (5, 3)])
def test_the_factors_give_the_draw(mp, size):
    draw = {"method": "jacobi", "field": "complex", "seed": 1, "count": 2}
    u, sigma, v = ballsample.sample(*size, **draw, factors=True)
    assert (u.shape, sigma.shape, v.shape) == ((2, size[0], 3), (2, 3), (2, size[1], 3))
    np.testing.assert_allclose(
        u * sigma[:, None] @ v.conj().swapaxes(1, 2), ballsample.sample(*size, **draw), atol=1e-14
    )

    draw.update(digits=60, number=mp.mpc)
    u, sigma, v = (factor[1] for factor in ballsample.sample(*size, **draw, factors=True))
    assert isinstance(sigma[0], mp.mpf)
    assert np.abs(u * sigma @ v.conj().T - ballsample.sample(*size, **draw)[1]).max() < 1e-59


@pytest.mark.parametrize("flags", ["", "--count 3", "--count 2 --field complex", "--digits 17"])
def test_the_files_of_factors_agree(command, tmp_path, flags):
    scipy_io = pytest.importorskip("scipy.io")
    draws = f"sample -n 4 -m 3 --method jacobi --seed 1 --factors {flags}"
    lines = [json.loads(line) for line in command(draws).splitlines()]
    command(f"{draws} -o factors.mat")
    variables = scipy_io.loadmat(tmp_path / "factors.mat")
    for name in ("U", "sigma", "V"):
        want = np.array([line[name] for line in lines], float)
        if "complex" in flags and name != "sigma":
            want = want.view(complex)[..., 0]
        want = np.moveaxis(want, 0, -1)
        assert variables[name].shape == (want.shape if "count" in flags else want.shape[:2])
        np.testing.assert_allclose(variables[name].ravel(), want.ravel(), rtol=3e-16)


def test_a_binary_file_holds_the_nearest_float64s(command, tmp_path):
    command("sample -n 20 --seed 1 --digits 17 -o nearest.npy")
    assert np.array_equal(np.load(tmp_path / "nearest.npy"), ballsample.sample(20, seed=1, digits=60).astype(float))


@pytest.mark.parametrize(
    ("package", "real", "complex_type"), [("mpmath", "mpf", "mpc"), ("flint", "arb", "acb"), ("gmpy2", "mpfr", "mpc")]
)
def test_numbers_of_other_packages(package, real, complex_type):
    module = pytest.importorskip(package)
    real, complex_type = getattr(module, real), getattr(module, complex_type)
    draw = {"n": 2, "field": "complex", "digits": 50, "seed": 1}

    def precision(digits):
        if package == "gmpy2":
            return module.context(precision=round((digits + 1) * 3.322))
        return (module.mp if package == "mpmath" else module.ctx).workdps(digits)

    with precision(49), pytest.raises(ValueError, match="would round 50 digits"):
        ballsample.sample(**draw, number=real)
    with precision(49), pytest.raises(ValueError, match="would round 50 digits"):
        ballsample.sample(**draw, number=complex_type)
    with precision(50):
        parts, entries = ballsample.sample(**draw, number=real), ballsample.sample(**draw, number=complex_type)
        assert (parts.shape, type(parts[0, 1, 1])) == ((2, 2, 2), real)
        assert (entries.shape, type(entries[0, 1])) == ((2, 2), complex_type)
        want = real(str(ballsample.sample(**draw)[0, 1, 1]))
        assert repr(entries[0, 1].imag) == repr(parts[0, 1, 1]) == repr(want)


def test_numbers_of_the_standard_library():
    assert ballsample.sigma(1, given=["0.125"], digits=20, number=Fraction) == [Fraction(1, 8)]
    assert ballsample.sigma(1, given=["0.125"], prec=100, number=Fraction) == [Fraction(1, 8)]
    assert ballsample.sample(1, seed=1, digits=3, first=5, name="a", number=str).tolist() == [["0.719"]]
    assert type(ballsample.sample(1, field="complex", digits=15, number=complex)[0, 0]) is complex
    with pytest.raises(ValueError, match="would round 17 digits"):
        ballsample.sample(1, digits=17, number=float)
    with pytest.raises(ValueError, match="give digits too"):
        ballsample.sample(1, number=Fraction)


def test_a_type_gets_more_digits_than_int_would_read():
    want = Fraction(ballsample.sigma(1, digits=5000, seed=1)[0])
    assert ballsample.sigma(1, digits=5000, number=Fraction, seed=1) == [want]
    assert abs(ballsample.sample(1, digits=5000, method="jacobi", number=Fraction, seed=1)[0, 0]) == want
    assert ballsample.law(1, index=1, at="0.25", digits=5000, number=Fraction).cdf == Fraction(1, 4)
    with pytest.raises(ValueError, match="4300"):
        int("1" * 5000)
