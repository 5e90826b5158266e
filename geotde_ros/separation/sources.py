"""The tracks that are alive, as the estimates tell of them, and which of them is dominant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry import poses
from geotde_ros.geometry.array import MicArray
from geotde_ros.support.types import Floats
from geotde_ros.tracking.tracker import LIFETIME

_PAUSE = 0.35  # s; a shorter silence lies within an utterance


@dataclass
class _Source:
    position: Floats
    delays: Floats
    silence: float = 0.0
    """Seconds since it was last reported."""
    utterance: float = 0.0
    """Seconds since its last pause."""


class Sources:
    """Keeps aiming at a track through its pauses, however the array moves meanwhile."""

    def __init__(self, array: MicArray) -> None:
        self._array = array
        self._sources: dict[int, _Source] = {}
        self._pose: Floats | None = None
        self._outranked = 0.0  # s since the dominant voice last came first, if another did
        self.dominant = NO_TRACK

    @property
    def ids(self) -> list[int]:
        return list(self._sources)

    def delays(self) -> Floats:
        """Return (M, tracks) arrival times after the first microphone's, by geometry alone."""
        late = self._array.channel_delays - self._array.channel_delays[0]
        delays = np.zeros((len(late), len(self._sources)))
        for column, source in enumerate(self._sources.values()):
            delays[1:, column] = source.delays - late[1:]
        return delays

    def move(self, pose: Floats) -> None:
        """Take the array's 4 × 4 pose in the frame in which sources stay put; NaN is unknown."""
        if np.isnan(pose).any():
            return
        if self._pose is not None and not np.array_equal(pose, self._pose):
            step = poses.inverse(pose) @ self._pose
            for source in self._sources.values():
                before, source.position = source.position, poses.moved(step, source.position)
                old, new = self._array.delays([before, source.position])
                source.delays = source.delays + new - old
        self._pose = pose

    def update(self, estimates: Sequence[Estimate], seconds: float) -> None:
        """Let `seconds` pass, in which `estimates` were made."""
        for source in self._sources.values():
            source.silence += seconds
            source.utterance += seconds
        for each in (each for each in estimates if each.track_id != NO_TRACK):
            known = self._sources.get(each.track_id)
            utterance = known.utterance if known and known.silence - seconds < _PAUSE else 0.0
            self._sources[each.track_id] = _Source(each.position, each.delays, 0.0, utterance)
        self._sources = {i: each for i, each in self._sources.items() if each.silence <= LIFETIME}
        if self.dominant not in self._sources:
            self.dominant = NO_TRACK
        if estimates and estimates[0].inlier:
            self._choose(estimates[0].track_id, seconds)

    def _choose(self, first: int, seconds: float) -> None:
        """Follow the first estimate, but not into each gap between two words of a talker."""
        self._outranked = 0.0 if first == self.dominant else self._outranked + seconds
        current, rival = self._sources.get(self.dominant), self._sources.get(first)
        takes_turn = not (current and rival) or (current.silence > 0 and rival.utterance < _PAUSE)
        if takes_turn or self._outranked > _PAUSE:
            self.dominant, self._outranked = first, 0.0
