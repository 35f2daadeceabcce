#!/usr/bin/env python3
"""Runs the code of the README and the manual, and checks the output that they show.

Each page runs in its own copy of the project, from top to bottom. A block's language says what happens:

    console   each line that starts with "$ " is run, and the lines below it are its output
    python    is run after the page's earlier ones; a text block that follows is its output
    matlab    the same, in Octave
    go        is a whole program, and a text block that follows is its output
    sh        is run, and must succeed
    bash      is not run, since it installs something, takes long or needs a cluster

In an output, a line "..." stands for lines that were cut, and "…" for the rest of a line. Numbers of up to
17 digits may differ by rounding. A comment just above a block can say more:

    <!-- within 0.5 -->      its numbers may differ by so much, as those of a training run do
    <!-- file train.py -->   the block is saved under that name, and not run; if the project has it, they must agree
    <!-- not run: why -->

It needs the command and Octave on the PATH, and the Python packages that the pages use.
"""

from __future__ import annotations

import argparse
import contextlib
import difflib
import io
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

PROJECT = Path(__file__).resolve().parent.parent
SECONDS = 600
BLOCK = re.compile(
    r"(?:^<!-- (?P<remark>[^\n]*) -->\n)?^```(?P<language>\w+)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.M | re.S,
)
NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")
LINK = re.compile(r"\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)")


def same_number(shown: str, real: str, tolerance: float) -> bool:
    digits = len(re.sub(r"e.*|\D", "", shown).lstrip("0"))
    underflows = digits > 0 and float(shown) == 0
    if digits > 17 or underflows:  # more than a float holds: every digit is promised
        return shown == real
    return math.isclose(float(shown), float(real), rel_tol=1e-10, abs_tol=tolerance)


def same_line(shown: str, real: str, tolerance: float) -> bool:
    shown, cut, _ = " ".join(shown.split()).partition("…")
    shown_parts, real_parts = NUMBER.split(shown), NUMBER.split(" ".join(real.split()))
    if cut and len(real_parts) >= len(shown_parts):
        last = len(shown_parts) - 1
        real_parts = [*real_parts[:last], real_parts[last][: len(shown_parts[last])]]
    return shown_parts[::2] == real_parts[::2] and all(
        same_number(x, y, tolerance) for x, y in zip(shown_parts[1::2], real_parts[1::2], strict=True)
    )


def same_output(shown: list[str], real: list[str], tolerance: float) -> bool:
    if not shown:
        return not real
    if shown[0] == "...":
        return any(same_output(shown[1:], real[cut:], tolerance) for cut in range(1, len(real) + 1))
    return bool(real) and same_line(shown[0], real[0], tolerance) and same_output(shown[1:], real[1:], tolerance)


class Page:
    """A page that is being run, in the current folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.python_names: dict[str, Any] = {"__name__": "__main__"}
        self.faults: list[str] = []

    def shell(self, script: str) -> str:
        command = ["timeout", str(SECONDS), "bash", "-euo", "pipefail", "-c", script]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if done.returncode not in (0, 3):  # 3 is check's rejection, which the output shows
            self.faults.append(f"exit code {done.returncode} from {script}\n{done.stdout}")
        return done.stdout

    def python(self, code: str) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, str(self.path), "exec"), self.python_names)
        return printed.getvalue()

    def octave(self, code: str) -> str:
        resume = "if isfile('.variables'), load('.variables'); end; addpath('octave'); warning('off', 'backtrace');"
        resume += "warning('off', 'Octave:gnuplot-graphics');"
        Path("block.m").write_text(f"{resume}\n{code}\nsave('-binary', '.variables');\n")
        output = self.shell("octave --no-gui --norc -q block.m")
        return re.sub(r"error: ignoring const execution_exception.*\n", "", output)  # Octave 7's, on every exit

    def go(self, code: str) -> str:
        Path("program").mkdir(exist_ok=True)
        Path("program/main.go").write_text(code)
        return self.shell("go run ./program")

    def compare(self, shown: str, real: str, tolerance: float) -> str:
        """Returns the output that the page should show."""
        if same_output(shown.splitlines(), real.splitlines(), tolerance):
            return shown
        self.faults.append(
            "".join(difflib.unified_diff(shown.splitlines(True), real.splitlines(True), "shown", "real"))
        )
        return real

    def run_block(self, block: re.Match[str]) -> str:
        """Returns the block as it should stand."""
        word, _, value = (block["remark"] or "").partition(" ")
        tolerance = float(value) if word == "within" else 0.0
        language, code = block["language"], block["code"]
        if word == "file":
            if Path(value).exists() and Path(value).read_text() != code:
                self.faults.append(f"the page's copy of {value} differs from the project's")
            Path(value).write_text(code)
        if word in ("file", "not"):
            return block[0]
        if language == "sh":
            print(self.shell(code), end="")
        if language == "console":
            steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", code, re.M)
            session = [f"$ {line}\n{self.compare(shown, self.shell(line), tolerance)}" for line, shown in steps]
            return block[0].replace(code, "".join(session))
        if language not in ("python", "matlab", "go"):
            return block[0]
        real = {"python": self.python, "matlab": self.octave, "go": self.go}[language](code)
        output = self.compare(block["output"] or "", real, tolerance)
        source = block.string[block.start() : block.end("code")]
        return f"{source}```\n" + (f"\n```text\n{output}```\n" if output else "")

    def check_links(self, text: str) -> None:
        for file, anchor in LINK.findall(BLOCK.sub("", text)):
            target = self.path.parent / file if file else self.path
            if not target.exists() or (anchor and anchor not in anchors(target)):
                self.faults.append(f"the link to {file}#{anchor} leads nowhere")


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def copy_project(folder: Path) -> None:
    listing = ["git", "-C", str(PROJECT), "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, text=True).split("\0"):
        if (PROJECT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(PROJECT / name, folder / name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pages", nargs="*", type=Path, help="by default, all")
    parser.add_argument("--update", action="store_true", help="write the real output where a page shows another")
    args = parser.parse_args()
    paths = [path.resolve() for path in args.pages] or [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]
    os.environ["GLOO_SOCKET_IFNAME"] = "lo"
    failed = False
    for path in paths:
        print(f"-- {path.name}", flush=True)
        page, text = Page(path), path.read_text()
        with tempfile.TemporaryDirectory() as folder:
            copy_project(Path(folder))
            os.chdir(folder)
            corrected = BLOCK.sub(page.run_block, text)
            os.chdir(PROJECT)
        page.check_links(text)
        if args.update:
            path.write_text(corrected)
        for fault in page.faults:
            print(fault, file=sys.stderr)
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
