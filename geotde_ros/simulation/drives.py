"""Random scenes in which the range is to be found: from motion, or from two arrays."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.geometry.directions import from_angles
from geotde_ros.geometry.poses import inverse, moved
from geotde_ros.geometry.shape import line_axis
from geotde_ros.simulation.driving import ImageRoom, level_pose
from geotde_ros.simulation.scenes import LEAD_IN, SLOT, Scene, slot_length, slot_power, with_noise
from geotde_ros.support.types import Floats

RATE = 16_000
SLOTS = LEAD_IN + 60
_SPEED, _WALL_GAP = 0.4, 0.4  # m/s, m
_TIMES = (np.arange(SLOTS) + 0.5) * SLOT
_MIDDLE = (LEAD_IN + SLOTS) / 2 * SLOT


@dataclass(frozen=True)
class Drive:
    """The array's pose and the talker's place over time, in a frame on the floor."""

    pose: Callable[[float], Floats]
    talker: Callable[[float], Floats]


def passing(rng: np.random.Generator, *, speed: float = _SPEED) -> Drive:
    """The robot drives 2.4 m along x, past a talker who stands 2 to 3 m to its side."""
    place = np.array([rng.uniform(-1, 1), rng.choice([-1, 1]) * rng.uniform(2, 3), _mouth(rng)])
    height, yaw = rng.uniform(0.3, 1.2), rng.uniform(-np.pi, np.pi)
    return Drive(
        lambda time: level_pose(np.array([speed * (time - _MIDDLE), 0, height]), yaw),
        lambda _: place,
    )


def walking(rng: np.random.Generator, *, heading: float | None = None) -> Drive:
    """The same, while the talker walks straight at 0.3 to 1.2 m/s; `heading` is in degrees."""
    drive = passing(rng)
    while True:
        toward = from_angles(rng.uniform(-180, 180) if heading is None else heading, 0.0)
        walk = replace(drive, talker=_line(drive.talker(0.0), rng.uniform(0.3, 1.2) * toward))
        if min(np.hypot(*(walk.talker(t) - walk.pose(t)[:3, 3])[:2]) for t in _TIMES) > 0.8:
            return walk


def leaving(rng: np.random.Generator) -> Drive:
    """The talker stands until the robot has all but passed, and then walks off at 1 m/s."""
    drive, velocity = passing(rng), from_angles(rng.uniform(-180, 180), 0.0)
    return replace(drive, talker=lambda time: drive.talker(0.0) + velocity * max(time - 5.8, 0.0))


def turning(rng: np.random.Generator) -> Drive:
    """The robot turns on the spot at 20 to 60°/s, with the array up to 0.2 m off its axis."""
    still, rate, arm = passing(rng, speed=0.0), rng.uniform(0.35, 1.05), rng.uniform(0, 0.2)
    mount = level_pose(np.array([arm, 0, 0]), 0.0) @ still.pose(0.0)
    return replace(still, pose=lambda time: level_pose(np.zeros(3), rate * time) @ mount)


def approaching(rng: np.random.Generator) -> Drive:
    """The robot drives straight at the talker, and ends 0.8 to 2 m short."""
    place = np.array([rng.uniform(2.0, 3.2), 0.0, _mouth(rng)])
    return replace(passing(rng), talker=lambda _: place)


def standing(rng: np.random.Generator) -> Drive:
    """A low robot stands 1 to 4 m from the talker."""
    place = rng.uniform(1, 4) * from_angles(rng.uniform(-180, 180), 0.0) + [0, 0, _mouth(rng)]
    pose = level_pose(np.array([0, 0, rng.uniform(0.2, 0.5)]), 0.0)
    return Drive(lambda _: pose, lambda _: place)


def record(rng: np.random.Generator, drive: Drive, microphones: Floats, voice: Floats) -> Scene:
    """Return `drive` at 20 dB, in a room around it with a T60 of 0.3 to 0.45 s."""
    poses = np.array([drive.pose(time) for time in _TIMES])
    places = np.array([drive.talker(time) for time in _TIMES])
    room, origin = _room_around(rng, np.vstack([poses[:, :3, 3], places]))
    voice = voice * (np.arange(len(voice)) >= LEAD_IN * slot_length(RATE))
    audio = room.hear(
        voice,
        lambda time: origin + drive.talker(time),
        lambda time: origin + moved(drive.pose(time), microphones),
    )
    return _scene(rng, microphones, audio, poses, places[:, None], voice[None])


def two_arrays(
    rng: np.random.Generator, microphones: Floats, voices: Floats, *, pace: float = 0.0
) -> list[Scene]:
    """Return what two arrays 3 m apart hear of talkers 1 to 3 m in front of them.

    The talkers walk along the arrays' baseline at `pace` m/s. A line faces them, toed in.
    """
    height, line = rng.uniform(0.7, 1.1), line_axis(microphones) is not None
    poses = [
        level_pose(np.array([x, 0, height]), np.pi / 2 + x / 3 if line else rng.uniform(-3, 3))
        for x in (-1.5, 1.5)
    ]
    while True:
        places = np.array([[rng.uniform(-2, 2), rng.uniform(1, 3), _mouth(rng)] for _ in voices])
        if len(places) == 1 or np.linalg.norm(places[0] - places[1]) > 1.5:
            break
    talkers = [_line(each, np.array([pace, 0, 0])) for each in places]
    paths = np.array([[talker(time) for talker in talkers] for time in _TIMES])
    room, origin = _room_around(rng, np.vstack([*paths, *(each[:3, 3] for each in poses)]))
    voices = voices * (np.arange(voices.shape[1]) >= LEAD_IN * slot_length(RATE))

    def heard(pose: Floats, voice: Floats, talker: Callable[[float], Floats]) -> Floats:
        array = origin + moved(pose, microphones)
        return room.hear(voice, lambda time: origin + talker(time), lambda _: array)

    scenes = []
    for pose in poses:
        audio = np.sum([heard(pose, *each) for each in zip(voices, talkers, strict=True)], 0)
        scenes.append(_scene(rng, microphones, audio, np.tile(pose, (SLOTS, 1, 1)), paths, voices))
    return scenes


def taking_turns(voices: Floats) -> Floats:
    """Return (talkers, samples) `voices`, of which one sounds at a time, for 1.5 s."""
    turns = (np.arange(voices.shape[1]) / RATE - LEAD_IN * SLOT) // 1.5 % len(voices)
    return np.asarray(voices * (turns == np.arange(len(voices))[:, None]))


def drifted(poses: Floats, degrees_a_second: float, scale: float) -> Floats:
    """Return the odometry of a robot whose heading drifts, and whose wheels are `scale` off."""
    odometry, slip = [poses[0]], level_pose(np.zeros(3), np.radians(degrees_a_second) * SLOT)
    for before, now in itertools.pairwise(poses):
        step = inverse(before) @ now
        step[:3, 3] *= scale
        odometry.append(odometry[-1] @ step @ slip)
    return np.array(odometry)


def jumped(poses: Floats, slot: int, shift: Floats, degrees: float) -> Floats:
    """Return `poses` as a localization reports them that corrects itself at `slot`."""
    wrong = poses[slot] @ level_pose(shift, np.radians(degrees)) @ inverse(poses[slot])
    return np.concatenate([poses[:slot], wrong @ poses[slot:]])


def _line(middle: Floats, velocity: Floats) -> Callable[[float], Floats]:
    return lambda time: middle + velocity * (time - _MIDDLE)


def _mouth(rng: np.random.Generator) -> float:
    return rng.uniform(1.4, 1.8)


def _room_around(rng: np.random.Generator, points: Floats) -> tuple[ImageRoom, Floats]:
    """Return a room that holds the (N, 3) points, and where their origin lies in it."""
    low, high = (_WALL_GAP + rng.uniform(0.2, 1.5, 2) for _ in range(2))
    size = (*(np.ptp(points[:, :2], axis=0) + low + high), rng.uniform(2.5, 3.2))
    origin = np.append(low - points[:, :2].min(0), 0.0)
    return ImageRoom(size, rng.uniform(0.3, 0.45), RATE), origin


def _scene(
    rng: np.random.Generator,
    microphones: Floats,
    audio: Floats,
    poses: Floats,
    places: Floats,
    voices: Floats,
) -> Scene:
    positions = np.array([moved(inverse(p), each) for p, each in zip(poses, places, strict=True)])
    audio = with_noise(rng, audio, 20.0, LEAD_IN * slot_length(RATE))
    return Scene(microphones, RATE, audio, positions, slot_power(voices, RATE), poses)
