#!/usr/bin/env python3
"""Times --prove against its targets, as ratios from this one run. Needs Linux and Go.

python bench/proof.py --release cccb86f

With --reach it also proves a draw of the recursion at n = 200 and a law at n = 100, which takes about ten minutes.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from targets import PROJECT, build, build_release, judge, measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--release", help="the commit whose unproved draw is the unit; by default, this checkout's")
    parser.add_argument("--reach", action="store_true", help="also run the largest proofs that are promised")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ours = build(PROJECT, Path(folder, "ballsample"))
        release = build_release(args.release, Path(folder)) if args.release else ours
        paper = "sigma -n 5120 -m 25600 --digits 30"
        seconds, gigabytes = measure(ours, f"{paper} --prove")
        judge("time over the unproved draw's", seconds / measure(release, paper)[0], 15)
        judge("megabytes", 1000 * gigabytes, 200)
        measure(ours, f"{paper} --top 10 --prove")
        draw = "sigma -n 100 --digits 35 --method pfaffian"
        judge("time over the unproved draw's", measure(ours, f"{draw} --prove")[0] / measure(release, draw)[0], 6)
        measure(ours, "sigma -n 64 --digits 50 --method pfaffian --prove")
        measure(ours, "law -n 19 -m 50 --index 10 --at 0.8 --quantile 0.01 --prove")
        largest = ("sigma -n 200 --digits 35 --method pfaffian", "law -n 100 --index 50 --at 0.7")
        for job in largest if args.reach else ():
            judge("hours", measure(ours, f"{job} --prove")[0] / 3600, 1)


if __name__ == "__main__":
    main()
