"""What the sources of a scene emit, and the noise around them."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.support.types import Floats

_SUFFIXES = (".wav", ".flac", ".ogg")
_MOST_FILES = 200


class Speech:
    """The utterances under a folder, each scaled to unit power."""

    def __init__(self, folder: Path) -> None:
        self.paths = sorted(p for p in folder.rglob("*") if p.suffix.lower() in _SUFFIXES)
        if not self.paths:
            raise ValueError(f"no speech in {folder}: it holds no {', '.join(_SUFFIXES)} file")
        self.paths = self.paths[:: -(-len(self.paths) // _MOST_FILES)]
        self._loaded: dict[tuple[int, int], Floats] = {}

    def utterance(self, index: int, rate: int) -> Floats:
        """Return file `index`, which wraps around, at `rate` Hz."""
        index %= len(self.paths)
        if (index, rate) not in self._loaded:
            recording = open_sound_file(self.paths[index])
            samples = np.concatenate([np.zeros(0), *(block[:, 0] for block in recording.blocks)])
            if not (len(samples) and samples.std() > 0):
                raise ValueError(f"{self.paths[index]} holds no sound")
            samples = resample_poly(samples - samples.mean(), rate, recording.rate)
            self._loaded[index, rate] = (samples / samples.std()).astype(np.float32)
        return self._loaded[index, rate]

    def talkers(self, rng: np.random.Generator, count: int, length: int, rate: int) -> Floats:
        """Return (count, length) samples, from a random point in each of `count` other files."""
        order = np.resize(rng.permutation(len(self.paths)), count)
        voices = [self.utterance(int(index), rate) for index in order]
        return np.stack([np.resize(np.roll(v, rng.integers(len(v))), length) for v in voices])


def coloured(rng: np.random.Generator, shape: tuple[int, ...], rate: int, slope: float) -> Floats:
    """Return unit-power noise along axis 0 whose power falls as f^-slope above 100 Hz."""
    gains = np.maximum(np.fft.rfftfreq(shape[0], 1 / rate), 100.0) ** (-slope / 2)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=shape).T) * gains, shape[0]).T
    return noise / noise.std()


def band_limited(rng: np.random.Generator, sound: Floats, rate: int) -> Floats:
    """Return `sound` as a small loudspeaker might play it."""
    frequencies = np.fft.rfftfreq(len(sound), 1 / rate)
    band = (frequencies > rng.uniform(100, 1000)) & (frequencies < rng.uniform(1500, 7000))
    sound = np.fft.irfft(np.fft.rfft(sound) * band, len(sound))
    return sound / sound.std()


def claps(rng: np.random.Generator, length: int, rate: int) -> Floats:
    """Return bursts of noise that die away within milliseconds, a few a second."""
    time, envelope = np.arange(length) / rate, np.zeros(length)
    for start in np.cumsum(rng.uniform(0.3, 0.8, 1 + 4 * length // rate)) - 0.25:
        envelope += np.exp(-np.abs(time - start) / rng.uniform(0.002, 0.012)) * (time >= start)
    sound = envelope * coloured(rng, (length,), rate, rng.uniform(0, 1))
    return sound / sound.std()


def beeps(rng: np.random.Generator, length: int, rate: int) -> Floats:
    """Return a pure tone or a buzzer between 400 and 3,000 Hz, switched on and off."""
    time, pitch = np.arange(length) / rate, 400 * 7.5 ** rng.random()
    orders = [k for k in rng.choice([[1, 0, 0], [1, 2, 3], [1, 3, 5]]) if 0 < k * pitch < rate / 2]
    tone = sum(np.sin(2 * np.pi * k * pitch * time) / k for k in orders)
    on, ramp = rng.uniform(0.1, 0.4), rng.uniform(0.0005, 0.01)
    phase = (time + rng.random()) % (on + rng.uniform(0.2, 0.5))
    sound = tone * np.clip(np.minimum(phase, on - phase) / ramp, 0, 1)
    return np.asarray(sound / sound.std())


def hum(rng: np.random.Generator, length: int, channels: int, rate: int) -> Floats:
    """Return a DC offset and mains hum with its harmonics, at another gain in each channel."""
    orders = np.arange(1, rng.integers(2, 12))
    phases = np.outer(np.arange(length) / rate, 2 * np.pi * rng.choice([50, 60]) * orders)
    wave = np.sin(phases + rng.uniform(0, 7, len(orders))) @ (1 / orders)
    return np.outer(wave, rng.uniform(0.5, 1.5, channels)) + rng.normal(0, 3, channels)


def tone(rng: np.random.Generator, length: int, rate: int) -> Floats:
    """Return a steady tone between 200 and 4,000 Hz, at times distorted, or wavering."""
    phases = 2 * np.pi * min(200 * 20 ** rng.random(), 0.23 * rate) * np.arange(length) / rate
    wave = np.sqrt(2) * (np.sin(phases) + rng.choice([0, 0.03, 0.3]) * np.sin(2 * phases))
    return wave * _swell(rng, length, rate) if rng.random() < 0.4 else wave


def narrow_band(rng: np.random.Generator, length: int, rate: int) -> Floats:
    """Return noise a twentieth to half an octave wide, switched on and off."""
    centre, width = min(400 * 12 ** rng.random(), 0.4 * rate), 0.02 * 10 ** rng.random()
    inside = np.abs(np.fft.rfftfreq(length, 1 / rate) / centre - 1) < width
    return _pulsed(rng, np.fft.irfft(np.fft.rfft(rng.normal(size=length)) * inside, length), rate)


def steady_noise(rng: np.random.Generator, length: int, rate: int) -> Floats:
    sound = coloured(rng, (length,), rate, rng.choice([0, 0, 1, rng.uniform(1, 3)]))
    return band_limited(rng, sound, rate) if rng.random() < 0.4 else sound


def noise_bursts(rng: np.random.Generator, length: int, rate: int) -> Floats:
    """Return broad noise that is switched on and off, as by a motor or a beacon."""
    return _pulsed(rng, steady_noise(rng, length, rate), rate, shortest=0.005)


def siren(rng: np.random.Generator, length: int, rate: int) -> Floats:
    """Return a tone that glides up and down. Training leaves it out, to test the unknown."""
    sweep = np.sin(2 * np.pi * rng.uniform(0.3, 4) * np.arange(length) / rate)
    phases = 2 * np.pi * np.cumsum(rng.uniform(600, 2000) * (1 + 0.3 * sweep)) / rate
    return np.sqrt(2) * (np.sin(phases) + rng.choice([0, 0.3]) * np.sin(3 * phases))


def interference(rng: np.random.Generator, length: int, rate: int) -> Floats:
    """Return what a radio, a motor's driver or a supply induces: bursts of hiss, buzz or clicks."""
    kind = rng.choice(["hiss", "buzz", "clicks"], p=[0.6, 0.2, 0.2])
    if kind == "hiss":
        return noise_bursts(rng, length, rate)
    period = round(rate / (rng.uniform(100, 400) if kind == "buzz" else rng.uniform(2, 20)))
    pulses = 1.0 * (np.arange(length) % period < rng.integers(1, 8))
    return _pulsed(rng, pulses, rate) if kind == "buzz" else pulses / pulses.std()


def as_machinery(rng: np.random.Generator, rumble: Floats, rate: int) -> Floats:
    """Return `rumble` swelling slowly, at times with the low tones of a motor."""
    time = np.arange(len(rumble)) / rate
    motor = rng.choice([0, rng.uniform(0, 1.5)]) * np.sin(2 * np.pi * rng.uniform(90, 700) * time)
    return rumble * _swell(rng, len(rumble), rate) + motor


def _swell(rng: np.random.Generator, length: int, rate: int) -> Floats:
    knots = np.arange(0, length + rate, rate / 4)
    nepers = rng.normal(0, rng.uniform(0, 0.25), len(knots))
    return np.exp(np.interp(np.arange(length), knots, nepers))


def _pulsed(rng: np.random.Generator, sound: Floats, rate: int, shortest: float = 0.08) -> Floats:
    on, ramp = shortest * (0.6 / shortest) ** rng.random() ** 0.6, 0.0005 * 30 ** rng.random()
    phase = (np.arange(len(sound)) / rate + rng.random()) % (on + rng.uniform(0.05, 0.7))
    sound = sound * np.clip(np.minimum(phase, on - phase) / ramp, 0, 1)
    return np.asarray(sound / sound.std())


OTHER_SOUNDS: dict[str, Callable[[np.random.Generator, int, int], Floats]] = {
    each.__name__: each
    for each in (claps, beeps, tone, narrow_band, steady_noise, noise_bursts, siren)
}
