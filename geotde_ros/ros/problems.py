"""What is wrong at present, for /diagnostics and, once each, for the log."""

from __future__ import annotations

import math
import time
from typing import Any

OK, WARN, ERROR, STALE = range(4)  # the levels of diagnostic_msgs
_URGENCY = (ERROR, STALE, WARN)  # an error is often why the audio has stopped
PASSING = 3.0
"""Seconds for which a passing event shows."""
_MOST_LOGGED = 200


class Problems:
    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._current: dict[str, tuple[int, str, float]] = {}
        self._logged: set[str] = set()

    def report(self, key: str, level: int, text: str, lasting: float = math.inf) -> None:
        """Show `text` until `key` is cleared or reported again, or for `lasting` seconds."""
        self._current[key] = (level, text, time.monotonic() + lasting)
        if text not in self._logged and len(self._logged) < _MOST_LOGGED:
            self._logged.add(text)
            # rclpy ties a severity to each line that logs.
            if level == ERROR:
                self._logger.error(text)
            else:
                self._logger.warning(text)

    def clear(self, key: str) -> None:
        self._current.pop(key, None)

    def summary(self) -> tuple[int, str]:
        """Return the worst level, and every problem's text with the worst first."""
        now = time.monotonic()
        lasting = {text: level for level, text, end in self._current.values() if end > now}
        texts = sorted(lasting, key=lambda text: _URGENCY.index(lasting[text]))
        return (lasting[texts[0]], " | ".join(texts)) if texts else (OK, "OK")
