"""Plays a scene to a localizer and a separator, and picks out each talker's voice."""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.localizer import Localizer
from geotde_ros.separation.separator import Separator
from geotde_ros.simulation.scenes import heard, slot_length
from geotde_ros.simulation.stages import Stage
from geotde_ros.support.extras import require
from geotde_ros.support.types import Floats


@dataclass(frozen=True)
class Separated:
    array: MicArray
    dominant: Floats
    tracks: dict[int, Floats]
    estimates: list[Estimate]
    cpu: tuple[float, float]
    """Seconds taken by the localizer, and by the separator."""

    def voice(self, talker: int, places: Floats) -> Floats:
        """Return the track most often reported nearest to `talker`; silence if none ever was.

        `places` are offsets from the centroid. They are compared by their delays, which is all
        that a line or a flat array can tell of them.
        """
        delays = self.array.delays(self.array.centroid + places)
        votes = Counter(
            each.track_id
            for each in self.estimates
            if each.track_id != NO_TRACK
            and np.linalg.norm(delays - each.delays, axis=1).argmin() == talker
        )
        return self.tracks[votes.most_common(1)[0][0]] if votes else 0 * self.dominant


def separate(
    audio: Floats, microphones: Floats, rate: int, poses: Floats | None = None, **settings: Any
) -> Separated:
    array, step = MicArray(microphones), slot_length(rate)
    localizer, separator = Localizer(array, rate, **settings), Separator(array, rate)
    pieces, estimates, cpu = [], [], np.zeros(2)
    for slot, block in enumerate(np.split(audio, range(step, len(audio), step))):
        pose, start = None if poses is None else poses[slot], time.thread_time()
        found = localizer.push(block, pose=pose)
        middle = time.thread_time()
        pieces += separator.push(block, found, pose=pose)
        cpu += middle - start, time.thread_time() - middle
        estimates += found
    pieces += separator.flush()
    tracks: dict[int, Floats] = {}
    for piece in pieces:
        for number, samples in piece.tracks.items():
            if number not in tracks:
                tracks[number] = np.zeros(len(audio))
            tracks[number][piece.start : piece.start + len(samples)] = samples
    dominant = np.concatenate([each.dominant for each in pieces])
    return Separated(array, dominant, tracks, estimates, (cpu[0], cpu[1]))


def echo_free(stage: Stage, place: int, voice: Floats) -> Floats:
    """Return `voice` as the first microphone would hear it with no walls."""
    return heard(voice, replace(stage, room=replace(stage.room, t60=0.0)).responses(place))[:, 0]


def stoi(clean: Floats, signal: Floats, rate: int) -> float:
    """Return the short-time objective intelligibility, from 0 to 1."""
    return float(require("pystoi", "scoring separation").stoi(clean, signal, rate))
