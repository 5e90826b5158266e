"""Tells one channel that is cut up as several from several, by the samples alone.

Interleaved channels make a cyclostationary sequence: how a sample follows from those before it
depends on its channel. One channel makes a stationary one, so a single linear predictor does as
well as one for each position, and better than predicting each supposed channel from its own past.
"""

from __future__ import annotations

import numpy as np

from geotde_ros.support.types import Floats

_LEAST, _MOST = 256, 4096  # samples a channel that are added to the statistics at once
_ORDER = 12
_MEMORY = 0.9
_CHANCE = 3.0  # times the expected gain of fitting more predictors, up to which it is chance
_SLIGHT = 0.1  # of the shared predictor's gain; voiced speech is nearly periodic itself
_TELLING, _PLAIN = 0.02, 0.1  # nepers of that gain, with and without other grounds for suspicion
_ASYMMETRY = 20.0  # over the root of the length: five standard deviations of chance
_FAINT = 1e-4  # of the power; the images of a source that is not quite far are no louder
_PROOFS = 5  # in a row, after which the channels are known to be several


def mono_fault(channels: int) -> str:
    return (
        f"the audio is one channel (mono) posing as {channels}, and gives no direction: take it "
        "from a source with all of the device's channels, and check the channel count"
    )


class MonoTest:
    def __init__(self, channels: int) -> None:
        self._lags = sorted({*range(min(2 * channels, _ORDER) + 1), channels, 2 * channels})
        self._blocks: list[Floats] = []
        self._held = 0
        self._covariances: Floats = np.zeros((channels, len(self._lags), len(self._lags)))
        self._weights = np.zeros(2)  # of the samples so far: their sum, and that of their squares
        self._proofs = _PROOFS if channels == 1 else 0
        self._verdict = False

    def add(self, samples: Floats) -> None:
        """Take the next (samples, channels), with every channel of the stream."""
        if self._proofs < _PROOFS and len(samples):
            self._blocks.append(samples[-_MOST:].copy())
            self._held += len(self._blocks[-1])
            while self._held - len(self._blocks[0]) >= _MOST:
                self._held -= len(self._blocks.pop(0))

    def is_mono(self, *, suspected: bool) -> bool:
        """Judge the audio so far; less evidence will do if the byte rate makes it `suspected`.

        Sound that tells nothing, such as hiss, changes no verdict.
        """
        if self._held < _LEAST:
            return self._verdict
        samples, self._blocks, self._held = np.vstack(self._blocks), [], 0
        if not np.isfinite(samples).all() or samples.min() == samples.max():
            return self._verdict
        self._covariances = _MEMORY * self._covariances + _covariances(samples, self._lags)
        self._weights = self._weights * [_MEMORY, _MEMORY**2] + len(samples)
        separate, shared = self._gains()
        chance = _CHANCE * len(self._lags) * self._weights[1] / self._weights[0] ** 2
        # A real pair comes close to one channel at many angles, so it gets the benefit of doubt.
        lenient = self._verdict or (suspected and samples.shape[1] > 2)
        if separate > chance + _SLIGHT * max(shared, 0) * lenient:
            self._proofs, self._verdict = self._proofs + 1, False
        else:
            self._proofs = 0
            self._verdict = self._verdict or (
                shared > _TELLING if suspected else shared > _PLAIN and _is_wideband(samples)
            )
        return self._verdict

    def _gains(self) -> tuple[float, float]:
        """Return by how many nepers separate predictors beat the shared one, and that the own."""
        channels, lags = len(self._covariances), self._lags
        covariances = self._covariances + 1e-10 * self._covariances.max() * np.eye(len(lags))
        own = [0, lags.index(channels), lags.index(2 * channels)]
        shared = _log_error(covariances.mean(0))
        return shared - _log_error(covariances), _log_error(covariances[:, own][:, :, own]) - shared


def _covariances(samples: Floats, lags: list[int]) -> Floats:
    """Return (channels, lags, lags): of each channel's samples with those interleaved before."""
    channels = samples.shape[1]
    samples = samples / np.abs(samples).max()
    samples = samples - samples.mean()
    rows = np.hstack([samples[2:], samples[1:-1], samples[:-2]])
    # Equal weight for loud and quiet stretches, or an onset would pass for a difference.
    power = np.convolve((np.diff(samples, axis=0) ** 2).mean(1), np.ones(9), "same")[1:]
    rows /= np.sqrt(power + 1e-6 * power.mean() + 1e-30)[:, None]
    ages, columns = np.divmod(np.arange(channels)[:, None] - np.array(lags), channels)
    picks = columns - ages * channels
    return (rows.T @ rows)[picks[:, :, None], picks[:, None, :]]


def _is_wideband(samples: Floats) -> bool:
    """Whether the interleaved sequence holds sound above the band of a supposed channel.

    A line of microphones is nearly stationary too if its source is at one certain angle, but holds
    only noise there, and images that are symmetric about the sample rate. A pair leaves no room.
    """
    length, channels = samples.shape
    power = np.abs(np.fft.rfft(samples.ravel() * np.hanning(samples.size))) ** 2
    offsets = np.arange(length // 20, 9 * length // 20)
    if channels < 3:
        return False
    below, above = power[length - offsets].sum(), power[length + offsets].sum()
    return bool(below > (1 + _ASYMMETRY / length**0.5) * above + _FAINT * power.sum())


def _log_error(covariances: Floats) -> float:
    """Return the mean logarithm of the error in predicting the first variable from the rest."""
    return float(-np.log(np.linalg.inv(covariances)[..., 0, 0]).mean())
