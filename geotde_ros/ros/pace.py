"""Foretells when the next frame of a live stream will be complete. Free of ROS.

After a sleep the processor's caches are cold, so the first message of a batch costs as much as ten
more. It is cheapest to wake once a frame, just after its last message.
"""

from __future__ import annotations

from collections import deque

_FRAMES = 10
_AFTER = 0.001  # s after the earliest that a frame has come, for the driver's jitter
_BEFORE = 0.008  # s before it, where only waiting for a message tells when it came
_LONGEST = 0.1  # s; messages must not outgrow their queue meanwhile


class Pace:
    """All times are seconds of one steady clock."""

    def __init__(self, frame_duration: float) -> None:
        self._duration, self._played = frame_duration, 0.0
        self._origins: deque[float] = deque(maxlen=_FRAMES)
        self.batch_began: float | None = None
        """Set this while gathered messages are being taken."""
        self._arrival = 0.0
        self._dated = False  # whether the middleware knows when a message came; Cyclone does not

    def note(self, now: float, age: float) -> None:
        """Take a message that the middleware says it has held for `age`, or 0."""
        self._arrival = now - min(max(age, 0.0), _LONGEST)
        if self.batch_began is not None:
            self._dated |= self._arrival < self.batch_began
            if not self._dated:  # counting the batch's own time, a slow computer wakes ever later
                self._arrival = self.batch_began

    def lull(self, now: float, frames: int) -> float:
        """Note that the last message completed `frames`; return for how long to sleep.

        That is 0 unless the audio has lately come in real time.
        """
        for _ in range(frames):
            self._played += self._duration
            self._origins.append(self._arrival - self._played)
        # The earliest frame sets the beat, so that a late one does not delay the next.
        origin = min(self._origins)
        if len(self._origins) < _FRAMES or max(self._origins) - origin > 0.6 * self._duration:
            return 0.0
        wake = origin + self._played + self._duration + (_AFTER if self._dated else -_BEFORE)
        return min(max(wake - now, 0.0), _LONGEST)
