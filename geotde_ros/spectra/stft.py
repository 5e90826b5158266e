"""The short-time spectra of a frame, with windows that follow the rate and the array's size."""

from __future__ import annotations

import numpy as np
from scipy import fft

from geotde_ros.geometry.array import MicArray, longest_delay
from geotde_ros.settings import Settings
from geotde_ros.support import limits
from geotde_ros.support.types import Complexes, Floats

_SHORTEST_WINDOW = 0.016  # s; short enough to catch an onset before its echoes
_FEWEST_BINS = 3


class Stft:
    """The windows, the band and the microphone pairs that one localizer works with."""

    def __init__(self, array: MicArray, rate: float, settings: Settings) -> None:
        self.rate = rate
        self.frame_length = round(settings.frame_duration * rate)
        if len(array) * self.frame_length > limits.MAX_FRAME_SAMPLES:
            raise ValueError(
                f"a frame of {len(array)} microphones at {rate:g} Hz would hold over "
                f"{limits.MAX_FRAME_SAMPLES:,} samples, the limit on memory: lower frame_duration "
                f"to {limits.MAX_FRAME_SAMPLES / len(array) / rate - 0.005:.2f} s or less"
            )
        crossing = longest_delay(array)
        if settings.frame_duration < 2.5 * crossing:
            raise ValueError(
                f"sound takes {crossing:.3f} s to cross this array, so frame_duration "
                f"must be at least {2.5 * crossing + 0.0005:.3f} s "
                f"(it is {array.aperture:g} m across: were its positions in millimetres?)"
            )
        wanted = round(max(_SHORTEST_WINDOW, 3 * crossing) * rate)
        self.window_length = min(fft.next_fast_len(wanted, real=True), self.frame_length)
        self.hop = self.frame_length // round(2 * self.frame_length / self.window_length)
        # At half overlap a sine window weighs every sample alike, which counts in noise.
        places = (np.arange(self.window_length) + 0.5) / self.window_length
        self._window = np.sin(np.pi * places).astype(np.float32)
        self._fade = np.hanning(2 * (self.window_length // 8) + 2)[1 : self.window_length // 8 + 1]

        spacing = rate / self.window_length
        # The bins at 0 and at half the rate are real, and so say nothing of a delay.
        first = max(1, int(np.ceil(settings.min_frequency / spacing)))
        last = min((self.window_length - 1) // 2, int(settings.max_frequency / spacing))
        if last - first + 1 < _FEWEST_BINS:
            raise ValueError(
                f"the band from min_frequency {settings.min_frequency:g} Hz to max_frequency "
                f"{settings.max_frequency:g} Hz must span at least {_FEWEST_BINS * spacing:.0f} Hz "
                f"below half the sample rate ({rate / 2:g} Hz)"
            )
        self.band = slice(first, last + 1)
        self.frequencies = spacing * np.arange(first, last + 1)
        self.wavenumbers = (2 * np.pi * self.frequencies / array.speed_of_sound).astype(np.float32)
        turns = np.exp(2j * np.pi * np.outer(array.channel_delays, self.frequencies))
        self._alignment = turns[:, None].astype(np.complex64)
        self.period = array.speed_of_sound / spacing
        """Metres of path after which a correlation repeats."""
        self.microphones = array.positions - array.centroid
        self.aperture = array.aperture
        self.first, self.second = np.triu_indices(len(array), 1)
        """The microphones m < n of each pair."""
        baselines = self.microphones[self.second] - self.microphones[self.first]
        turns = np.outer(np.linalg.norm(baselines, axis=1), self.wavenumbers) / np.pi
        self.diffuse = np.sinc(turns).astype(np.float32)
        """(pairs, bins): the coherence of sound that comes from all around."""
        self.diffuse_incoherence = np.maximum(1 - (self.diffuse**2).mean(0), 1e-4)
        """(bins,): how far such sound disagrees with itself from one window to the next."""

    def spectra(self, samples: Floats) -> Complexes:
        """Return (M, windows, bins) for (M, samples); the last window ends with the samples."""
        return fft.rfft(self._windows(samples) * self._window)[..., self.band] * self._alignment

    def _windows(self, samples: Floats) -> Floats:
        """As sliding_window_view, which takes as long as the transform."""
        count, start = divmod(samples.shape[1] - self.window_length, self.hop)
        row, step = samples.strides
        shape, strides = (len(samples), count + 1, self.window_length), (row, self.hop * step, step)
        return np.ndarray(shape, samples.dtype, samples, start * step, strides)

    def padded(self, samples: Floats) -> Floats:
        """Fade a frame with no neighbours in and out, so that windows can reach its ends."""
        margin, fade = 3 * self.window_length // 8, len(self._fade)
        padded = np.zeros((len(samples), samples.shape[1] + 2 * margin), np.float32)
        padded[:, margin:-margin] = samples
        padded[:, margin : margin + fade] *= self._fade
        padded[:, -margin - fade : -margin] *= self._fade[::-1]
        return padded

    def ranges(self, points: Floats) -> Floats:
        """Return the (..., M) distances of (..., 3) points, which are offsets from the centroid."""
        offsets = points[..., None, :] - self.microphones
        return np.sqrt(np.einsum("...k,...k->...", offsets, offsets))

    def steering(self, ranges: Floats) -> Complexes:
        """Return the (M, bins) phase factors that undo the delays of these (M,) distances."""
        phases = (ranges - ranges[0]).astype(np.float32)[:, None] * self.wavenumbers
        factors = np.empty(phases.shape, np.complex64)
        np.cos(phases, out=factors.real)
        np.sin(phases, out=factors.imag)
        return factors

    def pair_steering(self, steering: Complexes) -> Complexes:
        """Return the (pairs, bins) factors that make such a source's cross-spectra real."""
        return steering.take(self.second, 0) * steering.conj().take(self.first, 0)
