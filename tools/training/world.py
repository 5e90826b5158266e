"""The mixture of rigs and situations that the networks learn from. No benchmark uses its seeds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from geotde_ros.simulation.rigs import SPREAD, Random, Rig, random_rig
from geotde_ros.simulation.scenes import Scene, with_noise
from geotde_ros.simulation.situations import Situation, scene_of
from geotde_ros.simulation.sounds import Speech
from geotde_ros.support.types import Floats

_Choice = TypeVar("_Choice")
_RIGS = {
    "compact": 35,
    "flat": 23,
    "line": 12,
    "body": 9,
    "thin": 4,
    "room": 10,
    "boards": 5,
    "wide": 3,
}
_SURROUNDINGS = {"room": 58, "corner": 12, "table": 8, "dry": 9, "open": 15}
# No siren: the table of classes keeps it as a sound that the networks have never met.
_SOUNDS = {
    "speech": 50,
    "babble": 5,
    "claps": 5,
    "beeps": 15,
    "tone": 7,
    "narrow_band": 6,
    "steady_noise": 7,
    "noise_bursts": 6,
}
_NOISES = {"hiss": 66, "ambience": 15, "fan": 9, "hum": 2, "bursts": 8}
_NOISES_ALONE = {"hiss": 8, "ambience": 36, "fan": 20, "hum": 8, "common": 8, "bursts": 22}


def _draw(rng: Random, shares: Mapping[_Choice, float]) -> _Choice:
    odds = np.array(list(shares.values()), float)
    return list(shares)[rng.choice(len(odds), p=odds / odds.sum())]


def training_rig(rng: Random) -> tuple[Rig, int]:
    """Return a rig, and its sample rate."""
    kind = _draw(rng, _RIGS)
    surroundings = "open" if kind == "wide" and rng.random() < 0.6 else _draw(rng, _SURROUNDINGS)
    surroundings = "room" if kind in SPREAD and surroundings == "table" else surroundings
    return random_rig(rng, kind, surroundings), _draw(rng, {16_000: 94, 8_000: 6})


def training_scene(
    rng: Random,
    rig: Rig,
    rate: int,
    speech: Speech,
    talkers: int,
    sought: int = 1,
    *,
    surveyed: bool = False,
) -> Scene:
    """Return a scene with so many sources, which may be none, besides the noise.

    A room array that is `surveyed` has its peak at the true place, as the bins' loss assumes.
    """
    size, dry = np.ptp(rig.microphones, axis=0).max(), rig.room.t60 < 0.25
    sound = _draw(rng, _SOUNDS) if talkers == 1 or rng.random() < 0.2 else "speech"
    if (dry or size > 2) and rng.random() < 0.35:  # where people try other sounds
        sound = str(rng.choice(["babble", "steady_noise", "noise_bursts", "claps", "claps"]))
    noise = _draw(rng, _NOISES if talkers else _NOISES_ALONE)
    if dry and noise == "ambience":  # with no echoes to spread it, it would be a source
        noise = "hiss"
    motion = _draw(rng, {"jump": 60, "none": 28, "circling": 12 * (rig.body is None and size < 1)})
    # Where more sources are sought than there are, an echo is the likeliest false one.
    echo = rng.random() < (0.7 if sought > talkers else 0.08)
    clean = rng.random() < (0.5 if dry else 0.12)
    errors = {0.0: 35, 0.15: 45, 1.0: 20}
    if size > 2:
        errors = {0.0: 1} if surveyed else {0.0: 30, 0.15: 25, 1.0: 45}
    situation = Situation(
        sound=sound if talkers else "none",
        talkers=max(talkers, 1),
        motion=motion if talkers == 1 and not echo else "none",
        noise=noise,
        snr=(20, 70) if clean else (3, 28) if talkers > 1 or noise != "hiss" else (-5, 25),
        start=_draw(rng, {-5: 40 if sound == "tone" else 14, 0: 14, 5: 12, 10: 25, 17: 35}),
        errors=_draw(rng, errors),
        echo=echo,
        slots=45 if talkers else 28,
        rate=rate,
    )
    scene = scene_of(rng, rig, situation, speech)
    return replace(scene, audio=_mishaps(rng, scene.audio, size, rate, situation.start))


def talker_ahead(rng: Random, rig: Rig, rate: int, speech: Speech, side: Floats) -> Scene:
    """Return speech that, like interference, has neither delays nor echoes to speak of."""
    t60, place = rng.choice([0, 0, rng.uniform(0.08, 0.25)]), side * rng.uniform(0.5, 1)
    room = replace(rig.room, size=np.full(3, 4.0), t60=t60, table=None)
    rig = replace(rig, room=room, centroid=np.full(3, 2.0), places=np.tile(place, (3, 1)))
    situation = Situation(
        sound=str(rng.choice(["speech", "babble"])),
        motion="none",
        snr=(5, 45),
        start=int(rng.choice([-5, 0, 10])),
        errors=rng.choice([0, 0, 0.15]),
        slots=30,
        rate=rate,
    )
    return scene_of(rng, rig, situation, speech)


def _mishaps(rng: Random, audio: Floats, size: float, rate: int, start: int) -> Floats:
    """Add what goes wrong between the microphones and the stream."""
    count, chance = audio.shape[1], rng.random()
    if size > 1 and chance < 0.2:  # put together from several kinds, some wired backward
        audio *= np.where(rng.random(count) < 0.25, -1, 1)
    elif count >= 6 and chance < 0.1:  # one is wired backward, or late
        odd = rng.integers(count)
        audio[:, odd] = (
            -audio[:, odd] if chance < 0.05 else np.roll(audio[:, odd], rng.integers(1, 6))
        )
    elif count >= 4 and size < 1 and chance > 0.985:  # delays that no source has
        lags = np.rint(rng.uniform(-1, 1, count) * size * rate / 200).astype(int)
        audio = np.stack([np.roll(each, lag) for each, lag in zip(audio.T, lags, strict=True)], 1)
    if rng.random() < 0.06 and start > 0:  # the converter starts late
        audio[: rng.integers(rate // 5)] = 0
    return audio


def muffle_now_and_then(rng: Random, scene: Scene) -> None:
    """Let one microphone of a few hear mostly its own hiss, as behind a blocked hole."""
    if scene.audio.shape[1] > 3 and rng.random() < 0.1:
        odd = rng.integers(scene.audio.shape[1])
        scene.audio[:, odd] = with_noise(rng, scene.audio[:, odd], rng.uniform(-5, 12))


def drowned(rng: Random, cut: Floats) -> Floats:
    """Return `cut`, every other time with as much hiss again as it holds, or more."""
    return with_noise(rng, cut, rng.uniform(-11, 3)) if rng.random() < 0.5 else cut
