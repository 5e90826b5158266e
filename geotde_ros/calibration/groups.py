"""Late channels mostly come as one group: those of one converter, data line or device."""

from __future__ import annotations

import itertools

import numpy as np

from geotde_ros.calibration.sources import SourceModel
from geotde_ros.support.types import Floats, Mask

_MOST_MICROPHONES = 12  # whose every division in two is tried
_MOST_GROUPS = 5


def split_at_gap(values: Floats) -> tuple[Mask, float]:
    """Return which values are above their widest gap, and the step between the two means."""
    ascending = np.sort(values)
    upper = values >= ascending[np.diff(ascending).argmax() + 1]
    return upper, float(values[upper].mean() - values[~upper].mean()) if not upper.all() else 0.0


def late_groups(model: SourceModel, offsets: Floats) -> list[Floats]:
    """Return the likeliest (M,) offsets of two values only that sound like these.

    To a flat array, offsets that grow across it sound like another direction, so any such slope
    may be added.
    """
    count, (upper, step) = len(offsets), split_at_gap(offsets)
    if not model.flat or count > _MOST_MICROPHONES:
        return [upper * step]
    slopes = np.linalg.svd(model.positions, full_matrices=False)[0][:, : 2 - model.line]
    audible = np.eye(count) - 1 / count - slopes @ slopes.T
    groups = np.array(list(itertools.product([0.0, 1.0], repeat=count - 1)))[1:]
    groups = np.pad(groups, ((0, 0), (1, 0)))
    patterns = groups @ audible
    steps = patterns @ offsets / ((patterns**2).sum(1) + 1e-3)
    errors = np.linalg.norm(audible @ offsets - steps[:, None] * patterns, axis=1)
    best = np.argsort(errors + 0.01 * np.abs(steps))[:_MOST_GROUPS]
    others = (each for each in best if steps[each] and np.ptp(groups[each] - (upper ^ upper[0])))
    return [upper * step, *(groups[each] * steps[each] for each in others)]
