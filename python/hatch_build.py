"""Puts the Go binary into the wheel.

scripts/release.sh passes one that it has built, with BALLSAMPLE_BINARY, BALLSAMPLE_PLATFORM
(the wheel's platform tag) and BALLSAMPLE_VERSION.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.version import InvalidVersion, Version


def package_version() -> str:
    release = os.environ.get("BALLSAMPLE_VERSION", "0.dev0")
    try:
        return str(Version(release))
    except InvalidVersion:  # such as v1.0.0-trial
        return str(Version(release.replace("-", "+", 1)))


def build_binary(project: Path, binary: Path) -> None:
    if not (project / "go.mod").exists():
        raise RuntimeError("the package is built from a whole clone of ballsample, whose Go code is missing here")
    if shutil.which("go") is None:
        raise RuntimeError("building ballsample needs Go 1.26 or later on the PATH; a release's wheel does not")
    flags = ["-trimpath", "-buildvcs=false", "-ldflags", f"-s -w -X main.version={package_version()}"]
    command = ["go", "build", *flags, "-o", str(binary), "./cmd/ballsample"]
    subprocess.run(command, cwd=project, env=os.environ | {"CGO_ENABLED": "0"}, check=True)


class BinaryHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root, name = Path(self.root), "ballsample.exe" if os.name == "nt" else "ballsample"
        if version == "editable":
            build_binary(root.parent, root / "src/ballsample/bin" / name)
            return
        self.scratch = tempfile.TemporaryDirectory()
        binary = Path(os.environ.get("BALLSAMPLE_BINARY") or Path(self.scratch.name, name))
        if "BALLSAMPLE_BINARY" not in os.environ:
            build_binary(root.parent, binary)
        platform = os.environ.get("BALLSAMPLE_PLATFORM") or sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
        build_data["force_include"][str(binary)] = f"ballsample/bin/{binary.name}"
        build_data["force_include"][str(root.parent / "LICENSE")] = "ballsample/LICENSE"
