"""Random arrays of every kind, each in a random room with three places for sources."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from geotde_ros.geometry.directions import angle_between, from_angles, spread_directions, unit
from geotde_ros.geometry.shape import flat_side, line_axis
from geotde_ros.simulation.arrays import ARRAYS, ring
from geotde_ros.simulation.images import Shoebox
from geotde_ros.support.types import Floats

Random = np.random.Generator


def _between(rng: Random, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _compact(rng: Random) -> Floats:
    if rng.random() < 0.6:
        name = rng.choice(["tetra4", "tetra4", "ball6", "cube8"])
        return ARRAYS[name] * _between(rng, 0.7, 1.4)
    count = rng.choice([4, 4, 4, 5, 6, 7, 8, 8, 12, 16, 32], p=[0.1] * 9 + [0.07, 0.03])
    shape = spread_directions(count) + rng.normal(0, 0.3 / np.sqrt(count), (count, 3))
    return shape * _between(rng, 0.03, 0.45) * rng.uniform(0.6, 1, 3)


def _flat(rng: Random) -> Floats:
    board = ring(
        rng.choice([3, 3, 4, 4, 4, 6, 6, 8]), _between(rng, 0.028, rng.choice([0.06, 0.15]))
    )
    return np.vstack([board, np.zeros(3)]) if len(board) > 4 and rng.random() < 0.3 else board


def _line(rng: Random) -> Floats:
    count = rng.choice([2, 2, 2, 3, 4, 4, 4, 6])
    places = np.cumsum(rng.uniform(rng.choice([0.25, 1]), 1, count))
    return np.outer(places / np.ptp(places) * _between(rng, 0.04, 0.3), [0, 1, 0])


def _body(rng: Random) -> Floats:
    """On a rigid sphere about the origin: all over it, round its waist, or as ears."""
    crowned = np.vstack([from_angles(np.arange(6) * 60, rng.uniform(-30, 0)), [0, 0, 1]])
    shapes = [unit(ARRAYS["head4"]), spread_directions(int(rng.integers(5, 9))), crowned]
    shapes += [ring(rng.choice([4, 6, 8]), 1), ring(2, 1)]
    return shapes[rng.choice(5, p=[0.3, 0.25, 0.2, 0.2, 0.05])] * _between(rng, 0.035, 0.11)


def _thin(rng: Random) -> Floats:
    """Nearly flat, or nearly a line."""
    count = int(rng.integers(4, 7))
    shape = spread_directions(count) + rng.normal(0, 0.1, (count, 3))
    squeeze = [rng.choice([1, rng.uniform(0.1, 0.3)]), 1, rng.uniform(0.03, 0.3)]
    return shape * squeeze * _between(rng, 0.05, 0.25)


def _wide(rng: Random) -> Floats:
    pyramid = np.vstack([ring(int(rng.integers(3, 7)), 1), [0, 0, rng.uniform(0.3, 1)]])
    return pyramid * rng.uniform(0.5, 2.4)


SHAPES: dict[str, Callable[[Random], Floats]] = {
    "compact": _compact,
    "flat": _flat,
    "line": _line,
    "body": _body,
    "thin": _thin,
    "wide": _wide,
}
SPREAD = ("room", "boards")
"""The other kinds: microphones along a room's walls, and small boards metres apart."""


@dataclass(frozen=True)
class Rig:
    """`microphones` and `places` are offsets from the `centroid`, in the array's axes."""

    room: Shoebox
    centroid: Floats
    axes: Floats
    """The array's x, y and z in the room, a row each."""
    microphones: Floats
    places: Floats
    body: Floats | None = None
    """The centre of the sphere that bears the microphones, if one does."""

    def in_room(self, points: Floats) -> Floats:
        return self.centroid + points @ self.axes


def random_rig(rng: Random, kind: str, surroundings: str) -> Rig:
    """`surroundings` are a room, one that is dry, a corner, a table, or the open air."""
    while True:
        size = np.array([*rng.uniform(4, rng.choice([8, 8, 14]), 2), rng.uniform(2.5, 4)])
        if surroundings == "open":
            size = np.array([70, 70, 30]) if kind == "wide" else size
        rig = (_among if kind in SPREAD else _around)(rng, kind, surroundings, size)
        points = rig.in_room(np.vstack([rig.microphones, rig.places]))
        apart = angle_between(rig.places[:, None], rig.places)[np.triu_indices(3, 1)]
        gaps = np.linalg.norm(rig.microphones[:, None] - rig.microphones, axis=2) + np.eye(
            len(rig.microphones)
        )
        if (
            ((points > 0.05) & (points < size - 0.05)).all()
            and apart.min() > 30
            and gaps.min() > 0.005
        ):
            return rig


def _shoebox(rng: Random, size: Floats, surroundings: str, table: float | None) -> Shoebox:
    t60 = {"open": 0.0, "dry": rng.uniform(0.08, 0.25)}.get(surroundings, rng.uniform(0.25, 0.8))
    shares = np.exp(rng.normal(0, rng.choice([0, 0.7]), (3, 2)))
    return Shoebox(size, t60, shares / shares.mean(), rng.choice([0, rng.uniform(0, 0.6)]), table)


def _around(rng: Random, kind: str, surroundings: str, size: Floats) -> Rig:
    shape = SHAPES[kind](rng)
    microphones, side = shape - shape.mean(0), flat_side(shape)
    centroid = rng.uniform([0.8, 0.8, 0.5], [size[0] - 0.8, size[1] - 0.8, 1.7])
    if surroundings == "corner":
        centroid[:2] = rng.uniform(0.1, [0.5, rng.choice([0.5, 3])])
    rises = rng.uniform(-30 * (side is None or line_axis(shape) is not None), 45, 3)
    toward = from_angles(rng.uniform(-180, 180, 3), rises)
    anywhere = rng.random(3) < 0.2
    toward[anywhere] = unit(rng.normal(size=(anywhere.sum(), 3)))
    turn = Rotation.from_euler("z", rng.uniform(0, 2 * np.pi))
    if side is not None:
        toward -= 2 * np.minimum(toward @ side, 0)[:, None] * side
        if rng.random() < 0.2:  # straight ahead of it, where a source has next to no delays
            toward[0] = unit(side + rng.normal(0, rng.choice([0, 0, 0.05]), 3))
        if side[2] > 0.5 and surroundings != "table" and rng.random() < 0.12:  # as on a wall
            turn = turn * Rotation.from_euler("y", np.pi / 2)
    radius = np.linalg.norm(microphones, axis=1).max()
    nearest = max(rng.choice([0.3, 1, 1]), 2.5 * radius)
    farthest = 30 if size[0] > 20 else max(rng.choice([3, 3, 6]), 1.2 * nearest)
    places = toward * rng.uniform(nearest, farthest, (3, 1))
    table = None
    if surroundings == "table" or (size[0] > 20 and rng.random() < 0.5):
        table = centroid[2] + microphones[:, 2].min() - _between(rng, 0.005, 0.2)
    body = -shape.mean(0) if kind == "body" else None
    room = _shoebox(rng, size, surroundings, table)
    return Rig(room, centroid, turn.as_matrix().T, microphones, places, body)


def _among(rng: Random, kind: str, surroundings: str, size: Floats) -> Rig:
    groups = int(rng.integers(3, 5) if kind == "boards" else rng.integers(4, 9))
    around = from_angles(360 * (np.arange(groups) + 0.7 * rng.random(groups)) / groups, 0)
    reach = np.minimum(size / 2 - 0.3, rng.uniform(1.3, 2.3 if kind == "boards" else 4))
    spots = size / 2 + reach * around / np.abs(around).max(1, keepdims=True)
    heights = rng.uniform(0.4, size[2] - 0.3, groups)
    level = rng.random() < (0.7 if kind == "boards" else 0.3)
    spots[:, 2] = rng.uniform(0.4, 1.2) + rng.choice([0, 0.15]) * heights if level else heights
    if kind == "boards":
        group = ring(rng.choice([3, 4, 4]), _between(rng, 0.03, 0.06))[None]
    else:
        each = rng.choice([1, 1, 2, 3]) if groups > 4 else rng.integers(2, 5)
        group = rng.uniform(-1, 1, (groups, each, 3)) * _between(rng, 0.03, 0.4)
    microphones = (spots[:, None] + group).reshape(-1, 3)
    places = size / 2 + rng.uniform(-1, 1, (3, 3)) * reach
    places[:, 2] = rng.uniform(0.3 + 0.7 * (kind == "boards"), 2, 3)
    centroid, room = microphones.mean(0), _shoebox(rng, size, surroundings, None)
    return Rig(room, centroid, np.eye(3), microphones - centroid, places - centroid)
