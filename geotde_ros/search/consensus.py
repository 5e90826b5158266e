"""When many places fit almost equally, the middle of them is a better answer than the best."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geotde_ros.support.types import Floats

APART = 2 * math.sin(math.radians(30) / 2)
"""The `Region.separation` from which two places are different answers."""
_CENTRES, _MOST_POINTS = 24, 2000  # these bound the work
_NEGLIGIBLE = -7.0  # log-likelihood
_SHARP = math.cos(math.radians(7))  # a tighter cloud is one peak, which Newton steps place better


@dataclass(frozen=True)
class Consensus:
    point: int
    """The likeliest point of the likeliest cone."""
    direction: Floats | None
    """The cone's mean direction; None if that is as good as the point's own."""
    share: float
    """How much of all likelihood is in the cone."""


def find_consensus(places: Floats, likelihoods: Floats, best: int) -> Consensus:
    """Weigh (3, N) `Region.places` by their log-likelihoods, and prefer the point `best`."""
    likelihoods = likelihoods - likelihoods.max()
    points = np.flatnonzero(likelihoods > _NEGLIGIBLE)
    if len(points) < 2:
        return Consensus(best, None, 1.0)
    points = points[(-likelihoods[points]).argsort()[:_MOST_POINTS]]
    places, odds = places.take(points, 1), np.exp(likelihoods[points])
    running = odds.cumsum()
    # Centres are tried where the likelihood is, the more of them the more there is of it.
    centres = running.searchsorted(np.arange(_CENTRES) * (running[-1] / _CENTRES))
    halves = (places * places).sum(0) / 2
    cones = (places[:, centres].T @ places - halves > halves[centres, None] - APART**2 / 2) * odds
    weights = cones[cones.sum(1).argmax()]
    mass, mean, leader = float(weights.sum()), places @ weights, points[weights.argmax()]
    length = math.hypot(*mean)
    point = best if leader == points[0] else int(leader)
    return Consensus(point, None if length > _SHARP * mass else mean / length, mass / running[-1])
