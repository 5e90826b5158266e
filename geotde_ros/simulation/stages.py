"""An array in a room, and the responses from a few places around it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geotde_ros.geometry.directions import angle_between, from_angles
from geotde_ros.geometry.shape import flat_side
from geotde_ros.simulation.rooms import Room
from geotde_ros.support.types import Floats

_WALL_GAP = 0.3  # m
_APART = 45.0  # degrees between places


@dataclass(frozen=True)
class Stage:
    """`microphones` and `places` are relative to `origin`, a point in `room`."""

    room: Room
    origin: Floats
    microphones: Floats
    places: Floats
    rigid: bool = False
    axes: Floats = field(default_factory=lambda: np.eye(3))
    """The array's x, y and z in the room, a row each."""

    def responses(self, place: int) -> Floats:
        """Return the (samples, M) responses from one of the places."""
        source = self.origin + self.places[place] @ self.axes
        microphones = self.origin + self.microphones @ self.axes
        return self.room.responses(source, microphones, rigid=self.rigid)


def random_room(
    rng: np.random.Generator, t60: tuple[float, float], rate: int, cache: Path | None
) -> Room:
    """Return a room 4 to 8 m long and wide and 2.5 to 4 m high."""
    return Room((*rng.uniform(4, 8, 2), rng.uniform(2.5, 4)), rng.uniform(*t60), rate, cache)


def stage_around(
    rng: np.random.Generator,
    room: Room,
    microphones: Floats,
    count: int,
    *,
    rigid: bool = False,
    elevations: tuple[float, float] = (-30, 45),
) -> Stage:
    """Put an array in `room`, with `count` places 1 to 3 m from it and 45° or more apart."""
    microphones = microphones - microphones.mean(0)
    side, size = flat_side(microphones), np.array(room.size)
    for _ in range(10_000):
        origin = rng.uniform([1, 1, 0.8], [size[0] - 1, size[1] - 1, 1.6])
        toward = from_angles(rng.uniform(-180, 180, count), rng.uniform(*elevations, count))
        places = toward * rng.uniform(1, 3, (count, 1))
        inside = np.vstack([places, microphones]) + origin
        apart = angle_between(toward[:, None], toward)[np.triu_indices(count, 1)]
        if (
            ((inside > _WALL_GAP) & (inside < size - _WALL_GAP)).all()
            and (apart >= _APART).all()
            and (side is None or (toward @ side > 0.05).all())
        ):
            return Stage(room, origin, microphones, places, rigid)
    raise ValueError("the array is too large for the simulated rooms, which are 4 to 8 m wide")


def stage_among(
    rng: np.random.Generator, room: Room, microphones: int, count: int, *, groups: int = 0
) -> Stage:
    """Put `microphones` along the walls, alone or in `groups`, and `count` places among them."""
    size, groups = np.array(room.size), groups or microphones
    around = from_angles(360 * (np.arange(groups) + rng.random(groups)) / groups, 0)
    spots = size / 2 + (size / 2 - _WALL_GAP) * around / np.abs(around).max(1, keepdims=True)
    spots[:, 2] = rng.uniform(0.5, size[2] - _WALL_GAP, groups)
    spots = np.resize(spots, (microphones, 3))
    if groups < microphones:
        spots += rng.uniform(-1, 1, spots.shape) * rng.uniform(0.03, 0.25)
    places = rng.uniform([0.8, 0.8, 1], [size[0] - 0.8, size[1] - 0.8, 1.9], (count, 3))
    origin = spots.mean(0)
    return Stage(room, origin, spots - origin, places - origin)
