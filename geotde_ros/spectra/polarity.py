"""Finds microphones that are wired backward, from correlations that peak downward."""

from __future__ import annotations

import numpy as np
from scipy import fft
from scipy.spatial.distance import squareform

from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.stft import Stft
from geotde_ros.support.products import leading_eigenvector
from geotde_ros.support.types import Complexes, Floats

CLEAR = 6.0
"""Standard deviations of chance, from which a correlation's peak is a sound's."""
_SUPPORT = 0.1
_DOUBT = 2 * CLEAR  # as if so much had been heard that says nothing
_SEGMENT = 4  # frames
_MEMORY = 0.95


def correlate(stft: Stft, cross: Complexes, oversampling: int) -> Floats:
    """Return (pairs, lags) over one whole period, with lag 0 in the middle."""
    length = 2 * fft.next_fast_len(oversampling * stft.band.stop)
    padded = np.pad(cross, ((0, 0), (stft.band.start, 0)))
    return np.roll(fft.irfft(padded, length) * (length / 2), length // 2, 1)


def votes(tables: Floats) -> Floats:
    """Return (2, ..., pairs): by how much each table's peak outdoes its trough, and the greater."""
    high, low = tables.max(-1), tables.min(-1)
    return np.stack([high + low, np.maximum(high, -low)])


def signs(tally: Floats, count: int) -> Floats:
    """Return -1 for the fewer channels, which summed `votes` set against the others, else 1."""
    matrix = squareform(tally[0] / (tally[1] + _DOUBT))
    sides = np.where(leading_eigenvector(matrix) < 0, -1, 1)
    sure = (matrix * np.outer(sides, sides)).sum(1) / (count - 1) > _SUPPORT
    sides *= 1 if sides[sure].sum() + 0.5 * sides[0] > 0 else -1
    return np.where(sure, sides, 1)


class Polarity:
    """For arrays put together from several kinds of microphone, as those across a room are."""

    def __init__(self, stft: Stft) -> None:
        self._stft = stft
        self._tally = np.zeros((2, len(stft.first)))
        self._segment: list[CrossSpectra] = []
        self.signs = np.ones(len(stft.microphones))

    def update(self, spectra: CrossSpectra) -> None:
        """Take the cross-spectra of a frame whose channels were multiplied by `signs`."""
        self._segment.append(spectra)
        if len(self._segment) < _SEGMENT:
            return
        stft, segment, self._segment = self._stft, self._segment, []
        spread = np.float32(np.sqrt(sum(each.squared_weight for each in segment) / 2))
        cast = votes(correlate(stft, np.sum([each.values for each in segment], 0) / spread, 2))
        cast[0] *= self.signs[stft.first] * self.signs[stft.second] * (cast[1] > CLEAR)
        if np.quantile(cast[1], 0.7) > CLEAR:
            self._tally = _MEMORY * self._tally + cast
            self.signs = signs(self._tally, len(self.signs))
