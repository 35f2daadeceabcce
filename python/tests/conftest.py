import subprocess
import sys

import pytest


@pytest.fixture
def command(tmp_path):
    """Runs the command in tmp_path, and returns its output."""

    def run(arguments):
        words = [sys.executable, "-m", "ballsample", *arguments.split()]
        return subprocess.run(words, cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    return run
