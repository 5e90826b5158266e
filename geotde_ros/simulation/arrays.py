"""The arrays that the benchmarks use, centred on the origin."""

from __future__ import annotations

import itertools

import numpy as np

from geotde_ros.geometry.directions import from_angles, spread_directions
from geotde_ros.support.types import Floats

PAPER_MICROPHONES = np.array([[2, 2.1, 1.83], [1.8, 2.1, 1.83], [1.9, 2.2, 1.97], [1.9, 2, 1.97]])


def ring(count: int, radius: float) -> Floats:
    return radius * from_angles(360.0 * (np.arange(count) + 0.5) / count, 0.0)


ARRAYS: dict[str, Floats] = {
    "tetra4": PAPER_MICROPHONES - PAPER_MICROPHONES.mean(0),
    "ball6": 0.12 * np.vstack([np.eye(3), -np.eye(3)]),
    "cube8": 0.05 * np.array(list(itertools.product([-1.0, 1.0], repeat=3))),
    "ball16": 0.15 * spread_directions(16),
    "ball32": 0.1 * spread_directions(32),
    "board3": ring(3, 0.05),
    "board4": ring(4, 0.0323),
    "board6": ring(6, 0.0465),
    "pair2": ring(2, 0.03),
    "line4": np.outer([-0.03, -0.01, 0.01, 0.03], [0, 1, 0]),
    "kinect4": np.outer([0.113, -0.036, -0.076, -0.113], [0, 1, 0]),
    "head4": 0.08 / np.sqrt(3) * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]),
    "head8": 0.09 * spread_directions(8),
    "body8": np.array([0.4, 0.3, 0.35]) * spread_directions(8),
}
RIGID = ("head4", "head8")
"""These sit on a rigid sphere; the others are in free air."""
