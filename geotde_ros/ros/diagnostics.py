"""What is wrong at present, for /diagnostics and, once each, for the log."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

OK, WARN, ERROR, STALE = range(4)  # the levels of diagnostic_msgs
_URGENCY = (ERROR, STALE, WARN)  # an error is often why the audio has stopped
TRANSIENT = 3.0
"""Seconds for which a one-off event shows."""
_START_UP = 5.0  # s; DDS discovery alone can take 3
_MOST_LOGGED = 200


@dataclass(frozen=True)
class _Entry:
    level: int
    text: str
    start: float
    end: float


class Diagnostics:
    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._entries: dict[str, _Entry] = {}
        self._logged: set[str] = set()
        self.start_up()

    def start_up(self) -> None:
        """Begin the period in which inputs may still be missing."""
        self._started_up = time.monotonic() + _START_UP

    def report(self, key: str, level: int, text: str, lasting: float = math.inf) -> None:
        """Show `text` until `key` is cleared or reported again, or for `lasting` seconds."""
        self._entries[key] = _Entry(level, text, -math.inf, time.monotonic() + lasting)
        self._log(level, text)

    def show(self, key: str, level: int, text: str | None) -> None:
        """Report a state whose figures may change: log only its start. No `text` clears it."""
        if not text:
            self.clear(key)
        elif key in self._entries:
            self._entries[key] = _Entry(level, text, -math.inf, math.inf)
        else:
            self.report(key, level, text)

    def report_missing(self, key: str, text: str) -> None:
        """Warn of a missing input until `key` is cleared, but not before start-up is over."""
        self._entries[key] = _Entry(WARN, text, self._started_up, math.inf)

    @contextmanager
    def reporting_warnings(self, key: str) -> Iterator[None]:
        """Show the block's `UserWarning`s, in place of those that it gave last time."""
        self.clear(key)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
        texts = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
        self.show(key, WARN, " | ".join(dict.fromkeys(texts)))

    def clear(self, key: str) -> None:
        self._entries.pop(key, None)

    def summary(self) -> tuple[int, str]:
        """Return the worst level, and every problem's text with the worst first."""
        now, entries = time.monotonic(), self._entries.values()
        levels = {each.text: each.level for each in entries if each.start <= now < each.end}
        texts = sorted(levels, key=lambda text: _URGENCY.index(levels[text]))
        for each in entries:
            if -math.inf < each.start <= now:
                self._log(each.level, each.text)
        if texts:
            return levels[texts[0]], " | ".join(texts)
        return OK, "starting" if any(now < each.start for each in entries) else "OK"

    def _log(self, level: int, text: str) -> None:
        if text in self._logged or len(self._logged) >= _MOST_LOGGED:
            return
        self._logged.add(text)
        # rclpy ties a severity to each line that logs.
        if level == ERROR:
            self._logger.error(text)
        else:
            self._logger.warning(text)
