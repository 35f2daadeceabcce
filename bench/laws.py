#!/usr/bin/env python3
"""Times the exact laws. Needs Linux, Go, and the Python package from this checkout."""

from __future__ import annotations

import timeit

import numpy as np
from targets import built, header, judged, measure, row

import ballsample

POINT = "law -n 5120 -m 25600 --index last --at 0.6668"
MIDDLE_MEAN = "law -n 5120 --index 3413 --mean --digits 12"


def cdf_mean_and_deviation() -> object:
    smallest = ballsample.distribution(5120, 25600, index=-1)
    return smallest.cdf(np.linspace(*smallest.interval(1 - 1e-9), 100_000)), smallest.mean(), smallest.std()


def density_of_any() -> object:
    return ballsample.distribution(5120, 25600, index="any").pdf(np.linspace(0.66, 1, 1000))


def main() -> None:
    with built() as binary:
        point = min(measure(binary, POINT).seconds for _ in range(5))
        header("job", "s", "of one point's time")
        row("one point", point, "")
        for job, seconds, target in [
            ("100,000 points and the moments", timeit.timeit(cdf_mean_and_deviation, number=1), 100),
            ("1000 points of any", timeit.timeit(density_of_any, number=1), 10),
            ("a mean in the middle", measure(binary, MIDDLE_MEAN).seconds, 300),
        ]:
            row(job, seconds, judged(seconds / point, target))


if __name__ == "__main__":
    main()
