import json
from dataclasses import asdict
from fractions import Fraction

import pytest

import ballsample


def test_rows_are_the_commands(command):
    want = json.loads(command("precision -n 6 -m 7 --bits 53,100 --count 4 --first 2 --seed 1 --format json"))
    found = ballsample.precision(6, 7, bits=[53, 100], count=4, first=2, seed=1)
    assert (found.n, found.m, found.method, found.count) == (6, 7, "zrecursion", 4)
    for row, wanted in zip(found.rows, want["rows"], strict=True):
        assert json.loads(json.dumps(asdict(row))) | {"seconds": 0} == wanted | {"seconds": 0}


def test_sizes_and_rows_of_uniforms():
    rows = ballsample.precision(sizes=[3, (2, 9)], method="pfaffian", seed=1).rows
    assert [(row.n, row.m, len(row.bits_lost_by_value)) for row in rows] == [(3, 3, 3), (2, 9, 2)]
    assert ballsample.precision(2, bits=64, uniforms=[[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]]).count == 3


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "give the size"),
        ({"n": 3, "bits": []}, "bits is empty"),
        ({"n": 3, "bits": [1, 53]}, "precision"),
        ({"n": 3, "count": 0}, "count"),
        ({"n": 3, "method": "jacobi"}, "jacobi"),
        ({"n": 3, "sizes": [3]}, "leave out n"),
    ],
)
def test_refusals(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        ballsample.precision(**keywords)


def test_values_are_decimals_with_all_their_bits():
    found = ballsample.precision(4, bits=53, count=2, first=3, seed=1, values=True, gap=True)
    true = ballsample.sigma(4, count=2, first=3, seed=1, method="pfaffian", gap=True, digits=40)
    assert [(value.draw, value.index) for value in found.values] == [(d, i) for d in (3, 4) for i in (1, 2, 3, 4)]
    assert [value.true for value in found.values] == true[0] + true[1]
    for value in found.values:
        sigma = 1 - Fraction(value.computed)
        assert Fraction(float(sigma)) == sigma
        assert float(value.error) == pytest.approx(float(Fraction(value.computed) - Fraction(value.true)), rel=1e-15)


def test_the_printed_algorithm_is_studied_too():
    (row,) = ballsample.precision(6, bits=53, method="published", seed=1).rows
    assert 30 < row.bits_lost <= 53
    with pytest.warns(RuntimeWarning, match="not uniform"):
        assert ballsample.compare(3, method="published", prec=64, count=2, seed=1).prec == 64
    tables = ballsample.compare(paper=True, count=2, seed=1)
    assert (len(tables), tables[5].paper["sigma_mean"][5]) == (24, 0.309)
    assert tables[1].sigma_mean_exact.tolist() == [0.8, 0.3]
