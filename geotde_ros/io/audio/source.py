"""A file or a pipe, read once and forward."""

from __future__ import annotations

import os
import select
import stat
import sys
import weakref
from collections.abc import Iterator
from pathlib import Path

STANDARD_INPUT = Path("-")
_PIECE = 1 << 16  # bytes
_WAKE_EVERY = 0.2  # s


def is_pipe(path: Path) -> bool:
    return path == STANDARD_INPUT or (path.exists() and not (path.is_file() or path.is_dir()))


class ByteSource:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = "standard input" if path == STANDARD_INPUT else str(path)
        if path == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
            raise ValueError("cannot read standard input: pipe audio into it")
        try:
            self._file = open(  # noqa: SIM115 (closed with this object)
                os.dup(sys.stdin.fileno()) if path == STANDARD_INPUT else path, "rb", buffering=0
            )
        except OSError as error:
            raise ValueError(f"cannot read {self.name}: {error.strerror}") from None
        weakref.finalize(self, self._file.close)
        status = os.fstat(self._file.fileno())
        self.left = status.st_size - self._file.tell() if stat.S_ISREG(status.st_mode) else None
        """Bytes still to come; None for a pipe."""
        self._ahead = bytearray()

    def peek(self, size: int, offset: int = 0) -> bytes:
        """Return so many bytes from `offset` on, or fewer at the end, without taking them."""
        if self.left is not None:
            return os.pread(self._file.fileno(), size, self._file.tell() + offset)
        while len(self._ahead) < offset + size and (more := self._read(_PIECE)):
            self._ahead += more
        return bytes(self._ahead[offset : offset + size])

    def pieces(self, size: int = sys.maxsize) -> Iterator[bytes]:
        """Take so many bytes, or all that are left, as soon as they come."""
        while size > 0:
            most = min(size, _PIECE)
            piece = bytes(self._ahead[:most]) or self._read(most)
            del self._ahead[:most]
            if not piece:
                return
            size -= len(piece)
            if self.left is not None:
                self.left -= len(piece)
            yield piece

    def skip(self, size: int) -> None:
        for _ in self.pieces(size):
            pass

    def _read(self, size: int) -> bytes:
        # Python acts on a Ctrl-C that comes just before a wait only once that wait is over.
        while self.left is None and not select.select([self._file], [], [], _WAKE_EVERY)[0]:
            pass
        return self._file.read(size)
