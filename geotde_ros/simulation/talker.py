"""Simulated talkers that need no data and no extras: for the demo and the tests."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter, resample_poly

from geotde_ros.geometry.directions import from_angles
from geotde_ros.settings import SPEED_OF_SOUND
from geotde_ros.support.types import Floats

LAP = 20.0
"""Seconds after which the circling scene repeats."""
_OVERSAMPLING = 8
_HALF_ROOM = np.array([3.0, 2.6, 1.4])  # m from the array to the walls
_REFLECTED = 0.6


def synthetic_voice(rng: np.random.Generator, length: int, rate: int) -> Floats:
    """Return unit-power babble: syllables of a gliding pitch through three formants, and hiss."""
    voice, pitch, start = np.zeros(length), rng.uniform(100, 220), 0
    while start < length:
        count = round(rng.uniform(0.12, 0.3) * rate)
        first, last = rng.uniform(0.85, 1.2, 2)
        cycles = np.cumsum(pitch * np.linspace(first, last, count)) / rate
        sound = np.diff(np.floor(cycles), prepend=0.0) + rng.normal(0, 0.02, count)
        syllable = np.zeros(count)
        for formant, gain in zip(
            rng.uniform([300, 900, 2300], [800, 2200, 3400]), (1, 0.8, 0.5), strict=True
        ):
            pole = np.exp(-np.pi * 130 / rate)
            syllable += gain * lfilter(
                [1], [1, -2 * pole * np.cos(2 * np.pi * formant / rate), pole**2], sound
            )
        syllable = (syllable - syllable.mean()) / syllable.std()
        consonant = rng.normal(0, 0.4, count) * (np.arange(count) < 0.03 * rate) * rng.integers(2)
        syllable = (syllable + consonant) * np.hanning(count) ** 0.4 * rng.uniform(0.5, 1)
        voice[start : start + count] = syllable[: length - start]
        pause = rng.uniform(0.3, 0.5) if rng.random() < 0.1 else rng.uniform(0.01, 0.06)
        start += count + round(pause * rate)
    return voice / voice.std()


def along_path(voice: Floats, rate: int, path: Floats, microphones: Floats) -> Floats:
    """Return (samples, M) in free air of `voice`, as a loop, moving evenly through `path`."""
    fine, samples = resample_poly(voice, _OVERSAMPLING, 1), np.arange(len(voice))
    passing, channels = np.linspace(0, len(voice), len(path)), []
    for microphone in microphones:
        ranges = np.interp(samples, passing, np.linalg.norm(path - microphone, axis=1))
        sent = (samples - ranges * (rate / SPEED_OF_SOUND.default)) * _OVERSAMPLING
        channels.append(fine.take(np.rint(sent).astype(int), mode="wrap") / ranges)
    return np.stack(channels, 1)


@dataclass(frozen=True)
class CirclingTalkers:
    """Talkers who walk round the array once a LAP, evenly spaced, between six reflecting walls."""

    microphones: Floats
    count: int
    rate: int = 16_000

    def positions(self, time: Floats | float) -> Floats:
        """Return (..., talkers, 3), in the microphones' coordinates."""
        turn = np.asarray(time)[..., None] / LAP + np.arange(self.count) / self.count
        offsets = 1.5 * from_angles(360 * turn - 150, 20 + 10 * np.sin(2 * np.pi * turn))
        return self.microphones.mean(0) + offsets

    def audio(self) -> Floats:
        """Return one LAP as (samples, M), which joins up with itself, at 25 dB over hiss."""
        rng, length = np.random.default_rng(0), round(LAP * self.rate)
        centre = self.microphones.mean(0)
        paths = self.positions(np.linspace(0, LAP, round(100 * LAP) + 1)) - centre
        walls = [(axis, side) for axis in np.eye(3) for side in (-1, 1)]
        audio = np.zeros((length, len(self.microphones)))
        for path in paths.swapaxes(0, 1):
            voice = synthetic_voice(rng, length, self.rate)
            images = [path + 2 * axis * (side * _HALF_ROOM - path) for axis, side in walls]
            for image, gain in [(path, 1.0), *((each, _REFLECTED) for each in images)]:
                audio += gain * along_path(voice, self.rate, image, self.microphones - centre)
        audio += rng.normal(0, 0.056 * audio.std(), audio.shape)
        return 0.5 * audio / np.abs(audio).max()
