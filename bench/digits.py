#!/usr/bin/env python3
"""Times the draws beyond float64 against their targets, each as a ratio from this one run. Needs Linux and Go.

python bench/digits.py --release cccb86f

That takes about ten minutes, and --reach fifteen more. BALLSAMPLE_KERNEL applies to both sides.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from pathlib import Path

from targets import PROJECT, build, build_release, judge, measure

OF_THE_RELEASE = {
    "sigma -n 4000 --digits 30": 0.2,
    "sigma -n 4000 --digits 100": 0.2,
    "sigma --method fredholm -n 256 --digits 30": 0.2,
    "sigma --method fredholm -n 1000 --digits 30": 0.3,
    "sigma --method fredholm -n 19 --count 1000": 0.25,
    "sigma --method fredholm -n 1000 --count 24": 0.2,
}


def reach(ours: Path) -> None:
    large = "sigma --method fredholm -n 5120 -m 25600"
    seconds, gigabytes = measure(ours, f"{large} --digits 30")
    judge("gigabytes", gigabytes, 6)
    judge("time over the float64 draw's", seconds / measure(ours, large)[0], 70)
    measure(ours, "sigma --method fredholm -n 1000 --digits 100")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--release", help="the commit to compare with; without it, only our times are shown")
    parser.add_argument("--reach", action="store_true", help="also run the paper's size to 30 digits")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ours = build(PROJECT, Path(folder, "ballsample"))
        release = build_release(args.release, Path(folder)) if args.release else None
        subprocess.run([ours, "--version"], check=True)
        for job, target in OF_THE_RELEASE.items():
            seconds, _ = measure(ours, job)
            if release:
                judge("time over the release's", seconds / measure(release, job)[0], target)
        if args.reach:
            reach(ours)


if __name__ == "__main__":
    main()
