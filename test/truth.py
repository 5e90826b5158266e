"""An independent truth for the tests: sound in free air, made without the package's geometry."""

import itertools
import os
import wave
from pathlib import Path

import numpy as np
import pytest

from geotde_ros.simulation.talker import synthetic_voice

RATE = 16_000
ROOT = Path(__file__).parents[1]
TETRA = np.array([[0.1, 0, -0.07], [-0.1, 0, -0.07], [0, 0.1, 0.07], [0, -0.1, 0.07]])
CUBE = 0.05 * np.array(list(itertools.product([-1.0, 1.0], repeat=3)))
BALL = 0.12 * np.vstack([np.eye(3), -np.eye(3)])
BOARD = 0.0229 * np.array([[1.0, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]])
ODD = np.array([[9, 1, 2], [-7, 5, -3], [1, -11, 0], [-2, 3, 10], [4, 8, -8], [-9, -6, 4]]) / 100
ROOM = np.array([[0, 0, 0.4], [5, 0, 2.4], [5, 4, 0.6], [0, 4, 2.2], [2.5, 0, 1.5], [2, 4, 1]])
SOURCE, OTHER = np.array([1.2, 0.9, 0.5]), np.array([-1.0, 1.1, -0.4])


def angle(first, second):
    cosine = np.dot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def true_delays(microphones, point):
    ranges = np.linalg.norm(np.asarray(microphones) - point, axis=1)
    return (ranges[1:] - ranges[0]) / 343.0


def noise(seconds, seed=0, rate=RATE):
    return np.random.default_rng(seed).normal(size=round(seconds * rate))


def voice(seconds, seed=0, rate=RATE):
    return synthetic_voice(np.random.default_rng(seed), round(seconds * rate), rate)


def bursts(seconds, seed=0, rate=RATE):
    """Noise that starts anew twice a frame, in bands that change: never silent, never steady."""
    sound = noise(seconds, seed, rate)
    bands = np.fft.rfftfreq(len(sound), 1 / rate) // 500 % 2
    even = np.fft.irfft(np.fft.rfft(sound) * bands, len(sound))
    time = np.arange(len(sound)) / rate
    envelope = np.maximum(np.sin(40 * np.pi * time), 0) ** 0.5
    return 1.5 * envelope * np.where(time % 0.2 < 0.1, even, sound - even)


def at_microphones(sound, microphones, point, *, snr=30.0, rate=RATE, seed=1):
    """Delay `sound` exactly, by its spectrum, and add hiss. The level is about 0.05."""
    ranges = np.linalg.norm(np.asarray(microphones) - point, axis=1)
    turns = np.outer(np.fft.rfftfreq(len(sound), 1 / rate), (ranges - ranges.min()) / 343.0)
    spectra = np.fft.rfft(sound)[:, None] * np.exp(-2j * np.pi * turns)
    heard = np.fft.irfft(spectra, len(sound), axis=0) * ranges.min() / ranges
    hiss = np.random.default_rng(seed).normal(size=heard.shape) * 10 ** (-snr / 20)
    return 0.05 * (heard + hiss)


def with_echoes(sound, microphones, seed, source=SOURCE):
    """Add 60 echoes from all around, from 8 ms on; together they are twice as loud."""
    rng, heard = np.random.default_rng(seed), at_microphones(sound, microphones, source, snr=25)
    for late in rng.uniform(0.008, 0.2, 60):
        echo = at_microphones(sound, microphones, 9 * rng.normal(size=3), snr=99)
        heard += 0.7 * np.exp(-late / 0.07) * np.roll(echo, round(late * RATE), 0)
    return heard


def write_wav(path, samples, rate=RATE):
    with wave.open(str(path), "wb") as file:
        file.setparams((samples.shape[1], 2, rate, 0, "NONE", ""))
        file.writeframes(pcm16(samples))
    return path


def pcm16(samples):
    return np.rint(np.clip(samples, -1, 1) * 32767).astype("<i2").tobytes()


def write_array(path, microphones):
    path.write_text(f"microphones: {np.asarray(microphones).tolist()}\n")
    return path


def data_folder(name):
    if not os.environ.get("GEOTDE_DATA"):
        pytest.skip("set GEOTDE_DATA to a folder of speech and recordings; see docs/development.md")
    return Path(os.environ["GEOTDE_DATA"], name)
