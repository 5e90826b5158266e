"""Finds lost messages, and when each message was really due, from a bag's times of receipt."""

from __future__ import annotations

import numpy as np

from geotde_ros.support.types import Floats, Indices

_SPAN = 0.5  # s of audio over which the pace is measured
_REAL_TIME = 0.05  # how far from 1 a pace may seem, by jitter alone
_DRIFT = 0.005  # between the card's clock and the recorder's
_PLAINLY_LOST = 0.25  # s
_WITNESSES = 4  # later messages that must all be late, for less than that


def due_times(received: Floats, lengths: Floats) -> tuple[Floats, Indices]:
    """Return each message's time of receipt without its jitter, and how many were lost before it.

    `received` and the audio's `lengths` are in seconds. A delay passes, while a loss makes every
    later message late: it is a step in the lower envelope of the lateness.
    """
    pace = _pace(received, lengths)
    played = np.cumsum(lengths) * pace * (1 - _DRIFT)
    lateness = received - played
    floor = np.minimum.accumulate(lateness[::-1])[::-1]
    steps, periods = np.diff(floor, prepend=floor[:1]), lengths * pace
    jitter = np.median(lateness - floor) if len(floor) else 0.0
    least = np.maximum(0.6 * periods, max(2 * jitter, 0.004))
    least[-_WITNESSES:] = np.maximum(least[-_WITNESSES:], _PLAINLY_LOST)
    before = np.maximum(np.roll(periods, 1), 1e-9)
    missed = np.where(steps > least, np.maximum(np.rint(steps / before), 1), 0)
    return played + floor, missed.astype(int)


def _pace(received: Floats, lengths: Floats) -> float:
    """Return the seconds of the clock to a second of audio: not 1 if the format is misstated."""
    played = np.cumsum(lengths)
    span = min(int(np.searchsorted(played, _SPAN)) + 1, (len(played) - 1) // 4)
    if span < 1:
        return 1.0
    paces = (received[span:] - received[:-span]) / np.maximum(played[span:] - played[:-span], 1e-9)
    low, middle, high = np.percentile(paces, [10, 50, 90])
    return 1.0 if low < 1 + _REAL_TIME and high > 1 - _REAL_TIME else float(middle)
