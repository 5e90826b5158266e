"""Measures when a sound reaches each channel, with no geometry.

The arrivals of a piece of sound are the times that maximize the sum of all pairs' onset-weighted
GCC-PHAT. Each channel in turn is aligned with the sum of the others, so the work grows with the
number of channels and not with that of the pairs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from geotde_ros.calibration.onsets import bulk_lags, whitened_onsets
from geotde_ros.support.types import Complexes, Floats, Indices, Mask

PIECE = 0.4  # s
_MARGIN = 0.01  # s of lag searched beyond twice what the array allows, in case it is not as drawn
_STRONG, _FAINT = 0.3, 4.0  # an expected peak's least share of the highest, and multiple of chance
_CLEAR = 6.0  # standard deviations of chance, from which a correlation's peak is a sound's
_SUBBANDS = 16
_STARTS = 3


@dataclass(frozen=True)
class Arrivals:
    """When K sounds reached M channels. Each row counts from an instant of its own."""

    delays: Floats
    """(K, M) seconds."""
    errors: Floats
    """(K, M) standard errors in seconds; infinite where the channel did not hear the sound."""
    times: Floats
    """(K,) seconds into the recording."""

    def __len__(self) -> int:
        return len(self.times)

    @property
    def heard(self) -> Mask:
        return np.isfinite(self.errors)

    def rows(self, chosen: Indices | Mask) -> Arrivals:
        return Arrivals(self.delays[chosen], self.errors[chosen], self.times[chosen])


class Correlator:
    """The pieces of a recording, ready to be correlated.

    `crossing` is the time that sound takes to cross the array, and `band` is in Hz.
    """

    def __init__(
        self, samples: Floats, rate: float, band: tuple[float, float], crossing: float
    ) -> None:
        signals, envelopes = whitened_onsets(samples, rate, band)
        self.lags = bulk_lags(envelopes, rate, crossing)
        """Samples by which each channel was moved before its delays were measured."""
        self.signs = np.ones(len(signals))
        self._signals = np.array([np.roll(x, -k) for x, k in zip(signals, self.lags, strict=True)])
        self._rate, self._piece = rate, min(round(PIECE * rate), len(samples))
        reach = min(2 * crossing + _MARGIN, self._piece / rate / 2)
        self._length = fft.next_fast_len(self._piece + round(reach * rate), real=True)
        frequencies = fft.rfftfreq(self._length, 1 / rate)
        self._omega = (2 * np.pi * frequencies[frequencies <= band[1]]).astype(np.float32)
        self._lowest = int((frequencies < band[0]).sum())
        self._points = fft.next_fast_len(4 * len(self._omega), real=True)
        self._step = self._length / rate / self._points
        self._near = np.arange(-int(reach / self._step), int(reach / self._step) + 1)
        self.starts = range(0, len(samples) - self._piece // 2, self._piece)
        """The first sample of each piece."""

    def find_polarity(self) -> None:
        """Set `signs` to -1 for the fewer channels whose correlations peak downward."""
        count = len(self.signs)
        votes, cast = np.zeros((2, count, count))
        for index, start in enumerate(self.starts[:: len(self.starts) // 100 + 1]):
            spectra, reference = self._spectra(start), index % count
            tables = self._correlate(spectra * spectra[reference].conj())
            high, low = tables.max(1), tables.min(1)
            clear = np.maximum(high, -low) > _CLEAR * _chance(tables)
            votes[reference] += clear * (high + low) / (high - low + 1e-20)
            cast[reference] += clear
        others = 1 - np.eye(count)
        votes, cast = (votes + votes.T) * others, (cast + cast.T) * others
        sides = np.where(np.linalg.eigh(votes)[1][:, -1] < 0, -1, 1)
        sure = sides * (votes @ sides) > 0.05 * (cast.sum(1) + 6)
        sides *= 1 if sides[sure].sum() + 0.5 * sides[0] > 0 else -1
        self.signs = np.where(sure, sides, 1)

    def arrivals(self, expected: Floats | None = None, tolerance: float = 0.0) -> Arrivals:
        """Return the pieces that hold a clear sound, timed from the first sample.

        A strong peak within `tolerance` seconds of the (pieces, M) `expected` arrivals is preferred
        to a stronger one elsewhere.
        """
        hints = [None] * len(self.starts) if expected is None else expected - self.lags / self._rate
        measured = [
            self._measure(*each, tolerance) for each in zip(self.starts, hints, strict=True)
        ]
        delays, errors = np.transpose(measured, (1, 0, 2))
        times = np.array([self._centre(start) for start in self.starts]) / self._rate
        found = Arrivals(delays + self.lags / self._rate, errors, times)
        return found.rows(found.heard.sum(1) >= max(2, len(self.signs) / 2))

    def pair_tables(self, start: int, first: Indices, second: Indices) -> tuple[Floats, Floats]:
        """Return the lags in seconds, and a piece's (pairs, lags) GCC of `second` after `first`."""
        spectra = self._spectra(start) * self._advance(-self.lags / self._rate)
        return self._near * self._step, self._correlate(spectra[second] * spectra[first].conj())

    def _centre(self, start: int) -> float:
        """Return the sample about which a piece's onsets lie; drifting clocks make that matter."""
        power = (self._signals[:, start : start + self._piece] ** 2).sum(0) + 1e-20
        return start + float(np.average(np.arange(len(power)), weights=power))

    def _spectra(self, start: int) -> Complexes:
        spectra = fft.rfft(self._signals[:, start : start + self._piece], self._length)
        spectra = spectra[:, : len(self._omega)]
        sizes = np.linalg.norm(spectra, axis=1) + 1e-20
        return np.asarray(spectra * (self.signs / sizes).astype(np.float32)[:, None])

    def _correlate(self, cross: Complexes) -> Floats:
        return np.asarray(fft.irfft(cross, self._points)[..., self._near])

    def _advance(self, delays: Floats) -> Complexes:
        phases = np.asarray(delays, np.float32)[..., None] * self._omega
        return np.asarray(np.cos(phases) + 1j * np.sin(phases))

    def _first_guess(self, spectra: Complexes) -> Floats:
        references = np.unique(np.arange(_STARTS) * len(spectra) // _STARTS)
        tables = self._correlate(spectra * spectra[references, None].conj())
        guesses = self._near[tables.argmax(2)] * self._step
        beams = (spectra * self._advance(guesses)).sum(1)
        return np.asarray(guesses[np.linalg.norm(beams, axis=1).argmax()])

    def _measure(self, start: int, hint: Floats | None, tolerance: float) -> tuple[Floats, Floats]:
        spectra, lags = self._spectra(start), self._near * self._step
        count, delays = len(spectra), self._first_guess(spectra)
        aligned = spectra * self._advance(delays)
        beam, clarity = aligned.sum(0), np.zeros(count)
        for channel in list(range(count)) * (1 if hint is None else 2):
            others = beam - aligned[channel]
            table = self._correlate(spectra[channel] * others.conj())
            peak, chance = table.argmax(), _chance(table)
            if hint is not None:
                hinted = hint[channel] + np.sort(delays - hint)[(count - 1) // 2]
                near = table * (np.abs(lags - hinted) <= tolerance)
                if near.max() > max(_STRONG * table[peak], _FAINT * chance):
                    peak = near.argmax()
            clarity[channel], delays[channel] = table[peak] / chance, lags[peak]
            aligned[channel] = spectra[channel] * self._advance(delays[channel])
            beam = others + aligned[channel]
        for _ in range(3):  # Newton's method finds the peaks between the table's lags
            cross = aligned * (aligned.sum(0) - aligned).conj()
            slopes = cross.imag * self._omega
            curvatures = np.maximum(cross.real @ self._omega**2, 1e-20)
            steps = slopes.sum(1) / curvatures * (count - 1) / count
            delays -= np.clip(steps, -self._step, self._step)
            aligned = spectra * self._advance(delays)
        # An echo pulls each subband its own way, so their scatter shows the error that it causes.
        parts = np.array_split(slopes[:, self._lowest :], _SUBBANDS, axis=1)
        errors = np.linalg.norm([each.sum(1) for each in parts], axis=0) / curvatures
        return delays, np.where((clarity > _CLEAR) & (errors < 20 * self._step), errors, np.inf)


def _chance(tables: Floats) -> Floats:
    """Return the standard deviation of correlations, in a way that their peaks hardly raise."""
    return np.asarray(np.sqrt(np.pi / 2) * np.abs(tables).mean(-1) + 1e-20)
