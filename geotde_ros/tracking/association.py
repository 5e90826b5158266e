"""Which tracks of different arrays are one source.

Two talkers give two arrays four crossings, of which two are ghosts. A true pair's rays meet in
height too, and its levels rise and fall together.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from geotde_ros.support.types import Floats
from geotde_ros.tracking.height import held_to_height
from geotde_ros.tracking.trace import Trace
from geotde_ros.tracking.triangulation import Bearings, Place, triangulate

_TOGETHER = 0.35  # s for which two tracks must have sounded at once
_SYLLABLE = 0.2  # s; levels so far apart are independent
_LAGS = np.linspace(-0.2, 0.2, 9)  # s; what the time base and the sound's travel leave
_LEVEL_SPREAD = 3.0  # dB between two arrays' levels of one source, apart from a constant
_STEPPED = 3.0  # log-odds against such steps
_OUTLIERS = 0.15  # the share of frames in which another sound spoils a level
_MEETING = 2.0  # log-likelihood ratio of rays that meet exactly
_LEAST_SCORE = 1.0  # of a pair
_MARGIN = 2.0  # by which it must lead any other pairing of its traces

Group = tuple[list[Trace], Place]


def cross(traces: Sequence[Trace], heights: Sequence[float]) -> tuple[Place, float] | None:
    """Return where the traces' latest bearings meet, and the χ² of that; None if nowhere."""
    time = max(each.heard for each in traces)
    fix = triangulate(Bearings([each.bearing_at(time) for each in traces], [1.0] * len(traces)))
    if fix is None or (place := held_to_height(Place(fix.point, fix.covariance), heights)) is None:
        return None
    return place, float((fix.residuals**2).sum())


def level_evidence(first: Trace, second: Trace) -> float:
    """Return the log-likelihood ratio that two traces' levels are one source's.

    It is 0 for steady sounds, and -inf until they have sounded together.
    """
    best, apart = -math.inf, first.times[:, None] - second.times
    for lag in _LAGS:
        shared = np.abs(apart + lag).min(1) <= 0.55 * second.period
        count = int(shared.sum())
        if count < 3 or count * first.period < _TOGETHER:
            continue
        other = np.interp(first.times[shared] + lag, second.times, second.levels)
        own = first.levels[shared]
        share = min(first.period / _SYLLABLE, 1.0)
        by_level = share * _agreement(own - np.median(own - other), other)
        # Changes tell less than levels do, but outlast a step in one array's level.
        by_change = share * _agreement(np.diff(own), np.diff(other)) - _STEPPED
        best = max(best, by_level, by_change if by_change > 0 else -math.inf)
    return best


def _agreement(own: Floats, other: Floats) -> float:
    alike, unlike = _LEVEL_SPREAD**2, _LEVEL_SPREAD**2 + own.var() + other.var()
    ratios = math.sqrt(unlike / alike) * np.exp((own - other) ** 2 * (1 / unlike - 1 / alike) / 2)
    return float(np.log(_OUTLIERS + (1 - _OUTLIERS) * ratios).sum())


def associate(traces: Sequence[Trace], heights: Sequence[float]) -> list[Group]:
    """Return groups of traces, at most one of each array, and their places."""
    scores, places = {}, {}
    for pair in itertools.combinations([each for each in traces if len(each.times) >= 3], 2):
        evidence = level_evidence(*pair) if pair[0].array != pair[1].array else -math.inf
        if evidence > -_MEETING and (crossing := cross(pair, heights)):
            places[pair], scores[pair] = crossing[0], evidence + _MEETING - crossing[1] / 2
    groups: list[Group] = []
    for pair in sorted(scores, key=lambda each: -scores[each]):
        taken = {each for members, _ in groups for each in members} - set(pair)
        rivals = [
            score + _MARGIN
            for other, score in scores.items()
            if len(set(other) & set(pair)) == 1
            and {each.array for each in other} == {each.array for each in pair}
            and not set(other) & taken
        ]
        if scores[pair] >= max([_LEAST_SCORE, *rivals]):
            groups = _joined(groups, (list(pair), places[pair]), heights)
    return groups


def _joined(groups: list[Group], pair: Group, heights: Sequence[float]) -> list[Group]:
    """Add a pair, and merge it with the groups that it touches, if all their rays meet."""
    others = [each for each in groups if not set(each[0]) & set(pair[0])]
    touched = [each for members, _ in groups if set(members) & set(pair[0]) for each in members]
    if not touched:
        return [*groups, pair]
    members = list(dict.fromkeys(touched + pair[0]))
    if len(members) > len({each.array for each in members}):
        return groups
    crossing = cross(members, heights)
    return (
        [*others, (members, crossing[0])] if crossing and crossing[1] < 4 * len(members) else groups
    )
