"""Notices, at little cost, that the sound of a stream keeps failing to fit the geometry."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from geotde_ros.calibration.arrivals import PIECE, Arrivals, Correlator
from geotde_ros.calibration.measurement import some_microphones
from geotde_ros.calibration.misfit import ENOUGH_PLACES, as_drawn
from geotde_ros.calibration.places import merged_places
from geotde_ros.calibration.rig import Rig
from geotde_ros.calibration.sources import SourceModel
from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats

_SOON, _SELDOM = 0.8, 8.0  # s between pieces: until the memory is full, and from then on
_MEMORY, _BATCH = 16, 4  # pieces that are kept, and that come between two judgements
_LASTING = 2  # judgements in a row
_OFF, _OFF_ACROSS_A_ROOM = 0.2, 0.45  # shares of the arrivals; `check` asks for less
_MOST_MICROPHONES = 12
_RISE = 2.0  # of a frame's power over the least of late, from which it may hold a sound


class MisfitMonitor:
    """Measures the delays of a short piece now and then. `problem` is None while they fit."""

    def __init__(self, array: MicArray, sample_rate: float, settings: Settings) -> None:
        self.problem: str | None = None
        self._array, self._rate, self._settings = array, sample_rate, settings
        self._watched = np.zeros(len(array), bool)
        self._watched[np.linspace(0, len(array) - 1, _MOST_MICROPHONES).round().astype(int)] = True
        self._frames: list[Floats] = []
        self._pieces: deque[Arrivals] = deque(maxlen=_MEMORY)
        self._wait, self._quietest = 0.0, np.inf
        self._measured = self._misfits = 0

    def update(self, samples: Floats, estimates: Sequence[Estimate]) -> None:
        """Take a frame of (samples, M), and what the localizer made of it."""
        self._wait -= len(samples) / self._rate
        if self._wait > 0:
            return
        inliers = sum(each.inlier for each in estimates)
        if inliers > 1 or not (np.abs(samples) < 1e15).all():
            return self.interrupt()
        # A wrong geometry may give no inlier at all, so a rise in level starts a piece too.
        power = float(samples[:, 0].var())
        self._quietest = min(1.02 * self._quietest + 1e-20, power)
        if self._frames or inliers or power > _RISE * self._quietest:
            self._frames.append(samples[:, self._watched])
        if sum(map(len, self._frames)) >= PIECE * self._rate:
            faulty = {index for each in estimates for index in each.faulty_microphones}
            self._measure(np.isin(np.flatnonzero(self._watched), list(faulty)))

    def interrupt(self) -> None:
        """Note that samples were lost."""
        self._frames = []

    def _measure(self, faulty: Floats) -> None:
        array, settings = self._array, self._settings
        samples, self._frames = np.vstack(self._frames)[: round(PIECE * self._rate)], []
        band = settings.min_frequency, settings.max_frequency
        crossing = array.aperture / array.speed_of_sound + np.ptp(array.channel_delays)
        found = Correlator(samples * ~faulty, self._rate, band, crossing).arrivals()
        if len(found):
            self._pieces.append(found)
            self._measured += 1
            if self._measured % _BATCH == 0 and self._measured > _BATCH:
                self._judge()
        settled = len(self._pieces) == _MEMORY and (self._misfits == 0 or self.problem)
        self._wait = _SELDOM if settled else _SOON if len(found) else 2 * _SOON

    def _judge(self) -> None:
        array = some_microphones(self._array, self._watched)
        parts = zip(*((x.delays, x.errors, x.times) for x in self._pieces), strict=True)
        places = merged_places(Arrivals(*map(np.concatenate, parts)), array)
        drawn = Rig.drawn(array)
        model = SourceModel(drawn.positions, self._settings.half_space)
        misfit = as_drawn(model, places, drawn)
        # One place proves nothing: its sound may come round a corner, or from the robot itself.
        wrong = not misfit.fits and len(places) >= ENOUGH_PLACES
        wrong &= misfit.share > (_OFF_ACROSS_A_ROOM if model.spread else _OFF)
        self._misfits = (self._misfits + 1) * wrong
        self.problem = None
        if self._misfits >= _LASTING:
            self.problem = (
                "the delays keep failing to fit the microphones' positions, so directions may be "
                "wrong: record a talker walking round the robot; `geotde check` then names the "
                "cause, and `geotde calibrate` mends positions and late channels"
            )
