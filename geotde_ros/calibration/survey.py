"""Gathers what a recording says of its channels, in constant memory and with no geometry."""

from __future__ import annotations

import itertools

import numpy as np

from geotde_ros.io.audio.stream import clipped_channels
from geotde_ros.spectra.front_end import FrontEnd
from geotde_ros.spectra.polarity import CLEAR, correlate
from geotde_ros.spectra.stft import Stft
from geotde_ros.support.types import Complexes, Floats

_SEGMENT_FRAMES, _MOST_SEGMENTS = 5, 16
_OVERSAMPLING = 8


class Survey:
    def __init__(self, stft: Stft) -> None:
        self.stft, self._listener = stft, FrontEnd(stft)
        count = len(stft.microphones)
        self.frames = self.not_finite = 0
        self.faulty, self.flat, self.clipped = np.zeros((3, count), dtype=int)
        """How many frames of each channel were so."""
        self._products = np.zeros((count, count))
        """The channels' covariance, of their changes from sample to sample."""
        self._open: list[tuple[Complexes, float]] = []
        self._segments: list[tuple[float, Complexes]] = []

    def add(self, samples: Floats) -> None:
        self.frames += 1
        bins = self._listener.process(samples, keep_steady=True)
        self.faulty[list(self._listener.faulty)] += 1
        self.flat += (samples == samples[0]).all(0)
        self.clipped[clipped_channels(samples)] += 1
        if not np.isfinite(samples).all():
            self.not_finite += 1
        elif bins is not None:
            changes = np.diff(samples / np.abs(samples).max(), axis=0)
            self._products += np.einsum("nm,nk->mk", changes, changes)
            self._open.append((bins.cross_spectra(bins.weights), bins.whole.energy))
            if len(self._open) == _SEGMENT_FRAMES:
                self._close_segment()

    def duplicates(self) -> list[tuple[int, int]]:
        """Return the pairs that hold one signal; two real microphones differ by their hiss."""
        sizes = np.sqrt(np.diag(self._products))
        likeness = np.abs(self._products) / (np.outer(sizes, sizes) + 1e-300)
        return [(int(m), int(n)) for m, n in np.argwhere(np.triu(likeness > 1 - 1e-6, 1))]

    def correlations(self) -> tuple[Floats, Floats]:
        """Return lags in metres, and (segments, pairs, lags) of the clearest half seconds."""
        self._close_segment()
        if not self._segments:
            return np.zeros(0), np.zeros(0)
        tables = (correlate(self.stft, cross, _OVERSAMPLING) for _, cross in self._segments)
        first = next(tables)
        lags = (np.arange(first.shape[1]) / first.shape[1] - 0.5) * self.stft.period
        # Beyond what the array allows, in case it is not as described.
        near = np.abs(lags) <= 2 * self.stft.aperture
        return lags[near], np.array([each[:, near] for each in itertools.chain([first], tables)])

    def _close_segment(self) -> None:
        if not self._open:
            return
        spread = np.sqrt(sum(energy for _, energy in self._open) / 2) + 1e-20
        cross = np.sum([each for each, _ in self._open], 0) / np.float32(spread)
        peaks = np.abs(correlate(self.stft, cross, 2)).max(1)
        self._open = []
        if (clarity := float(np.quantile(peaks, 0.7))) > CLEAR:
            self._segments.append((clarity, cross))
            self._segments = sorted(self._segments, key=lambda each: -each[0])[:_MOST_SEGMENTS]
