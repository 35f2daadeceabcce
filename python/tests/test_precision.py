import json
from dataclasses import asdict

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
