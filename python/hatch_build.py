"""Puts the Go binary into the wheel.

scripts/release.sh passes one that it has built, with BALLSAMPLE_BINARY, BALLSAMPLE_PLATFORM
(the wheel's platform tag) and BALLSAMPLE_VERSION.
"""

from __future__ import annotations

import os
import platform
import shutil
import struct
import subprocess
import sys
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
    env = os.environ | {"CGO_ENABLED": "0"}
    if sys.platform == "darwin":  # where Go and Python may be for different CPUs
        env["GOARCH"] = "arm64" if platform.machine() == "arm64" else "amd64"
    subprocess.run(command, cwd=project, env=env, check=True)


def platform_tag(binary: Path) -> str:
    """On macOS the binary says what it runs on. Python's own tag may promise two CPUs, and an older system."""
    mach_o, arm64, build_version = 0xFEEDFACF, 0x0100000C, 0x32
    data = binary.read_bytes()
    magic, cpu = struct.unpack_from("<2I", data)
    if magic != mach_o:
        return sysconfig.get_platform().replace("-", "_").replace(".", "_")
    offset = 32  # of the first load command
    while True:
        command, length, _, oldest_system = struct.unpack_from("<4I", data, offset)
        if command == build_version:
            return f"macosx_{oldest_system >> 16}_0_{'arm64' if cpu == arm64 else 'x86_64'}"
        offset += length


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
        tag = os.environ.get("BALLSAMPLE_PLATFORM") or platform_tag(binary)
        build_data.update(pure_python=False, tag=f"py3-none-{tag}")
        build_data["force_include"][str(binary)] = f"ballsample/bin/{binary.name}"
        build_data["force_include"][str(root.parent / "LICENSE")] = "ballsample/LICENSE"
