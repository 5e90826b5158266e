"""Undoes the compression of bags, with the libraries that rosbags brings."""

from __future__ import annotations

import importlib
import io
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import IO, Any

from geotde_ros.support.extras import require

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_PIECE = 1 << 16
_MOST = 1 << 30  # bytes from one message or chunk


def decompressed_pieces(file: IO[bytes], method: str) -> Iterator[bytes]:
    """Yield as much as can be had; whoever reads it notices if that is not all."""
    if method not in ("zstd", "lz4"):
        raise ValueError(f"its compression {method[:20]!r} is not zstd or lz4")
    codec = _zstd() if method == "zstd" else require("lz4.frame", "reading a compressed bag")
    with suppress(Exception), codec.open(file, "rb") as stream:  # each has errors of its own
        while piece := stream.read1(_PIECE):
            yield piece


def decompress(data: bytes, method: str) -> bytes:
    result = bytearray()
    for piece in decompressed_pieces(io.BytesIO(data), method):
        result += piece
        if len(result) > _MOST:
            break
    return bytes(result)


@cache
def _zstd() -> Any:
    for name in ("compression.zstd", "backports.zstd"):
        with suppress(ImportError):
            return importlib.import_module(name)
    return require("zstandard", "reading a compressed bag")
