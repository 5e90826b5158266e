"""Keeps the onsets of each channel, whitened: there the direct sound outweighs its echoes."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import fft

from geotde_ros.support.types import Complexes, Floats, Indices

_WINDOW = 0.016  # s; short enough to catch an onset before most of its echoes
_OVERLAP = 4
_DECAY = 0.8  # of the held peak power in one hop
_LEAKAGE = 1e-6  # of a window's strongest bin; anything weaker may be that bin's sidelobe
_SHARED, _BETTER = 0.3, 1.2  # what a correlation of envelopes must reach, and outdo lag 0 by


def hop_length(rate: float) -> int:
    return int(fft.next_fast_len(round(_WINDOW * rate / _OVERLAP), real=True))


def short_time_spectra(channel: Floats, rate: float) -> Complexes:
    """Return (windows, bins) of one channel. Window t ends with hop t."""
    hop = hop_length(rate)
    padded = np.pad(channel.astype(np.float32), ((_OVERLAP - 1) * hop, -len(channel) % hop))
    windows = np.lib.stride_tricks.sliding_window_view(padded, _OVERLAP * hop)[::hop]
    return np.asarray(fft.rfft(windows * _window(hop)))


def whitened_onsets(
    samples: Floats, rate: float, band: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Return (M, samples) signals, and their (M, hops) envelopes, for (samples, M).

    Each bin is scaled to a magnitude that says how far it rises above its recent peak (PHAT with an
    onset weight), and the signal is put together again, so that it can be correlated at any lag.
    """
    hop = hop_length(rate)
    frequencies = fft.rfftfreq(_OVERLAP * hop, 1 / rate)
    inside = (frequencies >= max(band[0], 1)) & (frequencies <= min(band[1], 0.48 * rate))
    signals, envelopes = [], []
    for channel in samples.T:
        scale = max(float(np.abs(channel).max()), 1e-30)
        spectra = short_time_spectra((channel - channel.mean()) / scale, rate)
        power = np.abs(spectra) ** 2 + np.float32(1e-20)
        weights = _onset_weights(power) * inside
        envelopes.append(weights.sum(1))
        windows = fft.irfft(spectra * (weights / np.sqrt(power))) * _window(hop)
        parts = np.pad(windows, ((0, _OVERLAP - 1), (0, 0))).reshape(-1, _OVERLAP, hop)
        added = sum(parts[k : k + len(windows), _OVERLAP - 1 - k] for k in range(_OVERLAP))
        signals.append(np.ravel(added)[: len(channel)])
    return np.array(signals), np.array(envelopes)


def bulk_lags(envelopes: Floats, rate: float, crossing: float) -> Indices:
    """Return by how many samples each channel is late, where that is more than sound can explain.

    `crossing` is the time that sound takes to cross the array. The envelopes show this to a few
    milliseconds, whatever the channels' polarity and however their clocks drift.
    """
    hop, count = hop_length(rate), envelopes.shape[1]
    changes = envelopes - envelopes.mean(1, keepdims=True)
    changes /= np.linalg.norm(changes, axis=1, keepdims=True) + 1e-20
    reference = (changes @ changes.sum(0)).argmax()
    spectra = fft.rfft(changes, 2 * count)
    tables = fft.irfft(spectra * spectra[reference].conj())
    lags = np.rint(fft.fftfreq(2 * count) * 2 * count).astype(int) * hop
    usual = tables[:, np.abs(lags) <= crossing * rate].max(1)
    best, peaks = lags[tables.argmax(1)], tables.max(1)
    far = np.abs(best) > crossing * rate + 1.5 * hop
    return np.where(far & (peaks > _SHARED) & (peaks > _BETTER * usual), best, 0)


@cache
def _window(hop: int) -> Floats:
    return np.hanning(_OVERLAP * hop + 1)[:-1].astype(np.float32)


def _onset_weights(power: Floats) -> Floats:
    # A peak that decays exponentially is a running maximum of the logarithm on a slope.
    slope = np.log(_DECAY) * np.arange(len(power))[:, None]
    held = np.exp(np.maximum.accumulate(np.log(power) - slope) + slope).astype(np.float32)
    # The start of the samples is no onset.
    before = np.vstack([np.full_like(power[: _OVERLAP + 2], np.inf), held[_OVERLAP:-2]])
    floor = _LEAKAGE * power.max(1, keepdims=True)
    return np.asarray(np.maximum(1 - 2 * np.maximum(before, floor) / power, 0) ** 2)
