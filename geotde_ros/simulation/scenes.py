"""Streams with a known truth for every 100 ms slot."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import fftconvolve
from scipy.spatial.transform import Rotation

from geotde_ros.geometry.directions import from_angles
from geotde_ros.simulation.rooms import Room
from geotde_ros.simulation.sounds import Speech
from geotde_ros.simulation.stages import Stage
from geotde_ros.support.types import Floats, Mask

SLOT = 0.1  # s
LEAD_IN = 10  # slots of noise alone
# A talker speaks in a slot that holds this share of the utterance's mean power.
SPEAKING = 0.1


@dataclass(frozen=True)
class Scene:
    microphones: Floats
    rate: int
    audio: Floats
    """(samples, M)"""
    positions: Floats
    """(slots, talkers, 3) in the microphones' coordinates."""
    power: Floats
    """(slots, talkers): what each emits, relative to its mean power."""
    poses: Floats | None = None
    """(slots, 4, 4): the array in the room, if it moves."""

    @property
    def speaking(self) -> Mask:
        return self.power >= SPEAKING


def slot_length(rate: int) -> int:
    return round(SLOT * rate)


def slot_power(voices: Floats, rate: int) -> Floats:
    """Return the (slots, talkers) power of (talkers, samples) signals."""
    return (voices.reshape(len(voices), -1, slot_length(rate)) ** 2).mean(2).T


def heard(voice: Floats, responses: Floats) -> Floats:
    """Return `voice` at the microphones, as long as it is."""
    return fftconvolve(voice[:, None].astype(np.float32), responses, axes=0)[: len(voice)]


def with_noise(rng: np.random.Generator, audio: Floats, snr: float, start: int = 0) -> Floats:
    """Add white noise `snr` dB below the mean power of `audio` from sample `start` on."""
    return audio + rng.normal(0, audio[start:].std() * 10 ** (-snr / 20), audio.shape)


def _voices(rng: np.random.Generator, speech: Speech, count: int, slots: int, rate: int) -> Floats:
    voices = speech.talkers(rng, count, slots * slot_length(rate), rate)
    voices[:, : LEAD_IN * slot_length(rate)] = 0
    return voices


def jump(stage: Stage, voice: Floats, slot: int) -> Scene:
    """Return the noiseless scene of `voice` moving from place 0 to place 1 at `slot`."""
    rate = stage.room.rate
    moved = np.arange(len(voice)) >= slot * slot_length(rate)
    audio = heard(voice * ~moved, stage.responses(0)) + heard(voice * moved, stage.responses(1))
    positions = stage.places[moved[:: slot_length(rate), None].astype(int)]
    return Scene(stage.microphones, rate, audio, positions, slot_power(voice[None], rate))


def together(stage: Stage, voices: Floats) -> Scene:
    """Return the noiseless scene of `voices` at once, each at its place and equally loud."""
    power = slot_power(voices, stage.room.rate)
    parts = [heard(voice, stage.responses(place)) for place, voice in enumerate(voices)]
    audio = np.sum([part / part.std() for part in parts], 0)
    positions = np.tile(stage.places[: len(voices)], (len(power), 1, 1))
    return Scene(stage.microphones, stage.room.rate, audio, positions, power)


def as_heard_by_line(scene: Scene) -> Scene:
    """Turn the truth about the y axis, along which the microphones lie, until it is in front."""
    x, y, z = np.moveaxis(scene.positions, -1, 0)
    return replace(scene, positions=np.stack([np.hypot(x, z), y, 0 * z], -1))


def _noisy(rng: np.random.Generator, scene: Scene, snr: float) -> Scene:
    scene.audio[:] = with_noise(rng, scene.audio, snr, LEAD_IN * slot_length(scene.rate))
    return scene


def jumping_talker(
    rng: np.random.Generator, stage: Stage, speech: Speech, snr: tuple[float, float] = (0, 20)
) -> Scene:
    """One talker for 6 s at `snr` dB, who jumps to a new place once, in mid-speech."""
    voice = _voices(rng, speech, 1, LEAD_IN + 60, stage.room.rate)[0]
    return _noisy(rng, jump(stage, voice, LEAD_IN + int(rng.integers(20, 41))), rng.uniform(*snr))


def standing_talkers(rng: np.random.Generator, stage: Stage, speech: Speech) -> Scene:
    """A talker at each place, all at once for 6 s at 20 dB."""
    voices = _voices(rng, speech, len(stage.places), LEAD_IN + 60, stage.room.rate)
    return _noisy(rng, together(stage, voices), 20.0)


def moving(
    rng: np.random.Generator, room: Room, microphones: Floats, speech: Speech, *, turning: bool
) -> Scene:
    """3 s at 20 dB of a talker 2 m away: passing at 1 m/s, or standing while the head turns 60°/s.

    The path is a response every 25 ms, cross-faded.
    """
    slots, step = LEAD_IN + 30, slot_length(room.rate) // 4
    voice = _voices(rng, speech, 1, slots, room.rate)[0]
    size, sense = np.array(room.size), rng.choice([-1.0, 1.0])
    origin = np.array([size[0] / 2 + rng.uniform(-0.2, 0.2), rng.uniform(1, size[1] - 2.5), 1.2])
    rise, start = rng.uniform(0.1, 0.5), rng.uniform(-180, 180)

    def at(time: float) -> tuple[Floats, Floats]:
        elapsed = time - (LEAD_IN + 15) * SLOT
        turn = Rotation.from_euler("z", start + sense * 60 * elapsed * turning, degrees=True)
        return turn.as_matrix(), 2 * from_angles(90, 0) + [sense * elapsed * (not turning), 0, rise]

    audio = np.zeros((len(voice) + 2 * room.rate, len(microphones)))
    for centre in range(LEAD_IN * slot_length(room.rate), len(voice) + step, step):
        turn, place = at(centre / room.rate)
        piece = voice[centre - step : centre + step]
        piece = piece * np.hanning(2 * step + 1)[: len(piece)]
        responses = room.responses(origin + place, origin + microphones @ turn.T)
        part = fftconvolve(piece[:, None], responses, axes=0)
        audio[centre - step : centre - step + len(part)] += part
    truth = [at((slot + 0.5) * SLOT) for slot in range(slots)]
    poses = np.tile(np.eye(4), (slots, 1, 1))
    poses[:, :3, :3] = [turn for turn, _ in truth]
    positions = np.array([[place @ turn] for turn, place in truth])
    power = slot_power(voice[None], room.rate)
    scene = Scene(microphones, room.rate, audio[: len(voice)], positions, power, poses)
    return _noisy(rng, scene, 20.0)
