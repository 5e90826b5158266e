"""Notices, at little cost, that the sound of a stream keeps failing to fit the geometry."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from geotde_ros.calibration.arrivals import PIECE, Arrivals, Correlator
from geotde_ros.calibration.causes import Diagnosis
from geotde_ros.calibration.measurement import some_microphones
from geotde_ros.calibration.misfit import ENOUGH_PLACES, as_drawn
from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray, longest_delay
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats, Mask

_PAUSE = 0.4  # s between pieces, at least
_PRICE = 2.5  # s of audio that pay for measuring a piece of one channel at 16 kHz
_MEMORY, _BATCH = 12, 3  # pieces that are kept, and that come between two judgements
_LASTING = 2  # judgements in a row
_OFF, _OFF_ACROSS_A_ROOM = 0.12, 0.45  # shares of the arrivals
_LARGE = 0.2  # of the aperture
_FITS = 8  # pieces that cost as much as judging a misfit
_MOST_MICROPHONES = 8
_RISE = 2.0  # of a frame's power over the least of late, from which it may hold a sound


class MisfitMonitor:
    """Measures the delays of a short piece now and then. `problem` is None while they fit.

    A token bucket bounds the cost: what silence saves buys a quick verdict once someone talks.
    """

    def __init__(self, array: MicArray, sample_rate: float, settings: Settings) -> None:
        self.problem: str | None = None
        self._array, self._rate, self._settings = array, sample_rate, settings
        self._watched = np.zeros(len(array), bool)
        self._watched[np.linspace(0, len(array) - 1, _MOST_MICROPHONES).round().astype(int)] = True
        self._frames: list[Floats] = []
        self._pieces: deque[Arrivals] = deque(maxlen=_MEMORY)
        self._wait, self._pause, self._quietest = 0.0, _PAUSE, np.inf
        self._measured = self._misfits = 0
        self._price = _PRICE * int(self._watched.sum()) * math.sqrt(sample_rate / 16_000)
        self._credit = self._most_credit = (_MEMORY + _BATCH) * self._price

    def update(self, samples: Floats, estimates: Sequence[Estimate]) -> None:
        """Take a frame of (samples, M), and what the localizer made of it."""
        seconds = len(samples) / self._rate
        self._wait -= seconds
        self._credit = min(self._credit + seconds, self._most_credit)
        if self._wait > 0 or self._credit < self._price:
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

    def _measure(self, faulty: Mask) -> None:
        array, settings = self._array, self._settings
        samples, self._frames = np.vstack(self._frames)[: round(PIECE * self._rate)], []
        band = settings.min_frequency, settings.max_frequency
        found = Correlator(samples * ~faulty, self._rate, band, longest_delay(array)).arrivals()
        self._credit -= self._price
        # More of the same place tells little, so the pause grows until the talker moves.
        same = not len(found) or any(self._is_alike(found, x) for x in list(self._pieces)[-1:])
        self._wait = self._pause = min(2 * self._pause, self._price) if same else _PAUSE
        if len(found):
            self._pieces.append(found)
            self._measured += 1
            if self._measured % _BATCH == 0 and self._measured > _BATCH:
                self._judge()

    def _is_alike(self, first: Arrivals, second: Arrivals) -> bool:
        apart = self._array.speed_of_sound * (first.delays - second.delays).std()
        return bool(apart < 0.05 * self._array.aperture)

    def _judge(self) -> None:
        array = some_microphones(self._array, self._watched)
        parts = zip(*((x.delays, x.errors, x.times) for x in self._pieces), strict=True)
        found = Diagnosis(Arrivals(*map(np.concatenate, parts)), array, self._settings.half_space)
        # One place proves nothing: its sound may come round a corner, or from the robot itself.
        if len(found.places) < ENOUGH_PLACES:
            return
        limit = _OFF_ACROSS_A_ROOM if found.model.spread else _OFF
        misfit = as_drawn(found.model, found.places, found.drawn, limit)
        large, suspect = misfit.size > _LARGE * array.aperture, misfit.share > limit
        # A housing leaves a misfit too, but a small one that no calibration mends.
        wrong = suspect and (large or found.gross or found.is_mendable())
        if not wrong or self.problem:  # there is no hurry, and the fits must be paid for
            self._credit = -_FITS * self._price * suspect
        self._misfits = (self._misfits + 1) * wrong
        self.problem = None
        if self._misfits >= _LASTING:
            self.problem = (
                "the delays keep failing to fit the microphones' positions, so directions may be "
                "wrong: record a talker walking round the robot; `geotde check` then names the "
                "cause, and `geotde calibrate` mends positions and late channels"
            )
