"""Foretells when the next frame of a live stream will be complete."""

from __future__ import annotations

from collections import deque

_FRAMES = 10
_MARGIN = 0.008  # s, in which to take in what has gathered
_LONGEST = 0.1  # s; messages must not outgrow their queue meanwhile


class Pace:
    def __init__(self, frame_duration: float) -> None:
        self._duration, self._played = frame_duration, 0.0
        self._origins: deque[float] = deque(maxlen=_FRAMES)

    def lull(self, now: float, frames: int) -> float:
        """Note that `frames` were completed `now`; return the seconds in which none will be.

        That is 0 unless the audio has lately come in real time.
        """
        for _ in range(frames):
            self._played += self._duration
            self._origins.append(now - self._played)
        # The earliest frame sets the beat, so that a late one does not delay the next.
        origin = min(self._origins)
        if len(self._origins) < _FRAMES or max(self._origins) - origin > 0.6 * self._duration:
            return 0.0
        return min(max(origin + self._played + self._duration - _MARGIN - now, 0.0), _LONGEST)
