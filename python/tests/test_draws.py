import io
import pickle
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import ballsample


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"n": 19, "m": 50}, "-n 19 -m 50"),
        ({"rows": 4, "count": 1e3, "first": 2**63, "name": "é"}, f"-n 4 --count 1000 --first {2**63} --name é"),
        ({"n": 5, "m": 3, "dtype": np.complex64, "radius": 0.3}, "-n 5 -m 3 --field complex --dtype f32 --radius 0.3"),
        (
            {"n": 3, "field": "complex", "method": "jacobi", "count": 1},
            "-n 3 --field complex --method jacobi --count 1",
        ),
        (
            {"n": np.int64(700), "count": 2, "dtype": "f32", "method": "approx"},
            "-n 700 --count 2 --dtype f32 --method approx",
        ),
        ({"n": 3, "m": 4, "norm": "induced:1", "dtype": complex}, "-n 3 -m 4 --norm induced:1 --field complex"),
        (
            {"blocks": "real:2x1,hermitian:2", "dtype": "f4", "count": 9},
            "--blocks real:2x1,hermitian:2 --dtype f32 --count 9",
        ),
        ({"blocks": [[-2, 0], [2, 0], [3, 1], [-1, 1]]}, "--blocks real-scalar:2,complex-scalar:2,complex:3x1,real:1"),
        ({"blocks": np.array([2.0, 3.0])}, "--blocks complex:2x3"),
        ({"blocks": ["symmetric:2@0.5", "real-scalar:2"]}, "--blocks symmetric:2@0.5,real-scalar:2"),
        ({"n": 30000, "m": 200, "radius": Fraction(1, 3)}, "-n 30000 -m 200 --radius 1/3"),
    ],
)
def test_draws_equal_the_commands(keywords, flags, command, tmp_path):
    command(f"sample {flags} --seed 1 -o x.npy")
    got, want = ballsample.sample(seed=1, **keywords), np.load(tmp_path / "x.npy")
    ballsample.sample(seed=2, **keywords)  # must not disturb the first result
    assert (got.dtype, got.shape, got.tobytes()) == (want.dtype, want.shape, want.tobytes())
    assert got.flags.writeable and got.flags.aligned
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(got)), want)


def test_no_seed_means_fresh_draws():
    assert ballsample.sample(2).tolist() != ballsample.sample(2).tolist()


def test_sigma(command):
    want = np.loadtxt(io.StringIO(command("sigma -n 9 -m 7 --count 3 --radius 0.1 --seed 1")), delimiter=",")
    np.testing.assert_array_equal(ballsample.sigma(9, 7, count=3, radius=0.1, seed=1), want)
    digits = command("sigma -n 5 --given 0.9,1e-400 --digits 50 --seed 1").strip().split(",")
    assert ballsample.sigma(5, given=[0.9, Decimal("1e-400")], digits=50, seed=1) == list(map(Decimal, digits))
    assert ballsample.sigma(2, radius=2, given=[1], uniforms=[Fraction(11, 16)]).tolist() == [1, 0.5]
    with pytest.warns(RuntimeWarning, match="not uniform"):
        ballsample.sigma(3, method="published")


def test_check():
    draws = ballsample.sample(3, 5, count=300, radius=2, seed=2)
    report = ballsample.check(draws.astype(np.float32), radius=2)
    assert report and report.uniform and (report.n, report.m, report.count) == (3, 5, 300)
    assert len(report.tests) > 5 and not any(test.failed for test in report.tests)
    assert ballsample.check(draws.transpose(1, 2, 0), radius=2, n=3, m=5).count == 300
    assert ballsample.check(ballsample.sample(3, count=300, dtype=complex, seed=2)).complex
    assert ballsample.check(0.97 * draws, radius=2).uniform is False
    assert not ballsample.check(draws[0], radius=2)  # too little to tell
    flattened = draws[:5].reshape(5, 15).T
    with pytest.raises(ValueError, match='give order="row" or order="column"'):
        ballsample.check(flattened, radius=2, n=3, m=5)
    assert ballsample.check(flattened, radius=2, n=3, m=5, order="row") == ballsample.check(draws[:5], radius=2)


@pytest.mark.parametrize(
    ("function", "keywords", "cause"),
    [
        (ballsample.sample, {}, "at least 1"),
        (ballsample.sample, {"n": 2.5}, "whole number"),
        (ballsample.sample, {"n": 2, "radius": -1}, "radius -1: it must not be negative"),
        (ballsample.sample, {"n": 2, "radius": float("nan")}, "finite"),
        (ballsample.sample, {"n": 2, "radius": 1e39, "dtype": "f4"}, "overflows float32"),
        (ballsample.sample, {"n": 2, "seed": -1}, "seed"),
        (ballsample.sample, {"n": 2, "count": 0}, "count"),
        (ballsample.sample, {"n": 2, "dtype": int}, "dtype"),
        (ballsample.sample, {"n": 2, "method": "best"}, "use direct"),
        (ballsample.sample, {"n": 10**5, "m": 10**9}, "of memory"),
        (ballsample.sample, {"n": 2, "count": 10**12}, "of memory"),
        (ballsample.sample, {"n": 2, "blocks": "real:2"}, "blocks set the size"),
        (ballsample.sample, {"blocks": [[1, 1], [-2, 2]]}, "row 2 of blocks"),
        (ballsample.sample, {"blocks": [[1.5, 1]]}, "row 1 of blocks"),
        (ballsample.sample, {"blocks": []}, "KIND:SIZE"),
        (ballsample.sample, {"blocks": "complex:2", "field": "real"}, "decide the field"),
        (ballsample.sample, {"n": 2, "norm": "entrywise:0.5"}, "at least 1"),
        (ballsample.sample, {"n": 2, "name": "a\x001"}, "NUL"),
        (ballsample.sample, {"blocks": "real:2,real:2", "name": "a\x001"}, "NUL"),
        (ballsample.sigma, {"n": 2, "name": "a\x001", "method": "published"}, "NUL"),
        (ballsample.sample, {"m": 2}, "give the size"),
        (ballsample.check, {"draws": [[1e300]], "radius": 1e-300}, "times the radius"),
        (ballsample.sigma, {"n": 2, "digits": 5, "prec": 64}, "not both"),
        (ballsample.sigma, {"n": 2, "digits": 10**9}, "limit"),
        (ballsample.sigma, {"n": 3, "given": [0.5, 0.6]}, "out of order"),
        (ballsample.sigma, {"n": 3, "radius": 0}, "positive"),
        (ballsample.check, {"draws": [[0.1, float("nan")]]}, "row 1, column 2"),
        (ballsample.check, {"draws": np.empty((0, 3, 3))}, "shape"),
        (ballsample.check, {"draws": "text"}, "numbers"),
        (ballsample.check, {"draws": [[0.1]], "alpha": 2}, "alpha"),
    ],
)
def test_bad_arguments(function, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        function(**keywords)
    assert ballsample.sample(1, seed=1).shape == (1, 1)


def test_a_result_and_its_workspace_must_fit_together():
    with pytest.raises(ValueError, match="of memory") as refusal:
        ballsample.sample(2, count=10**12)
    amount, unit = re.search(r"([\d.]+) ([MGT])B is available", str(refusal.value)).groups()
    free = float(amount) * {"M": 1e6, "G": 1e9, "T": 1e12}[unit]
    with pytest.raises(ValueError, match="of memory"):
        ballsample.sample(int((free / 2 / 8) ** 0.5))  # half for the result, and three quarters for the workspace


def test_a_sample_that_cannot_be_passed_on_is_refused():
    with pytest.raises(ValueError, match="of memory"):
        ballsample.check(np.broadcast_to(np.float32(0.1), (10**11, 4, 4)))


@pytest.mark.parametrize("radius", [1, 1e-200])
def test_a_huge_matrix_fails_membership_with_its_true_norm(radius):
    draws = 1e50 * np.random.default_rng(1).standard_normal((50, 3, 5))
    for rounded in draws, draws * 1e-30, np.float32(draws * 1e-40):
        report = ballsample.check(rounded, radius)
        assert report.outside == 50 and report.tests[0].failed
        assert report.largest_norm == pytest.approx(np.linalg.norm(np.float64(rounded), 2, (1, 2)).max() / radius)


def test_check_takes_every_ball():
    columns = ballsample.sample(4, count=500, norm="induced:1", seed=1)
    report = ballsample.check(columns, norm="induced:1")
    assert report.uniform and report.norm == "induced:1"
    assert ballsample.check(columns).verdict.endswith('it passes with norm="induced:1".')

    blocks = ["real-scalar:2", "complex:2x2:3@0.5"]
    draws = ballsample.sample(blocks=blocks, count=200, seed=1)
    assert np.array_equal(draws[:, 2:4, 2:4], draws[:, 6:, 6:])
    assert np.array_equal(
        draws[:, :4, :4], ballsample.sample(blocks="real-scalar:2,complex:2x2@0.5", count=200, seed=1)
    )
    assert ballsample.check(draws[:, None], blocks=blocks).uniform
    assert ballsample.check(draws).verdict.endswith("give their structure with blocks.")


def test_fredholm_makes_the_draws_of_pfaffian():
    keywords = {"seed": 1, "radius": 2}
    want = ballsample.sigma(9, 14, method="pfaffian", digits=20, **keywords)
    assert ballsample.sigma(9, 14, method="fredholm", digits=20, **keywords) == want
    matrix = ballsample.sample(14, 9, method="fredholm", **keywords)
    np.testing.assert_allclose(np.linalg.svd(matrix, compute_uv=False), np.array(want, float), rtol=0, atol=2e-9)
    uniforms = np.random.default_rng(0).random(300)
    leading = ballsample.sigma(300, uniforms=uniforms, top=12)  # which is pfaffian's
    np.testing.assert_allclose(ballsample.sigma(300, uniforms=uniforms)[:12], leading, rtol=0, atol=1e-9)


def test_each_row_of_uniforms_is_a_draw():
    uniforms = np.random.default_rng(1).random((5, 4))
    singly = [ballsample.sigma(4, 6, uniforms=row) for row in uniforms]
    for rows in uniforms, uniforms.tolist(), np.asfortranarray(uniforms), iter(uniforms):
        assert np.array_equal(ballsample.sigma(4, 6, uniforms=rows), singly)
    assert ballsample.sigma(4, 6, uniforms=uniforms[:1]).shape == (1, 4)
    assert ballsample.sigma(4, 6, uniforms=uniforms[:2, :2], top=2).shape == (2, 2)
    assert ballsample.sigma(1, uniforms=[["1/4"], [Decimal("0.5")]], digits=2) == [[Decimal("0.25")], [Decimal("0.5")]]
    matrices = ballsample.sample(4, 6, uniforms=uniforms, seed=1)
    assert np.linalg.svd(matrices, compute_uv=False) == pytest.approx(np.array(singly), abs=1e-14)


def test_sample_remembers_no_inputs():
    for largest in 0.9, 0.4:
        assert np.linalg.norm(ballsample.sample(3, 5, given=[largest], seed=1), 2) == pytest.approx(largest)
    assert np.linalg.norm(ballsample.sample(3, 5, seed=1), 2) != pytest.approx(0.4)


def test_sobol_points_give_the_mean_far_better_than_random_ones():
    qmc = pytest.importorskip("scipy.stats.qmc")
    points = qmc.Sobol(3, seed=1).random(1024)
    exact = 3 * 5 / (3 + 5 + 1)  # the mean of the sum of the squares, whose standard error here is 0.01
    assert (ballsample.sigma(3, 5, uniforms=points) ** 2).sum(1).mean() == pytest.approx(exact, abs=1e-3)
    assert (ballsample.sigma(3, 5, uniforms=points**1.02) ** 2).sum(1).mean() != pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"uniforms": np.full((2, 2), 0.5)}, "2 rows of 2 uniforms, and need 4"),
        ({"uniforms": np.full((4, 9), 0.5)}, "transpose"),
        ({"uniforms": np.zeros((3, 4))}, "row 1 of the uniforms: uniform 1"),
        ({"uniforms": np.zeros((0, 4))}, "empty"),
        ({"uniforms": np.full((2, 2, 4), 0.5)}, "a vector or a table"),
        ({"uniforms": np.full((2, 4), 0.5 + 1j)}, "finite number"),
        ({"uniforms": np.ma.masked_less(np.eye(4) / 2 + 0.1, 0.2)}, "masked"),
        ({"uniforms": [[0.5] * 4, [0.5]]}, "row 2"),
        ({"uniforms": [[0.5] * 4, 0.5]}, "not both"),
        ({"uniforms": np.full((3, 4), 0.5), "count": 2}, "count and first do not apply"),
        ({"method": "pfaffian", "max_hours": 1e-12}, "allow that with max_hours="),
        ({"max_hours": -1}, "max_hours"),
    ],
)
@pytest.mark.parametrize("draw", [ballsample.sigma, ballsample.sample])
def test_bad_inputs_and_limits(draw, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        draw(4, **keywords)


def test_every_job_with_a_limit_takes_max_hours():
    for job in (
        lambda hours: ballsample.law(4, index=2, at=0.5, max_hours=hours),
        lambda hours: ballsample.compare(4, method="fredholm", count=2, max_hours=hours),
        lambda hours: ballsample.distribution(4, 7, 2, max_hours=hours).cdf(0.5),
    ):
        with pytest.raises(ValueError, match="max_hours="):
            job(1e-15)
        job(float("inf"))
