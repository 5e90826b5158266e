"""Scenes from a wide and untidy world, for training and for the table of classes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.spatial.transform import Rotation

from geotde_ros.geometry.directions import unit
from geotde_ros.simulation import sounds
from geotde_ros.simulation.rigs import Random, Rig
from geotde_ros.simulation.scenes import SLOT, Scene, heard, slot_length, slot_power
from geotde_ros.simulation.talker import along_path, synthetic_voice
from geotde_ros.support.types import Floats


@dataclass(frozen=True)
class Situation:
    """What happens on a `Rig`."""

    sound: str = "speech"
    """Or one of `sounds.OTHER_SOUNDS`, "babble", or "none"."""
    talkers: int = 1
    motion: str = "jump"
    """Or "none", or "circling"."""
    noise: str = "hiss"
    """Or "ambience", "fan", "hum", "common" (steady), or "bursts" (common to all channels)."""
    snr: tuple[float, float] = (5.0, 25.0)
    start: int = 10
    """Slots before the sources begin; below 0, they began before the stream."""
    errors: float = 0.1
    """At 1, the array is built up to 8 mm (in a room, 12 cm), 0.3 samples and 2 dB off."""
    echo: bool = False
    """Whether one strong echo comes from the second place."""
    slots: int = 45
    rate: int = 16_000


def scene_of(rng: Random, rig: Rig, situation: Situation, speech: sounds.Speech) -> Scene:
    """Return the scene, whose truth lists a fan as the last source."""
    rate, early = situation.rate, max(-situation.start, 0)
    slots, slot = situation.slots + early, slot_length(situation.rate)
    built = _AsBuilt(rng, rig, situation)
    audio, paths, powers = np.zeros((slots * slot, len(rig.microphones)), np.float32), [], []
    for place, voice in enumerate(_voices(rng, situation, speech, slots * slot)):
        part, path = _source(rng, built, situation, place, voice)
        audio += part * (
            10 ** rng.uniform(-0.15, 0.15) / part[max(situation.start, 0) * slot :].std()
        )
        paths.append(path)
        powers.append(slot_power(voice[None], rate)[:, 0])
    noise = _noise(rng, built, situation.noise, len(audio))
    audio += noise * np.float32(10 ** (-rng.uniform(*situation.snr) / 20))
    paths.append(np.tile(rig.places[2], (slots, 1)))
    powers.append(np.full(slots, float(situation.noise == "fan")))
    positions, power = np.stack(paths, 1)[early:], np.stack(powers, 1)[early:]
    return Scene(rig.microphones, rate, built.wired(audio[early * slot :]), positions, power)


class _AsBuilt:
    """The rig with errors of position, temperature, gain, phase and crosstalk."""

    def __init__(self, rng: Random, rig: Rig, situation: Situation) -> None:
        self._rng, self.rate, errors = rng, situation.rate, situation.errors * rng.random()
        count, size = len(rig.microphones), np.ptp(rig.microphones, axis=0).max()
        misplacement = errors * min(0.04 * size, 0.008 if size < 2 else rng.choice([0.03, 0.12]))
        self.microphones = rig.microphones + rng.normal(0, misplacement, (count, 3))
        speed = rig.room.speed * (1 + 0.012 * errors * rng.normal())
        self.rig = replace(rig, room=replace(rig.room, speed=speed))
        self._lags = rng.normal(0, 0.3 * errors, count)
        self._ripple = rng.normal(0, 0.1 * errors, (count, 6))
        self._gains = 10 ** (rng.normal(0, rng.uniform(0, 0.5) + 2 * errors, count) / 20)
        self._crosstalk = 0.15 * errors * rng.random() * (rng.random() < 0.3)

    def responses(self, place: Floats, shadow: Floats | float = 0.0) -> Floats:
        rig = self.rig
        body = None if rig.body is None else rig.in_room(rig.body)
        source, microphones = rig.in_room(place), rig.in_room(self.microphones)
        exact = rig.room.responses(
            self._rng, source, microphones, self.rate, body=body, shadow=shadow
        )
        cycles = fft.rfftfreq(len(exact))
        ripple = np.exp(-2j * np.pi * np.outer(np.arange(1, 7), cycles))
        filters = (1 + 0.4 * self._ripple @ ripple) * np.exp(
            -2j * np.pi * np.outer(self._lags, cycles)
        )
        return fft.irfft(fft.rfft(exact.T) * filters.astype(np.complex64), len(exact)).T

    def wired(self, audio: Floats) -> Floats:
        leaked = audio + np.float32(self._crosstalk) * audio.mean(1, keepdims=True)
        return leaked * self._gains.astype(np.float32)


def _voices(rng: Random, situation: Situation, speech: sounds.Speech, length: int) -> Floats:
    rate, slot = situation.rate, slot_length(situation.rate)
    voices = speech.talkers(rng, situation.talkers, length, rate)
    if situation.sound == "none":
        return voices[:0]
    if situation.sound != "speech":
        voices[0] = {**sounds.OTHER_SOUNDS, "babble": synthetic_voice}[situation.sound](
            rng, length, rate
        )
    for voice in voices:
        voice[: max(situation.start, 0) * slot + rng.integers(slot)] = 0
        if rng.random() < 0.25:
            pause = rng.integers(length // 2, length)
            voice[pause : pause + rng.integers(3 * slot, 15 * slot)] = 0
    return voices


def _source(
    rng: Random, built: _AsBuilt, situation: Situation, index: int, voice: Floats
) -> tuple[Floats, Floats]:
    """Return one source at the microphones, and its place in each slot."""
    places, slot = built.rig.places, slot_length(situation.rate)
    slots, shadow = len(voice) // slot, rng.choice([0, 0, rng.uniform(-0.7, 0.8)])
    # A talker among the microphones faces some, and turns the back on others.
    facing = unit(built.microphones - places[index]) @ unit(rng.normal(size=3))
    shadows = shadow + rng.choice([0, rng.uniform(0, 1.2)]) * (facing.max() - facing)[:, None]
    path, responses = np.tile(places[index], (slots, 1)), built.responses(places[index], shadows)
    if situation.motion == "circling":  # only the direct sound moves
        turns = np.outer(np.arange(10 * slots + 1) * SLOT / 10, [0, 0, rng.uniform(-1.4, 1.4)])
        fine = Rotation.from_rotvec(turns).apply(places[index])
        echoes = heard(voice, built.responses(places[index], 50.0))
        return along_path(voice, situation.rate, fine, built.microphones) + echoes, fine[5::10]
    if situation.motion == "jump" and situation.talkers == 1:
        jump = rng.integers(slots // 2, slots - 4)
        path[jump:], moved = places[1], np.arange(len(voice)) >= jump * slot
        return heard(voice * ~moved, responses) + heard(
            voice * moved, built.responses(places[1])
        ), path
    audio = heard(voice, responses)
    if situation.echo:
        near, far = np.linalg.norm(places[:2], axis=1)
        late = round(situation.rate * (0.002 * 30 ** rng.random() + (near - far) / 343))
        gain = rng.uniform(0.4, 0.9) * far / near * np.exp(-shadow)
        audio += gain * heard(np.roll(voice, late), built.responses(places[1]))
    return audio, path


def _noise(rng: Random, built: _AsBuilt, kind: str, length: int) -> Floats:
    """Return noise of about unit power; hum and interference come on top of that."""
    rate, channels = built.rate, len(built.microphones)
    hiss = rng.standard_normal((length, channels), np.float32)
    if kind in ("fan", "ambience"):
        return _room_noise(rng, built, kind == "fan", length) + hiss * 10 ** rng.uniform(-2.2, -0.6)
    if rng.random() < 0.15:
        hiss = sounds.coloured(rng, hiss.shape, rate, rng.uniform(0.5, 2))
    if kind == "hiss":
        return hiss
    level, gains = (
        10 ** rng.uniform(-0.3, 2),
        1 + rng.uniform(0, 0.3) * rng.uniform(-1, 1, channels),
    )
    if kind == "hum":
        return hiss + level * sounds.hum(rng, length, channels, rate)
    common = (
        sounds.interference(rng, length, rate)
        if kind == "bursts"
        else sounds.coloured(rng, (length,), rate, rng.uniform(0, 2))
    )
    return hiss + level * np.outer(common, gains)


def _room_noise(rng: Random, built: _AsBuilt, fan: bool, length: int) -> Floats:
    """A fan stands at the third place. Ambience is rumble from ducts, walls and other rooms."""
    rate, places = built.rate, built.rig.places
    noise = np.zeros((length, len(built.microphones)), np.float32)
    for place in [places[2]] if fan else places[1:] * rng.uniform(0.6, 1):
        slope = rng.uniform(0, 3) if fan else rng.uniform(1, 3.5)
        whir = sounds.coloured(rng, (length + rate // 2,), rate, slope)
        if not fan:
            whir = sounds.as_machinery(rng, whir, rate)
        part = heard(whir, built.responses(place, 0.0 if fan else rng.uniform(5, 20)))[rate // 2 :]
        noise += part * (rng.uniform(0.2, 1) / part.std())
    return noise / noise.std()
