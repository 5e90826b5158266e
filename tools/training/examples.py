"""Training scenes: many arrays, rooms, sounds and noises, none of them a benchmark's."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from geotde_ros.geometry.directions import spread_directions, unit
from geotde_ros.simulation import scenes, sounds
from geotde_ros.simulation.arrays import ARRAYS, RIGID
from geotde_ros.simulation.rooms import Room
from geotde_ros.simulation.stages import Stage, random_room, stage_among, stage_around
from geotde_ros.simulation.talker import along_path
from geotde_ros.support.types import Floats

_MIXED, _FACING, _GROUPED, _DRY = 360, 60, 40, 108
STAGES = _MIXED + _FACING + _GROUPED + _DRY
_SEED = 9001
_KINDS = (
    *("tetra4", "ball6", "cube8", "any", "board4", "tetra4", "any", "room", "head4", "ball6"),
    *("cube8", "any", "board6", "tetra4", "head8", "ball16", "body8", "board3"),
)
_SLOTS = 50


def training_stage(index: int, cache: Path) -> Stage:
    """Return one of the STAGES: three places, the last of them for a fan or a third talker."""
    rng = np.random.default_rng([_SEED, index])
    kind = _KINDS[index % len(_KINDS)]
    t60 = [(0.0, 0.0), (0.08, 0.3), (0.3, 0.7)][rng.choice(3, p=[0.08, 0.27, 0.65])]
    room = random_room(rng, t60, int(rng.choice([8000, 16000], p=[0.1, 0.9])), cache)
    if index >= STAGES - _DRY:
        stage = _mixed_stage(rng, replace(room, t60=rng.choice([0.0, 0.0, 0.12])), kind)
        nearer = rng.uniform(0.3, 1, (3, 1)) if np.ptp(stage.microphones) < 0.3 else 1.0
        return replace(stage, places=stage.places * nearer)
    if index >= _MIXED + _FACING:
        groups = int(rng.integers(4, 8))
        return stage_among(rng, room, groups * int(rng.integers(1, 4)), 3, groups=groups)
    if index >= _MIXED:
        return _facing_board(rng, room)
    return _mixed_stage(rng, room, kind)


def _mixed_stage(rng: np.random.Generator, room: Room, kind: str) -> Stage:
    if kind == "room":
        return stage_among(rng, room, int(rng.integers(5, 17)), 3)
    if kind == "any":
        count = int(rng.choice([4, 4, 4, 5, 6, 7, 8, 12, 24, 32]))
        shape = spread_directions(count) + rng.normal(0, 0.3 / np.sqrt(count), (count, 3))
        microphones = shape * 0.03 * 8 ** rng.random() * rng.uniform(0.6, 1, 3)
        return stage_around(rng, room, microphones, 3)
    return stage_around(rng, room, ARRAYS[kind], 3, rigid=kind in RIGID)


def _facing_board(rng: np.random.Generator, room: Room) -> Stage:
    """A flat array turned toward the first place, where a source has next to no delays."""
    board = ARRAYS[rng.choice(["board3", "board4", "board6"])] * rng.uniform(0.8, 2.5)
    stage = stage_around(rng, room, ARRAYS["tetra4"], 3)
    while (stage.places @ stage.places[0] < 0).any():
        stage = stage_around(rng, room, ARRAYS["tetra4"], 3)
    normal = unit(unit(stage.places[0]) + rng.normal(0, rng.choice([0, 0.05, 0.3]), 3))
    across = unit(np.cross(normal, [0, 0, 1]))
    axes = np.array([across, np.cross(normal, across), normal])
    return Stage(room, stage.origin, board, stage.places @ axes.T, axes=axes)


def misplaced(rng: np.random.Generator, microphones: Floats) -> Floats:
    """Return the microphones as a URDF might have them: not quite where they are."""
    error = 0.004 * rng.random() * np.ptp(microphones, axis=0)
    return microphones + rng.normal(0, 1, microphones.shape) * error


def training_scene(
    rng: np.random.Generator, stage: Stage, speech: sounds.Speech, talkers: int = 1
) -> scenes.Scene:
    """Return 5 s on `stage`: speech, claps, beeps or noise, in hiss or beside a fan."""
    rate, slot = stage.room.rate, scenes.slot_length(stage.room.rate)
    length = _SLOTS * slot
    voices = speech.talkers(rng, talkers, length, rate)
    dry = stage.room.t60 < 0.15  # as on a desk or in a simulation, where people try other sounds
    shares = [0.4, 0.1, 0.25, 0.25] if dry else [0.66, 0.07, 0.18, 0.09]
    kind = rng.choice(["speech", "claps", "beeps", "noise"], p=shares)
    if kind == "noise":
        voices[0] = sounds.coloured(rng, (length,), rate, rng.choice([0, 0, 1, 2]))
        if rng.random() < 0.3:
            voices[0] = sounds.band_limited(rng, voices[0], rate)
    elif kind != "speech":
        voices[0] = getattr(sounds, kind)(rng, length, rate)
    fan = rng.random() < 0.15
    for voice in voices:
        voice[: slot * (20 if fan else rng.choice([0, 5, 10, 10]))] = 0
        if rng.random() < 0.3:
            pause = rng.integers(25 * slot, 40 * slot)
            voice[pause : pause + rng.integers(3 * slot, 20 * slot)] = 0
    if talkers > 1:
        scene = scenes.together(stage, voices)
    else:
        scene = scenes.jump(stage, voices[0], int(rng.integers(20, 60)))
    snr = rng.uniform(5, 30) if talkers > 1 else rng.uniform(-8, 22)
    snr = rng.uniform(20, 80) if rng.random() < (0.5 if dry else 0.12) else snr
    noise = _fan(rng, stage, length) if fan else _room_noise(rng, stage, length)
    audio = scene.audio / scene.audio.std() + noise * 10 ** (-snr / 20)
    audio *= 10 ** (rng.normal(0, 1, audio.shape[1]) / 20)
    if rng.random() < 0.03 and np.ptp(stage.microphones) < 1:  # delays that have no source
        lags = rng.uniform(-1, 1, audio.shape[1]) * np.ptp(stage.microphones) * rate / 200
        audio = np.stack(
            [np.roll(each, round(lag)) for each, lag in zip(audio.T, lags, strict=True)], 1
        )
    return replace(scene, audio=audio, fan=stage.places[2] if fan else None)


def as_installed(rng: np.random.Generator, audio: Floats) -> Floats:
    """Across a room, microphones are a sample or two out of place, and some are wired backward."""
    count = audio.shape[1]
    lags = np.rint(rng.normal(0, rng.uniform(0, 1), count)).astype(int)
    signs = np.where(rng.random(count) < rng.choice([0, 0, 0.3]), -1, 1)
    return signs * np.stack([np.roll(audio[:, index], lags[index]) for index in range(count)], 1)


def with_odd_channel(rng: np.random.Generator, audio: Floats) -> Floats:
    """One of many microphones is wired backward, or hears late in a body's shadow."""
    odd, audio = rng.integers(audio.shape[1]), audio.copy()
    audio[:, odd] = (
        -audio[:, odd] if rng.random() < 0.5 else np.roll(audio[:, odd], rng.integers(1, 6))
    )
    return audio


def drowned(rng: np.random.Generator, cut: Floats) -> Floats:
    """Return `cut`, every other time with as much hiss again as it holds, or more."""
    return scenes.with_noise(rng, cut, rng.uniform(-11, 3)) if rng.random() < 0.5 else cut


def echo_scene(rng: np.random.Generator, stage: Stage, speech: sounds.Speech) -> scenes.Scene:
    """Return 3 s of one talker and a strong echo, which comes from the second place."""
    rate = stage.room.rate
    voice = speech.talkers(rng, 1, 30 * scenes.slot_length(rate), rate)[0]
    scene = scenes.together(stage, voice[None])
    ranges = np.linalg.norm(stage.places[:2], axis=1)
    late = round(rate * (0.002 * 30 ** rng.random() + (ranges[0] - ranges[1]) / 343))
    direct = scenes.heard(voice, stage.responses(0))
    echo = scenes.heard(np.roll(voice, late), stage.responses(1)) * ranges[1] / ranges[0]
    audio = scenes.with_noise(rng, direct + rng.uniform(0.4, 0.9) * echo, rng.uniform(10, 40))
    return replace(scene, audio=audio)


def circling_scene(rng: np.random.Generator, stage: Stage, speech: sounds.Speech) -> scenes.Scene:
    """Return 3 s of a talker who circles at up to 80°/s. Only the direct sound moves."""
    rate, place = stage.room.rate, stage.places[0]
    voice = speech.talkers(rng, 1, 30 * scenes.slot_length(rate), rate)[0]
    turns = np.outer(np.arange(0, 3.001, scenes.SLOT / 10), [0, 0, rng.uniform(-1.4, 1.4)])
    path = Rotation.from_rotvec(turns).apply(place)
    responses = stage.responses(0)
    direct_end = (
        np.abs(responses).argmax(0).min() + round(np.ptp(stage.microphones) * rate / 200) + 4
    )
    gain = np.linalg.norm(responses[:direct_end], axis=0).mean() * np.linalg.norm(place)
    echoes = responses * (np.arange(len(responses)) >= direct_end)[:, None]
    audio = gain * along_path(voice, rate, path, stage.microphones) + scenes.heard(voice, echoes)
    audio = scenes.with_noise(rng, audio, rng.uniform(5, 30))
    power = scenes.slot_power(voice[None], rate)
    return scenes.Scene(stage.microphones, rate, audio, path[5::10, None], power)


def empty_scene(rng: np.random.Generator, stage: Stage) -> scenes.Scene:
    """Return 3 s with nobody: room noise, perhaps with hum, common noise or a fan."""
    rate, slots, channels = stage.room.rate, 30, len(stage.microphones)
    length = slots * scenes.slot_length(rate)
    audio = _room_noise(rng, stage, length)
    gain = 10 ** rng.uniform(-0.5, 2.5)
    scene = scenes.Scene(
        stage.microphones, rate, audio, np.ones((slots, 1, 3)), np.zeros((slots, 1))
    )
    if (kind := rng.integers(5)) >= 3:
        audio += _fan(rng, stage, length) * (
            10 ** rng.uniform(-0.8, -0.15) if kind == 3 else 4 * gain
        )
        return replace(scene, fan=stage.places[2], faint_fan=kind == 3)
    if kind == 1:
        audio += gain * sounds.hum(rng, length, channels, rate)
    elif kind == 2:
        audio += gain * sounds.coloured(rng, (length, 1), rate, rng.uniform(0, 2))
    return scene


def _fan(rng: np.random.Generator, stage: Stage, length: int) -> Floats:
    rate = stage.room.rate
    whir = sounds.coloured(rng, (length + rate,), rate, rng.uniform(0, 2))
    noise = scenes.heard(whir, stage.responses(2))[rate:]
    return noise / noise.std() + rng.normal(0, 10 ** rng.uniform(-2, -0.5), noise.shape)


def _room_noise(rng: np.random.Generator, stage: Stage, length: int) -> Floats:
    """Return white or coloured hiss, or diffuse noise made of the room's late echoes."""
    rate, shape = stage.room.rate, (length, len(stage.microphones))
    kind = rng.choice(["white", "coloured", "diffuse"], p=[0.65, 0.15, 0.2])
    if kind == "diffuse" and stage.room.t60 > 0.25:
        noise = np.zeros(shape)
        for place in range(3):
            rumble = sounds.coloured(rng, (length + rate,), rate, 1.0)
            noise += scenes.heard(rumble, stage.responses(place)[rate // 12 :])[rate:]
        return noise / noise.std() + rng.normal(0, 0.1, shape)
    return sounds.coloured(rng, shape, rate, rng.uniform(0.5, 2) if kind == "coloured" else 0.0)
