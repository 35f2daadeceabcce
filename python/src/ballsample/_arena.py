"""The memory that is shared with the helper. It has no name to leak, and is not in /dev/shm."""

from __future__ import annotations

import mmap
import os
import sys
import tempfile
import uuid
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

SMALLEST = 1 << 20  # as in cmd/ballsample/internal/helper
KEPT = 32 << 20  # stays allocated between calls, since touching new pages costs more than copying
PIECE = 16 << 20


class Arena:
    """Views of it last only until the next request."""

    def __init__(self) -> None:
        self._bytes: Bytes = np.empty(0, np.uint8)
        self.inherited: tuple[int, ...] = ()
        if sys.platform == "win32":
            self.handle = f"ballsample-{uuid.uuid4().hex}"
            return
        try:
            self._fd = os.memfd_create("ballsample")
        except (AttributeError, OSError):
            self._fd, path = tempfile.mkstemp(prefix="ballsample-")
            Path(path).unlink()
        self._fd = _above_stdio(self._fd)
        os.ftruncate(self._fd, SMALLEST)
        self.handle = str(self._fd)
        self.inherited = (self._fd,)

    def take(self, size: int) -> Bytes:
        """Returns the first size bytes."""
        wanted = max(size, SMALLEST)
        if sys.platform == "win32":
            if wanted != len(self._bytes):
                self._bytes = np.frombuffer(mmap.mmap(-1, wanted, f"{self.handle}-{wanted}"), np.uint8)
            return self._bytes[:size]
        if size > SMALLEST and os.fstat(self._fd).st_size < size:
            os.ftruncate(self._fd, size)
        if size > len(self._bytes):
            self._bytes = np.frombuffer(mmap.mmap(self._fd, wanted), np.uint8)
        return self._bytes[:size]

    def move_out(self, size: int) -> Bytes:
        """Copies the first size bytes into private memory, freeing them as it goes.

        A mapping would save the copy, but a forked child would share it, writes and all.
        """
        shared = self.take(size)
        if size <= KEPT:
            return shared.copy()
        private = np.empty(size, np.uint8)
        for start in reversed(range(0, size, PIECE)):
            private[start : start + PIECE] = shared[start : start + PIECE]
            self.shrink(start)
        return private

    def shrink(self, size: int = 0) -> None:
        """Frees what lies beyond size."""
        size = max(size, KEPT)
        if sys.platform != "win32" and os.fstat(self._fd).st_size > size:
            os.ftruncate(self._fd, size)

    def close(self) -> None:
        self._bytes = np.empty(0, np.uint8)
        inherited, self.inherited = self.inherited, ()
        for fd in inherited:
            os.close(fd)


def _above_stdio(fd: int) -> int:
    """In a daemon with closed standard streams, the helper's pipes would replace a low descriptor."""
    if fd > 2:
        return fd
    higher = _above_stdio(os.dup(fd))
    os.close(fd)
    return higher
