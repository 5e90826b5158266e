"""A short-time Fourier transform that can be undone: root-Hann windows that overlap by half."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from geotde_ros.support.types import Complexes, Floats

_HOP = 0.025  # s
_LARGEST = 1e12  # a sample beyond this is as corrupt as a NaN, and would overflow


class StreamingStft:
    """Buffers a stream, and takes out the `channel_delays`, relative to the first channel's."""

    def __init__(self, rate: float, channel_delays: Floats) -> None:
        self.hop = int(fft.next_fast_len(round(_HOP * rate), real=True))
        self.frequencies = fft.rfftfreq(2 * self.hop, 1 / rate).astype(np.float32)
        self._window = np.sin(np.pi * np.arange(2 * self.hop) / (2 * self.hop)).astype(np.float32)
        late = (channel_delays - channel_delays[0]) * rate
        shifts = np.rint(late).astype(int)
        self._offsets = shifts - shifts.min()
        self._fractions = phasors((shifts - late) / rate, self.frequencies)[:, None]
        self.reach = 2 * self.hop + int(shifts.max())
        """Samples that a window needs, from its start on."""
        self.restart(0)

    def restart(self, position: int) -> None:
        """Begin anew: the next sample is the stream's number `position`."""
        self.start = position - self.hop
        """Of the next window, in the stream."""
        self._lead = self.hop + self._offsets[0]  # samples that the first window lacks
        self._buffer: Floats = np.zeros((len(self._offsets), 0), np.float32)

    def append(self, samples: Floats) -> None:
        """Take (samples, M)."""
        rows = np.where(np.abs(samples) < _LARGEST, samples, np.nan).T.astype(np.float32)
        self._buffer = np.concatenate([self._buffer, rows], 1)

    def analyse(self, count: int) -> Complexes:
        """Return the next (M, count, bins) spectra; a window that holds a NaN gives zeros."""
        span = (count + 1) * self.hop
        lead, self._lead = self._lead, 0
        missing = max(span + self._offsets.max() - lead - self._buffer.shape[1], 0)
        if lead or missing:  # zeros would make a step of a converter's offset
            self._buffer = np.pad(self._buffer, ((0, 0), (lead, missing)), "symmetric")
        rows = np.stack([self._buffer[m, at : at + span] for m, at in enumerate(self._offsets)])
        self._buffer = self._buffer[:, count * self.hop :]
        self.start += count * self.hop
        windows = sliding_window_view(rows, 2 * self.hop, 1)[:, :: self.hop]
        windows = windows - windows[..., :1]  # exactly nothing is left of a stuck channel
        offsets = (windows * self._window).sum(-1, keepdims=True) / self._window.sum()
        windows = (windows - offsets) * self._window
        windows[np.isnan(offsets[..., 0])] = 0
        return fft.rfft(windows) * self._fractions

    def synthesise(self, spectra: Complexes, overlap: Floats) -> tuple[Floats, Floats]:
        """Turn (windows, signals, bins) into (signals, samples), by overlap-add.

        `overlap` is the (signals, hop) left over by the call before; this call's is returned too.
        """
        windows = (fft.irfft(spectra) * self._window).swapaxes(0, 1)
        heads, tails = windows[..., : self.hop], windows[..., self.hop :]
        signals = heads + np.concatenate([overlap[:, None], tails[:, :-1]], 1)
        return signals.reshape(len(signals), -1), tails[:, -1]


def phasors(delays: Floats, frequencies: Floats) -> Complexes:
    """Return exp(-2πi f t) for `delays` in seconds, with the frequencies as a last axis."""
    phases = (-2 * np.pi * delays).astype(np.float32)[..., None] * frequencies
    # NumPy's real sine and cosine are vectorized; its complex exponential is not.
    return np.stack([np.cos(phases), np.sin(phases)], -1).view(np.complex64)[..., 0]
