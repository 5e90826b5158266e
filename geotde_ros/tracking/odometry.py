"""The array's recent path, and the jumps in it that no robot can have made."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from geotde_ros.support.types import Floats

_MEMORY = 3.0  # s; longer than any measurement lags
_JUMP, _ACCELERATION = 0.12, 2.0  # m, m/s²
_TWITCH, _ANGULAR_ACCELERATION = math.radians(2.5), 1.0  # radians, radians/s²


class Odometry:
    def __init__(self) -> None:
        self._path: deque[tuple[float, Floats]] = deque()
        self._velocity: Floats | None = None
        self._turn_rates: deque[float] = deque(maxlen=3)

    def update(self, time: float, pose: Floats) -> bool:
        """Take the next pose; return whether the fixed frame has jumped since the last ones."""
        jumped = False
        if self._path and time > self._path[-1][0]:
            then, before = self._path[-1]
            jumped = self._shifted(pose[:3, 3] - before[:3, 3], time - then)
            jumped |= self._twitched(pose[:2, :3] @ before[:2, :3].T, time - then)
        if jumped:
            self._path.clear()
            self._velocity = None
        self._path.append((time, pose))
        while len(self._path) > 2 and self._path[0][0] < time - _MEMORY:
            self._path.popleft()
        return jumped

    def position(self, time: float) -> Floats:
        """Return where the array was at `time`, or at the nearest time that is remembered."""
        later_time, later = self._path[-1]
        for then, pose in reversed(self._path):
            if then <= time:
                share = (time - then) / (later_time - then) if later_time > then else 0.0
                return np.asarray((1 - share) * pose[:3, 3] + share * later[:3, 3])
            later_time, later = then, pose
        return later[:3, 3]

    def _shifted(self, step: Floats, elapsed: float) -> bool:
        before, self._velocity = self._velocity, step / elapsed
        if before is None:
            return False
        return math.dist(step, before * elapsed) > _JUMP + _ACCELERATION * elapsed**2 / 2

    def _twitched(self, turn: Floats, elapsed: float) -> bool:
        """A head may start to turn at once, so only a turn that lasts one frame is a jump."""
        rates = self._turn_rates
        rates.append(math.atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1]) / elapsed)
        if len(rates) < 3:
            return False
        excess = abs(rates[1] - sorted(rates)[1]) * elapsed
        return excess > _TWITCH + _ANGULAR_ACCELERATION * elapsed**2 / 2
