"""ρ of every pair on a fine grid of lags, and its greatest value over any interval of them."""

from __future__ import annotations

import numpy as np
from scipy import fft

from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.stft import Stft
from geotde_ros.support.types import Floats, Indices

_STEPS_A_WAVELENGTH = 8


class LagGrid:
    """Lags as path differences, over just what the array allows. Indices run over all pairs."""

    def __init__(self, stft: Stft, coarsest_step: float) -> None:
        self._stft = stft
        steps = max(stft.period / coarsest_step, 2 * stft.band.stop)
        steps = min(steps, _STEPS_A_WAVELENGTH * stft.band.stop)
        self._transform_length = fft.next_fast_len(int(steps), real=True)
        self.step = stft.period / self._transform_length
        self._reach = int(stft.aperture / self.step) + 1
        self._length = 2 * self._reach + 1
        self._centres = (np.arange(len(stft.first)) * self._length + self._reach).astype("i4")
        self.size = len(stft.first) * self._length

    def indices(self, points: Floats) -> Indices:
        """Return the (N, pairs) indices of the lags nearest to those of (N, 3) points."""
        ranges = self._stft.ranges(points)
        steps = ((ranges - ranges[:, :1]) / self.step).astype(np.float32)
        lags = steps[:, self._stft.second] - steps[:, self._stft.first]
        return np.rint(lags, out=lags).astype(np.int32) + self._centres

    def squares(self, cross: CrossSpectra) -> Floats:
        """Return ρ² at every index, with ρ held to [0, 1]: J cannot tell ρ from -ρ."""
        spectra = np.zeros((len(cross.values), self._transform_length // 2 + 1), np.complex64)
        scale = np.float32(self._transform_length / 2 / cross.weight)
        np.multiply(cross.values, scale, out=spectra[:, self._stft.band])
        whole = fft.irfft(spectra, self._transform_length, overwrite_x=True)
        rho = np.concatenate([whole[:, -self._reach :], whole[:, : self._reach + 1]], 1).ravel()
        np.minimum(np.maximum(rho, 0, out=rho), 1, out=rho)
        return rho * rho

    def widened(self, squares: Floats, slack: float) -> Floats:
        """Give each lag the greatest value within `slack` metres of it."""
        rows, left, stride = squares.reshape(-1, self._length), round(slack / self.step), 1
        while left > 0:
            stride = min(stride, left)
            wider = rows.copy()
            np.maximum(wider[:, stride:], rows[:, :-stride], out=wider[:, stride:])
            np.maximum(wider[:, :-stride], rows[:, stride:], out=wider[:, :-stride])
            rows, left, stride = wider, left - stride, 2 * stride
        return rows.ravel()


def range_maxima(values: Floats, depth: int) -> Floats:
    """Return a flat table whose row k holds the greatest of each run of 2^k `values`."""
    table = np.empty((depth, len(values)), values.dtype)
    table[0] = values
    for row in range(1, depth):
        half = 1 << (row - 1)
        np.maximum(table[row - 1, :-half], table[row - 1, half:], out=table[row, :-half])
    return table.ravel()


def covering_runs(low: Indices, high: Indices, size: int) -> Indices:
    """Return (2, ...) places in `range_maxima` whose greater is the maximum from low to high."""
    row = np.frexp(high - low + 1)[1] - 1
    return np.stack([row * size + low, row * size + high + 1 - (1 << row)])
