"""Gathers what a recording says of its channels, in constant memory and with no geometry."""

from __future__ import annotations

import numpy as np
from scipy import fft

from geotde_ros.audio.stream import clipped_channels
from geotde_ros.core.analysis import Analysis
from geotde_ros.core.bins import Bins
from geotde_ros.core.listener import Listener
from geotde_ros.core.types import Complexes, Floats

_SEGMENT_FRAMES, _MOST_SEGMENTS = 5, 16
_OVERSAMPLING = 16
_CLEAR = 6.0  # standard deviations of chance, from which a correlation's peak is a sound's


class Survey:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self._listener = analysis, Listener(analysis)
        count = len(analysis.microphones)
        self.frames = self.not_finite = 0
        self.faulty, self.flat, self.clipped = np.zeros((3, count), dtype=int)
        """How many frames of each channel were so."""
        self.products = np.zeros((count, count))
        """The channels' covariance, of their changes from sample to sample."""
        self._open: list[tuple[Complexes, float]] = []
        self._segments: list[tuple[float, Complexes]] = []

    def add(self, samples: Floats) -> None:
        self.frames += 1
        hearing = self._listener.hear(samples, keep_steady=True)
        self.faulty[list(self._listener.faulty)] += 1
        self.flat += (samples == samples[0]).all(0)
        self.clipped[clipped_channels(samples)] += 1
        if not np.isfinite(samples).all():
            self.not_finite += 1
        elif hearing is not None:
            changes = np.diff(samples / np.abs(samples).max(), axis=0)
            self.products += np.einsum("nm,nk->mk", changes, changes)
            weights, phases = Bins(self.analysis, hearing, None).weights, hearing.phases
            products = phases[self.analysis.second] * phases[self.analysis.first].conj()
            self._open.append(((products * weights).sum(1), float((weights**2).sum())))
            if len(self._open) == _SEGMENT_FRAMES:
                self._close_segment()

    def correlations(self) -> tuple[Floats, Floats]:
        """Return lags in metres, and (segments, pairs, lags) of the clearest half seconds."""
        self._close_segment()
        length = _OVERSAMPLING * self.analysis.band.stop
        lags = (np.arange(length) - length // 2) * self.analysis.period / length
        # Beyond what the array allows, in case it is not as described.
        near = np.abs(lags) <= 2 * self.analysis.aperture
        tables = [self._correlate(cross, length)[:, near] for _, cross in self._segments]
        return lags[near], np.reshape(tables, (len(tables), len(self.analysis.first), near.sum()))

    def _correlate(self, cross: Complexes, length: int) -> Floats:
        padded = np.pad(cross, ((0, 0), (self.analysis.band.start, 0)))
        return np.roll(fft.irfft(padded, length) * (length / 2), length // 2, 1)

    def _close_segment(self) -> None:
        if not self._open:
            return
        spread = np.sqrt(sum(energy for _, energy in self._open) / 2) + 1e-20
        cross = np.sum([each for each, _ in self._open], 0) / np.float32(spread)
        peaks = np.abs(self._correlate(cross, 4 * self.analysis.band.stop)).max(1)
        self._open = []
        if (clarity := float(np.quantile(peaks, 0.7))) > _CLEAR:
            self._segments.append((clarity, cross))
            self._segments = sorted(self._segments, key=lambda each: -each[0])[:_MOST_SEGMENTS]
