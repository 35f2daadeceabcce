"""A wheel promises only the systems that its binary runs on."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest


@pytest.mark.skipif(not shutil.which("go"), reason="needs Go")
@pytest.mark.parametrize(("goarch", "machine"), [("arm64", "arm64"), ("amd64", "x86_64")])
def test_the_tag_on_macos_is_that_of_the_binary(tmp_path, monkeypatch, goarch, machine):
    monkeypatch.setitem(sys.modules, "hatchling.builders.hooks.plugin.interface", Mock(BuildHookInterface=list))
    platform_tag = runpy.run_path(str(Path(__file__).parents[1] / "hatch_build.py"))["platform_tag"]
    (tmp_path / "main.go").write_text("package main\n\nfunc main() {}\n")
    env = os.environ | {"GOOS": "darwin", "GOARCH": goarch, "CGO_ENABLED": "0"}
    subprocess.run(["go", "build", "-o", "binary", "main.go"], cwd=tmp_path, env=env, check=True)
    monkeypatch.setattr("sysconfig.get_platform", lambda: "macosx-10.9-universal2")
    found = re.fullmatch(rf"macosx_(\d+)_0_{machine}", platform_tag(tmp_path / "binary"))
    assert found and 12 <= int(found[1]) < 100
