"""The paper's J on the plain signals, with the derivatives of its Appendix A.

Here and in the other baselines, delays are path differences ν·t in metres.
"""

from __future__ import annotations

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from geotde_ros.geometry.array import MicArray
from geotde_ros.search import criterion
from geotde_ros.support.types import Floats

_OVERSAMPLING = 8


class PlainCriterion:
    """ρ of one frame as cubic splines, so that J is twice differentiable."""

    def __init__(self, array: MicArray, rate: float, frame: Floats) -> None:
        self._count = len(array)
        self.first, self.second = np.triu_indices(self._count, 1)
        each = np.eye(self._count)[:, 1:]
        self._to_pairs = each[self.second] - each[self.first]
        self.baselines = np.linalg.norm(
            array.positions[self.second] - array.positions[self.first], axis=1
        )
        self._step = array.speed_of_sound / rate / _OVERSAMPLING
        # Outside ℬ a pair's lag can be twice the aperture.
        self._reach = int(2.2 * array.aperture / self._step) + 4

        signals = np.where(np.isfinite(frame).all(0), frame, 0.0).T
        signals = signals / (np.abs(signals).max(1, keepdims=True) + 1e-300)
        signals -= signals.mean(1, keepdims=True)
        signals /= np.linalg.norm(signals, axis=1, keepdims=True) + 1e-300
        length = fft.next_fast_len(len(frame) + 2 * self._reach // _OVERSAMPLING + 2, real=True)
        spectra = fft.rfft(signals, length)
        lags = np.arange(-self._reach, self._reach + 1)
        table = [
            _OVERSAMPLING * fft.irfft(spectra[n] * spectra[m].conj(), _OVERSAMPLING * length)[lags]
            for m, n in zip(self.first, self.second, strict=True)
        ]
        spline = CubicSpline(lags * self._step, np.array(table).T)
        self._pieces = np.ascontiguousarray(spline.c.transpose(0, 2, 1)).reshape(4, -1)

    def correlations(self, lags: Floats, order: int = 0) -> Floats:
        """Return ρ, or its first or second derivative, at (..., pairs) lags."""
        place = np.clip(lags / self._step + self._reach, 0, 2 * self._reach - 1e-9)
        piece = place.astype(int)
        x = (place - piece) * self._step
        a, b, c, d = self._pieces.take(piece + 2 * self._reach * np.arange(len(self.first)), 1)
        if order == 0:
            return ((a * x + b) * x + c) * x + d
        return (3 * a * x + 2 * b) * x + c if order == 1 else 6 * a * x + 2 * b

    def lags(self, paths: Floats) -> Floats:
        """Return every pair's lag for (..., M-1) path differences."""
        return np.einsum("...m,pm->...p", paths, self._to_pairs)

    def cost(self, paths: Floats) -> Floats:
        return criterion.cost(self.correlations(self.lags(paths)), self._count)

    def derivatives(self, paths: Floats) -> tuple[Floats, Floats]:
        """Return J's gradient and Hessian at (N, M-1) path differences."""
        lags, m, n = self.lags(paths), self.first, self.second
        rho, slope, bend = (self.correlations(lags, order) for order in range(3))
        matrix = criterion.correlation_matrix(rho, self._count) + 1e-12 * np.eye(self._count)
        cost, inverse = np.linalg.det(matrix)[:, None], np.linalg.inv(matrix)
        # ∂R/∂t_k, and R⁻¹ times it.
        changes = np.zeros((len(paths), self._count - 1, self._count, self._count))
        changes[:, :, m, n] = changes[:, :, n, m] = slope[:, None, :] * self._to_pairs.T
        relative = inverse[:, None] @ changes
        traces = np.einsum("nkii->nk", relative)
        hessian = traces[:, :, None] * traces[:, None, :]
        hessian -= np.einsum("njab,nkba->njk", relative, relative)
        hessian += (self._to_pairs.T * (2 * inverse[:, m, n] * bend)[:, None, :]) @ self._to_pairs
        return cost * traces, cost[:, :, None] * hessian

    def peaks(self, count: int) -> Floats:
        """Return the lags of the `count` highest local maxima of each pair, (count, pairs)."""
        fine = np.arange(-2 * self._reach, 2 * self._reach + 1)[:, None] * self._step / 4
        values = np.where(
            np.abs(fine) <= self.baselines, self.correlations(fine + 0 * self.baselines), -2
        )
        top = (values >= np.roll(values, 1, 0)) & (values >= np.roll(values, -1, 0)) & (values > -2)
        ranked = np.argsort(np.where(top, -values, 2), axis=0)[:count]
        # A pair with too few maxima repeats its best.
        lags = fine[np.where(np.take_along_axis(top, ranked, 0), ranked, ranked[0]), 0]
        step = -self.correlations(lags, 1) / np.minimum(self.correlations(lags, 2), -1e-12)
        return np.asarray(lags + np.where(np.abs(step) < self._step / 4, step, 0.0))
