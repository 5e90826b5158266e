"""Standard output and error as shells leave them: closed, full, or with no reader left."""

from __future__ import annotations

import io
import os
import sys
from contextlib import suppress
from typing import IO


def prepare() -> None:
    """What goes to a closed stream is dropped, and what its encoding lacks is escaped."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 (for good)
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def abandon(stream: IO[str]) -> None:
    """Drop what a broken stream holds and is given, or Python would complain of it at exit."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def tell(text: str) -> None:
    """Write a line to standard error; that nobody reads it is no reason to stop."""
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)
