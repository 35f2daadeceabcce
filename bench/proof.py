#!/usr/bin/env python3
"""Times --prove against the same job without it. Each time is the least of two runs. Needs Linux and Go."""

from __future__ import annotations

from targets import built, header, judged, measure, row

# The flags of sigma, and the most times as long that a proof should make it.
JOBS = {
    "-n 5120 -m 25600 --digits 30": 15,
    "--method pfaffian -n 100 --digits 35": 6,
}
REPEATS = 2


def main() -> None:
    with built() as binary:
        header("`sigma --prove`", "s", "of the unproved draw's time", "MB")
        for flags, target in JOBS.items():
            unproved, proved = (
                min(measure(binary, f"sigma {flags} {prove}") for _ in range(REPEATS)) for prove in ("", "--prove")
            )
            ratio = judged(proved.seconds / unproved.seconds, target)
            row(f"`{flags}`", proved.seconds, ratio, judged(proved.megabytes, 200))


if __name__ == "__main__":
    main()
