"""One time for arrays whose clocks do not agree."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from statistics import median

_JUMP = 1.0  # s by which stamps and arrivals part when a clock is set or a stream stalls
_SILENCE = 0.5  # s with no frame from the leader, after which another array leads


@dataclass
class _Clock:
    stamp: float = math.nan
    arrival: float = -math.inf
    offset: float = 0.0
    samples: deque[float] = field(default_factory=lambda: deque(maxlen=31))


class Timebase:
    """Time runs by the stamps of one array, the leader; the others are aligned by their arrivals.

    So neither the network's jitter nor the speed of a replay gets into it.
    """

    def __init__(self) -> None:
        self.leader: int | None = None
        self._clocks: dict[int, _Clock] = {}

    def time(self, array: int, stamp: float, arrival: float) -> float:
        """Return the common time of a frame, from its `stamp` and its `arrival` on our clock."""
        clock, now = self._clocks.setdefault(array, _Clock()), 0.0
        if self.leader is not None:
            leader = self._clocks[self.leader]
            now = leader.stamp + leader.offset + (arrival - leader.arrival)
        step = stamp - clock.stamp
        if not (step > 0 and abs(step - (arrival - clock.arrival)) < _JUMP):
            clock.samples.clear()
        if array != self.leader or not clock.samples:
            clock.samples.append(now - stamp)
            clock.offset = median(clock.samples)
        if self.leader is None or arrival - leader.arrival > _SILENCE:
            self.leader = array
        clock.stamp, clock.arrival = stamp, arrival
        return stamp + clock.offset
