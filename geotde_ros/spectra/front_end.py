"""From frames of samples to weighted spectra, with what must be kept between frames."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.spectra.bin_features import HISTORY, PowerContext, bin_features
from geotde_ros.spectra.conditioning import Channels, Conditioner
from geotde_ros.spectra.health import Health
from geotde_ros.spectra.noise import NoiseModel
from geotde_ros.spectra.polarity import Polarity
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import BinnedFrame, PairProducts, WeightedSpectra
from geotde_ros.spectra.weights import bin_weights
from geotde_ros.support.types import Complexes, Floats, Mask

_NO_POWER = 1e-250
_SLOW = 0.4  # s; time constant of the average against which a sound counts as new
_LONG_WINDOW = 0.03  # s; it would hide an onset, so a first frame's opening stands in for its past
_LEARNING_PAUSE = 5  # frames of noise alone for each that the noise model learns from


class FrontEnd:
    """Keeps the recent power, the noise model, and the microphones' health and polarity."""

    def __init__(self, stft: Stft, *, correct_polarity: bool = False) -> None:
        count, duration = len(stft.microphones), stft.frame_length / stft.rate
        self._stft, self._conditioner, self._health = stft, Conditioner(stft), Health(count)
        self._noise = NoiseModel(len(stft.first), len(stft.frequencies), duration)
        self._polarity = Polarity(stft) if correct_polarity else None
        self._slow_step = -math.expm1(-duration / _SLOW)
        self._before: Floats | None = None
        self._slow = np.zeros(len(stft.frequencies))
        self._quiet_frames = 0

    @property
    def faulty(self) -> tuple[int, ...]:
        return self._health.faulty

    def interrupt(self) -> None:
        """Note that the next frame does not continue the last."""
        self._conditioner.interrupt()
        self._before = None

    def process(self, frame: Floats, *, keep_steady: bool) -> WeightedSpectra | None:
        """Weigh a (samples, M) frame; None if it holds noise alone, or under two channels."""
        polarity = self._polarity
        bins = self.analyse(frame if polarity is None else frame * polarity.signs, keep_steady)
        if bins is None:
            return None
        spectra = WeightedSpectra(self._stft, bins, *bin_weights(bins.features, alone=bins.alone))
        if polarity is not None:
            polarity.update(spectra.whole)
        return spectra

    def analyse(self, frame: Floats, keep_steady: bool) -> BinnedFrame | None:
        """All of `process` that comes before the weighting."""
        stft, noise, channels = self._stft, self._noise, self._conditioner.condition(frame)
        if channels.flat.all():
            self._take_silence(channels)
            return None
        spectra = stft.spectra(channels.samples)
        magnitudes = np.abs(spectra)
        # Noise alone cannot show which microphone hisses, and one window is too few to look at.
        self._health.update(magnitudes[:, : 1 if self._quiet_frames else None], channels.flat)
        used = ~(channels.flat | self._health.hissing)
        if np.count_nonzero(used) < 2:
            self.interrupt()
            return None

        gains, power = _common_power(magnitudes, channels.scale, used)
        mean_power = power.sum(0) / len(power)
        noise.follow(mean_power)
        learnt = noise.progress > 1 and not keep_steady
        if self._before is None and stft.window_length > _LONG_WINDOW * stft.rate:
            self._assume_past(mean_power * _opening(frame[:, used]))
        context = self._advance(power, mean_power, learnt)
        self._quiet_frames = self._quiet_frames + 1 if learnt and noise.explains(power) else 0
        skipped = self._quiet_frames > 1  # the first may still hold the faint end of a sound
        if skipped and self._quiet_frames % _LEARNING_PAUSE:
            return None

        phases = spectra * (used[:, None, None] / (magnitudes + np.float32(1e-20)))
        self._learn_noise(phases, mean_power)
        if skipped:
            return None
        equalised, rows = magnitudes * gains[:, None, None] ** -0.5, ... if used.all() else used
        features = bin_features(stft, phases[rows], equalised[rows], power, context)
        to_mean_square = 4 * stft.hop / stft.window_length**2 / len(frame)
        return BinnedFrame(
            phases,
            used,
            features,
            (np.maximum(power - noise.floor, 0) if learnt else power) * to_mean_square,
            noise.coherence_in(mean_power) if learnt else None,
            2.0 if keep_steady else min(noise.progress, 1.0),
            alone=context.before is None,
        )

    def _advance(self, power: Floats, mean_power: Floats, learnt: bool) -> PowerContext:
        """Return the frame's context, and add the frame to that of the next."""
        floor, before = self._noise.floor, self._before
        if not learnt:  # guess at white noise under the frame
            rank = int(0.3 * len(mean_power))
            floor = np.minimum(floor, np.partition(mean_power, rank)[rank])
        slow = mean_power if before is None else self._slow
        self._slow = slow + self._slow_step * (mean_power - slow)
        earlier = power[[0] * HISTORY] if before is None else before
        self._before = np.concatenate([earlier, power])[-HISTORY:]
        return PowerContext(floor, learnt, before, slow)

    def _learn_noise(self, phases: Complexes, mean_power: Floats) -> None:
        purity = self._noise.purity(mean_power)
        if purity is not None:
            evenly = np.full(phases.shape[1:], 1 / phases.shape[1], np.float32)
            self._noise.learn(purity, mean_power, PairProducts(self._stft, phases).sum(evenly))

    def _take_silence(self, channels: Channels) -> None:
        if channels.broken:
            self.interrupt()
            return
        # Digital silence is a floor like any other: what follows it is an onset.
        self._assume_past(np.full(len(self._slow), _NO_POWER))

    def _assume_past(self, power: Floats) -> None:
        self._before, self._slow = np.tile(power, (HISTORY, 1)), power
        self._noise.follow(power)


def _opening(frame: Floats) -> float:
    """Return the power of a (samples, M) frame's first tenth, as a share of the whole's."""
    shares = frame[: len(frame) // 10].var(0) / frame.var(0)
    return float(np.clip(np.median(shares), 1e-6, 1))


def _common_power(magnitudes: Floats, scale: Floats, used: Mask) -> tuple[Floats, Floats]:
    """Return each channel's power gain, and the (windows, bins) power at the median gain.

    A gain is the geometric mean over the bins. By its total power, a channel that stands in a
    tone's node would have its hiss blown up.
    """
    squares = magnitudes * magnitudes
    logs = np.log(squares.sum(1) + np.float32(1e-12))
    gains = np.exp(logs.sum(1) / logs.shape[1])
    levels = np.sort((gains * scale * scale)[used])
    shape = np.einsum("m,mtf->tf", used / gains, squares)
    return gains, shape.astype(float) * (levels[len(levels) // 2] / len(levels)) + _NO_POWER
