"""From frames of samples to weighted phases, with what must be remembered between frames."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geotde_ros.core.analysis import Analysis
from geotde_ros.core.background import Background
from geotde_ros.core.health import Health
from geotde_ros.core.types import Complexes, Floats, Mask
from geotde_ros.core.weights import HISTORY, bin_features, flat_floor

_LOUDEST, _FAINTEST = 1e100, 1e-100  # beyond these a sample's square is no number
_NO_POWER = 1e-250


@dataclass(frozen=True)
class Hearing:
    """One frame, described bin by bin."""

    phases: Complexes
    """(M, windows, bins) at unit magnitude; 0 in a channel that is left out."""
    used: Mask
    """(M,)"""
    features: Floats
    """(windows, features, bins)"""
    power: Floats
    """(bins,) mean power."""


class Listener:
    """Keeps the end of the last frame, the background and the microphones' health."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.health = Health(len(analysis.microphones))
        self.background = Background(
            len(analysis.first), len(analysis.frequencies), analysis.frame_length / analysis.rate
        )
        self._tail: Floats | None = None
        self._before: Floats | None = None

    @property
    def faulty(self) -> tuple[int, ...]:
        return tuple((self.health.dead | self.health.hissing).nonzero()[0].tolist())

    def interrupt(self) -> None:
        """Note that the next frame does not continue the last."""
        self._tail = self._before = None

    def hear(self, frame: Floats, *, keep_steady: bool) -> Hearing | None:
        """Describe a (samples, M) frame; return None if fewer than two channels hold anything."""
        analysis = self._analysis
        samples = np.ascontiguousarray(frame.T)
        with np.errstate(invalid="ignore", over="ignore"):
            swing = samples.max(1) - samples.min(1)
        broken = ~(swing < _LOUDEST)  # true of NaN too
        flat = broken | (swing < _FAINTEST)
        if broken.any():
            samples = np.where(broken[:, None], 0.0, samples)
        tail, self._tail = self._tail, samples[:, analysis.hop - analysis.window_length :]
        if flat.all():
            self._hear_nothing(silent=not broken.any())
            return None
        if tail is not None:
            samples = np.concatenate([tail, samples], 1)
        samples = (samples - samples.mean(1, keepdims=True)) * ~flat[:, None]
        scale = np.abs(samples).max(1) + flat
        spectra = analysis.spectra((samples / scale[:, None]).astype(np.float32))
        magnitudes = np.abs(spectra)
        squares = magnitudes * magnitudes
        levels = squares.mean((1, 2)) + 1e-30
        self.health.update(magnitudes / np.sqrt(levels)[:, None, None], flat)
        used = ~(flat | self.health.hissing)
        if used.sum() < 2:
            self.interrupt()
            return None

        # Every channel counts alike whatever its gain; the middle one sets the level.
        level = np.sort((levels * scale**2)[used])[used.sum() // 2]
        power = np.einsum("m,mtf->tf", used / levels, squares) * (level / used.sum()) + _NO_POWER
        phases = spectra * (used.astype(np.float32)[:, None, None] / (magnitudes + 1e-20))
        mean_power = power.mean(0)
        self.background.follow(mean_power)
        floor = self.background.floor
        if keep_steady or not self.background.learnt:
            floor = np.minimum(floor, flat_floor(mean_power))
        before = self._before
        features = bin_features(analysis, power, before, floor, phases[used])
        history = np.repeat(power[:1], HISTORY, 0) if before is None else before
        self._before = np.concatenate([history, power])[-HISTORY:]
        return Hearing(phases, used, features, mean_power)

    def _hear_nothing(self, *, silent: bool) -> None:
        if not silent:
            self.interrupt()
            return
        # Digital silence is a floor like any other: what follows it is an onset.
        self._before = np.full((HISTORY, len(self.background.floor)), _NO_POWER)
        self.background.follow(self._before[0])
