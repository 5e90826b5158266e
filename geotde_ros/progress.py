"""Tells on standard error how far a long job has come."""

from __future__ import annotations

import sys
import time


class Progress:
    """Silent for a job that is over soon; rewrites one line on a terminal."""

    def __init__(self, label: str) -> None:
        self._label, self._terminal = label, sys.stderr.isatty()
        self._start = time.monotonic()
        self._due, self._shown = self._start + 1.0, False

    def update(self, done: float) -> None:
        """`done` runs from 0 to 1."""
        now = time.monotonic()
        if now < self._due or done <= 0:
            return
        self._due, self._shown = now + (0.5 if self._terminal else 10.0), True
        left = (now - self._start) * max(1 - done, 0) / done
        self._show(f"{min(done, 1):.0%}, about {left:.0f} s left", "\r" if self._terminal else "\n")

    def close(self) -> None:
        if self._shown:
            self._show(f"100% in {time.monotonic() - self._start:.0f} s", "\n")

    def _show(self, text: str, end: str) -> None:
        print(
            f"{self._label}: {text.ljust(26 * self._terminal)}",
            end=end,
            file=sys.stderr,
            flush=True,
        )
