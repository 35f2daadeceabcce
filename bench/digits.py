#!/usr/bin/env python3
"""Times singular values by the recursion, and by the default method to many digits. Needs Linux and Go.

Each seed takes some minutes, for its draw at the paper's size to 30 digits.
"""

from __future__ import annotations

import argparse

from targets import built, header, judged, measure, row

PAPER = "--method fredholm -n 5120 -m 25600"
JOBS = [
    "--method fredholm -n 256 --digits 30",
    "--method fredholm -n 1000 --digits 30",
    "-n 4000 --digits 30",
    "-n 4000 --digits 100",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="*", default=[1, 4], help="of the draws at the paper's size")
    seeds = parser.parse_args().seeds
    with built() as binary:
        header("`sigma`", "seed", "s", "MB", "of the float64 draw's time")
        for job in JOBS:
            row(f"`{job}`", 1, *measure(binary, f"sigma {job}"), "")
        for seed in seeds:
            floats = measure(binary, f"sigma {PAPER}", seed)
            row(f"`{PAPER}`", seed, floats.seconds, judged(floats.megabytes, 700), "")
            digits = measure(binary, f"sigma {PAPER} --digits 30", seed)
            ratio = judged(digits.seconds / floats.seconds, 70)
            row("the same, to 30 digits", seed, digits.seconds, judged(digits.megabytes, 6000), ratio)


if __name__ == "__main__":
    main()
