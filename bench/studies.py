#!/usr/bin/env python3
"""Times the studies against their targets, each as a ratio from this one run. Needs Linux and Go.

python bench/studies.py --release cccb86f
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
from pathlib import Path

from targets import PROJECT, build, build_release, judge, measure

MEANS = "law -n 200 -m 260 --mean --digits 6 --index"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--release", help="the commit whose single mean is the unit; by default, this checkout's")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ours = build(PROJECT, Path(folder, "ballsample"))
        release = build_release(args.release, Path(folder)) if args.release else ours
        unit = statistics.median(measure(release, f"{MEANS} {index}")[0] for index in range(20, 200, 40))
        judge("all 200 means, over a typical one", measure(ours, f"{MEANS} all")[0] / unit, 50)
        few, many = (measure(ours, f"precision -n 4 --bits 53 --count {count}")[1] for count in (500, 20_000))
        judge("memory of 40 times the draws", many / few, 1.2)


if __name__ == "__main__":
    main()
