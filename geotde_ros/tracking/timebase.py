"""One time for arrays whose clocks do not agree."""

from __future__ import annotations

import math
from collections import deque
from statistics import median

_WINDOW = 3.0  # s over which the least delay is taken
_JUMP = 1.0  # s by which stamps run ahead of arrivals when a clock is set
_SILENCE = 0.5  # s with no frame from the leader, after which another array leads


class _Clock:
    def __init__(self) -> None:
        self.stamp, self.arrival, self.offset = math.nan, -math.inf, 0.0
        self.offsets: deque[float] = deque(maxlen=5)
        self._delays: deque[tuple[float, float]] = deque()

    @property
    def delay(self) -> float:
        """The least of arrival less stamp: a busy machine or network only ever adds to it."""
        return min(delay for _, delay in self._delays)

    def tick(self, stamp: float, arrival: float) -> bool:
        """Return whether the frame follows on from the last, on the same clock."""
        waited = arrival - self.arrival
        follows = 0 < stamp - self.stamp < waited + _JUMP and waited < _WINDOW
        self.stamp, self.arrival = stamp, arrival
        if not follows:
            self._delays.clear()
            self.offsets.clear()
        self._delays.append((arrival, arrival - stamp))
        while self._delays[0][0] < arrival - _WINDOW:
            self._delays.popleft()
        return follows


class Timebase:
    """Time runs by the stamps of one array, the leader; the others are aligned by their arrivals.

    So neither the network's jitter nor the speed of a replay gets into it.
    """

    def __init__(self) -> None:
        self.leader: int | None = None
        self._clocks: dict[int, _Clock] = {}

    def time(self, array: int, stamp: float, arrival: float) -> tuple[float, float]:
        """Return the common time of a frame, and what to add to that array's earlier times."""
        clock = self._clocks.setdefault(array, _Clock())
        leader = None if self.leader is None else self._clocks[self.leader]
        now = 0.0 if leader is None else arrival - leader.delay + leader.offset
        follows, before = clock.tick(stamp, arrival), clock.offset
        if clock is not leader or not follows:
            clock.offsets.append(now - arrival + clock.delay)
            clock.offset = median(clock.offsets)
        if leader is None or arrival - leader.arrival > _SILENCE:
            self.leader = array
        return stamp + clock.offset, clock.offset - before if follows else 0.0
