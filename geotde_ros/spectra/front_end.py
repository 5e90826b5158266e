"""From frames of samples to weighted phases, with what must be remembered between frames."""

from __future__ import annotations

import numpy as np

from geotde_ros.spectra.health import Health
from geotde_ros.spectra.noise import NoiseModel
from geotde_ros.spectra.polarity import Polarity
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.tones import Tones
from geotde_ros.spectra.weighted import BinnedFrame, WeightedSpectra
from geotde_ros.spectra.weights import HISTORY, bin_features, flat_floor
from geotde_ros.support.types import Floats, Mask

_LOUDEST, _FAINTEST = 1e100, 1e-100  # beyond these a sample's square is no number
_NO_POWER = 1e-250
_GLITCH = 10.0  # times a frame's own swing; the end of the frame before is held to it


class FrontEnd:
    """Keeps the end of the last frame, the background and the microphones' health."""

    def __init__(self, stft: Stft, *, correct_polarity: bool = False) -> None:
        self._stft = stft
        self._polarity = Polarity(stft) if correct_polarity else None
        self.health = Health(len(stft.microphones))
        self.background = NoiseModel(
            len(stft.first), len(stft.frequencies), stft.frame_length / stft.rate
        )
        self.used: Mask = np.ones(len(stft.microphones), bool)
        self._tones = Tones(stft)
        self._tail: Floats | None = None
        self._before: Floats | None = None

    @property
    def faulty(self) -> tuple[int, ...]:
        return tuple((self.health.dead | self.health.hissing).nonzero()[0].tolist())

    def interrupt(self) -> None:
        """Note that the next frame does not continue the last."""
        self._tail = self._before = None
        self._tones.forget()

    def process(self, frame: Floats, *, keep_steady: bool) -> WeightedSpectra | None:
        """Describe a (samples, M) frame; return None if fewer than two channels hold anything."""
        stft = self._stft
        frame = frame if self._polarity is None else frame * self._polarity.signs
        samples = np.ascontiguousarray(frame.T)
        spans = zip(
            np.maximum.reduce(samples, 1).tolist(),
            np.minimum.reduce(samples, 1).tolist(),
            strict=True,
        )
        swings = [high - low for high, low in spans]
        broken = [not swing < _LOUDEST for swing in swings]  # true of NaN too
        scale = np.array([swing if _FAINTEST < swing < _LOUDEST else np.inf for swing in swings])
        flat = scale == np.inf
        if any(broken):
            samples = np.where(np.array(broken)[:, None], 0.0, samples)
        tail, self._tail = self._tail, samples[:, stft.hop - stft.window_length :].copy()
        if np.count_nonzero(flat) == len(flat):
            self._hear_nothing(silent=not any(broken))
            return None
        if tail is not None:
            samples = np.concatenate([tail, samples], 1)
        offsets = np.add.reduce(samples[:, -len(frame) :], 1, keepdims=True) / len(frame)
        scaled = (samples - offsets) / scale[:, None]
        if tail is None:
            spectra = stft.spectra(stft.padded(scaled))
        else:
            start = scaled[:, : tail.shape[1]]
            np.minimum(np.maximum(start, -_GLITCH), _GLITCH, out=start)
            spectra = stft.spectra(scaled.astype(np.float32))
        magnitudes = np.abs(spectra)
        self.health.update(magnitudes, flat)
        used = ~(flat | self.health.hissing)
        self.used, count = used, np.count_nonzero(used)
        if count < 2:
            self.interrupt()
            return None
        if count < len(used):
            spectra[~used] = 0

        power = _common_power(magnitudes, scale, used)
        phases = spectra * (1 / (magnitudes + np.float32(1e-20)))
        mean_power = np.add.reduce(power) / len(power)
        self.background.follow(mean_power)
        floor = self.background.floor
        if keep_steady or not self.background.learnt:
            floor = np.minimum(floor, flat_floor(mean_power))
        before = self._before
        whole = power if before is None else np.concatenate([before, power])
        ringing = self._tones.follow(spectra, np.where(used, scale, 0), whole, mean_power, floor)
        features = bin_features(
            stft, power, before, floor, phases if count == len(used) else phases[used]
        )
        if len(whole) < HISTORY:
            whole = np.concatenate([power[[0] * HISTORY], power])
        self._before = whole[-HISTORY:]
        noise = 0 if keep_steady or not self.background.learnt else floor
        own = (power - noise) * (4 * stft.hop / stft.window_length**2 / len(frame))
        bins = BinnedFrame(phases, used, features, mean_power, before is None, ringing, own)
        weighted = WeightedSpectra(stft, bins, None if keep_steady else self.background)
        if self._polarity is not None:
            self._polarity.update(weighted.whole)
        return weighted

    def _hear_nothing(self, *, silent: bool) -> None:
        if not silent:
            self.interrupt()
            return
        self._tones.forget()
        # Digital silence is a floor like any other: what follows it is an onset.
        self._before = np.full((HISTORY, len(self.background.floor)), _NO_POWER)
        self.background.follow(self._before[0])


def _common_power(magnitudes: Floats, scale: Floats, used: Mask) -> Floats:
    """Return (windows, bins): every channel counts alike, and the middle one sets the level.

    A channel's gain is its geometric mean over the bins. By its total power, one that stands in a
    tone's node would have its hiss blown up.
    """
    squares = magnitudes * magnitudes
    logs = np.log(np.einsum("mtf->mf", squares) + np.float32(1e-12))
    gains = np.exp(np.add.reduce(logs, 1) / logs.shape[1])
    levels = sorted((gains * scale * scale)[used].tolist())
    shape = np.einsum("m,mtf->tf", used / gains, squares)
    return shape.astype(float) * (levels[len(levels) // 2] / len(levels)) + _NO_POWER
