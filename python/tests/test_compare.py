import json
from dataclasses import asdict

import numpy as np
import pytest

import ballsample


def test_compare_has_the_commands_keys(command):
    flags = "compare -n 19 -m 50 --tolerance 0.5 --confidence 0.99 --count 20 --seed 1 --format json"
    want = json.loads(command(flags))
    want.update(want.pop("rows")[0], seed=1, prec=None, paper=None, exponents=None)
    found = ballsample.compare(19, 50, tolerance=0.5, confidence=0.99, count=20, seed=1)
    assert {key: list(x) if isinstance(x, np.ndarray) else x for key, x in asdict(found).items()} == want
    assert found.probability == ballsample.law(19, 50, index=19, at=0.5).survival
    assert found.sigma_mean_exact[18] == ballsample.law(19, 50, index=19, mean=True).mean
    assert str(found) == found.verdict


def test_compare_takes_sizes():
    square, wide = ballsample.compare(sizes=[4, (4, 60)], tolerance=0.1, confidence=0.99, count=20, seed=1)
    assert (square.n, square.m, wide.m) == (4, 4, 60)
    assert wide.spectral_error == ballsample.compare(4, 60, count=20, seed=1).spectral_error
    assert wide.spectral_error.mean < 0.1 and "is not within" in wide.verdict
    for bad in ([], [(4, 5, 6)], [(0, 4)], "4x5"):
        with pytest.raises(ValueError, match="sizes"):
            ballsample.compare(sizes=bad)
    with pytest.raises(ValueError, match="exactly one of n"):
        ballsample.compare(4, sizes=[4])
