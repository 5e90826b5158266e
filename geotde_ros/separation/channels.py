"""Which microphones to beamform with."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geotde_ros.support.types import Floats

MOST_MICROPHONES = 8  # the work grows with the cube of their number
_OUTLIER = 1000.0  # in power, either way


def typical_power(powers: Floats) -> Floats:
    """Return each window's median of the (M, windows) `powers`, leaving out silent channels."""
    middle = (len(powers) + (powers == 0).sum(0) - (powers == 0).all(0)) // 2
    return np.sort(powers, 0)[middle, np.arange(powers.shape[1])]


def working_microphones(powers: Floats, faulty: Sequence[int]) -> list[int]:
    """Leave out the `faulty`, and any that is far off the others' power in some window.

    The localizer takes some frames to find a fault; MVDR would favour a silent channel at once.
    """
    typical = typical_power(powers)
    usual = (powers >= typical / _OUTLIER) & (powers <= typical * _OUTLIER)
    trusted = [each for each in range(len(powers)) if each not in faulty]
    return [each for each in trusted if usual[each].all()] or trusted or list(range(len(powers)))


def spread_subset(positions: Floats, microphones: list[int]) -> list[int]:
    """Return the first of `microphones` and then the farthest from those chosen, up to the most."""
    if len(microphones) <= MOST_MICROPHONES:
        return microphones
    points, chosen = positions[microphones], [0]
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    while len(chosen) < MOST_MICROPHONES:
        chosen.append(int(distances[chosen].min(0).argmax()))
    return [microphones[each] for each in sorted(chosen)]
