"""Holds the rate at which bytes come against the format that is stated for them."""

from __future__ import annotations

from collections import deque
from itertools import pairwise

import numpy as np

from geotde_ros.io.audio.pcm import AudioFormat
from geotde_ros.io.audio.timeline import Chunk

_SHORTEST, _LONGEST = 1.5, 4.0  # s, of audio or of the clock, over which the rate is judged
_SPANS = 4  # all must be off, so that a loss, a pause or a burst is not taken for another rate
_TOLERANCE = 0.05  # tells 44.1 kHz from 48 kHz
_ROUGHLY = 0.4  # the first few messages give the rate no better


class ByteRate:
    """Goes by the stamps, which playing a bag fast or slow leaves alone, or else by arrival."""

    def __init__(self, audio: AudioFormat) -> None:
        self._format, self._stated = audio, audio.byte_rate
        self._marks: deque[tuple[float, float]] = deque(maxlen=2000)  # clock, audio so far; s
        self._seconds = self._last_length = 0.0
        self._stamped = False

    def add(self, chunk: Chunk) -> None:
        marks, length = self._marks, len(chunk.data) / self._stated
        clock = (chunk.stamp or chunk.arrival) / 1e9
        if marks and (bool(chunk.stamp) != self._stamped or clock < marks[-1][0] - 1):
            marks.clear()
        self._stamped = bool(chunk.stamp)
        self._seconds += chunk.missed * self._last_length + length
        self._last_length = length
        # A stamp is of a chunk's start, an arrival of its end.
        marks.append((clock, self._seconds - length * self._stamped))
        while len(marks) > 4 * _SPANS and self._extent(1) > _LONGEST:
            marks.popleft()

    @property
    def suggests_mono(self) -> bool:
        """Whether about as much comes as one channel would give, so far as can be told yet."""
        ratios = self._ratios()
        channels = ratios[len(ratios) // 2] * self._format.channels if ratios else 0.0
        return abs(channels - 1) < _ROUGHLY

    @property
    def disagreement(self) -> str:
        """What is amiss, in words; empty if nothing is."""
        ratios = self._ratios()
        if len(ratios) < _SPANS or self._extent(0) < _SHORTEST or ratios[-1] == np.inf:
            return ""
        if ratios[0] <= 1 + _TOLERANCE and ratios[-1] >= 1 - _TOLERANCE:
            return ""
        audio, ratio = self._format, float(np.median(ratios))
        channels = round(ratio * audio.channels)
        causes = [f"{ratio * audio.rate / 1000:.3g} kHz"]
        if channels and abs(channels / audio.channels / ratio - 1) < _TOLERANCE:
            causes.insert(0, "one channel (mono)" if channels == 1 else f"{channels} channels")
        excuses = ["much is lost"] * (ratio < 1)
        excuses += ["this is a bag played fast or slow"] * (not self._stamped)
        return (
            f"the byte rate is {ratio:.2f} times that of the stated format ({audio}), as "
            f"{' or '.join(causes)} would give: check the channel count, sample rate and sample "
            "format" + f", unless {' or '.join(excuses)}" * bool(excuses)
        )

    def _extent(self, first: int) -> float:
        return max(self._marks[-1][each] - self._marks[first][each] for each in (0, 1))

    def _ratios(self) -> list[float]:
        """Return the seconds of audio to a second of the clock in each span, in rising order."""
        steps = len(self._marks) - 1
        spans = min(_SPANS, steps)
        edges = [self._marks[steps * each // spans] for each in range(spans + 1) if spans > 0]
        return sorted(
            (end[1] - start[1]) / (end[0] - start[0]) if end[0] > start[0] else np.inf
            for start, end in pairwise(edges)
        )
