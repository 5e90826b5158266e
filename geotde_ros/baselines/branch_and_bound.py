"""bnb-paper: Algorithms 1 and 2 as printed, with each list of cubes held in an array."""

from __future__ import annotations

import itertools

import numpy as np

from geotde_ros.baselines.constraints import Constraints
from geotde_ros.baselines.criterion import PlainCriterion
from geotde_ros.support.types import Floats

_PAIRS = 1000
_FINAL_SIDE = 0.25  # samples
_MOST_LEAVES = 2e9  # of that size in ℬ; past this, too few can be discarded in time
_MOST_CUBES = 400_000  # bounded at once
_MOST_RUNS = 20
_CHUNK = 20_000


class PaperSearch:
    def __init__(self, constraints: Constraints) -> None:
        self._constraints, dimensions = constraints, len(constraints.limits)
        self._side = 2 * float(constraints.limits.max())
        self._depth = max(1, int(np.ceil(np.log2(self._side / (_FINAL_SIDE * constraints.sample)))))
        leaves = 2.0 ** (self._depth * dimensions)
        if leaves > _MOST_LEAVES:
            raise ValueError(
                f"this array is too large for bnb-paper: its {dimensions} delays make {leaves:.0e} "
                f"cubes at this rate, and the limit is {_MOST_LEAVES:.0e}; use bnb"
            )
        self._corners = np.array(list(itertools.product([-0.25, 0.25], repeat=dimensions)))
        rng, points = np.random.default_rng(0), np.zeros((0, dimensions))
        while len(points) < 2 * _PAIRS:
            drawn = constraints.completed(
                rng.uniform(-1, 1, (20_000, dimensions)) * constraints.limits
            )
            points = np.vstack([points, drawn[constraints.feasible(drawn)]])
        self._pairs = points[: 2 * _PAIRS].reshape(2, _PAIRS, -1)

    def lipschitz(self, criterion: PlainCriterion) -> float:
        """L: the greatest slope of J between the random pairs. An estimate, not a bound."""
        rise = np.abs(np.subtract(*criterion.cost(self._pairs)))
        return float((rise / np.linalg.norm(np.subtract(*self._pairs), axis=1)).max())

    def search(self, criterion: PlainCriterion) -> tuple[Floats, bool]:
        """Return the best feasible centre, and whether a cap on the work was hit."""
        slope, capped = self.lipschitz(criterion), False
        # A cube is a row: its centre, then how often it has been halved.
        potential = np.zeros((1, self._corners.shape[1] + 1))
        for _ in range(_MOST_RUNS):
            discarded = []
            while True:
                potential = self._branch(potential)
                parts = np.array_split(potential[:, :-1], 1 + len(potential) // _CHUNK)
                costs = np.concatenate([criterion.cost(part) for part in parts])
                margins = slope * self._side / 2 ** potential[:, -1]
                lower = costs - margins
                kept = lower <= (costs + margins).min()
                done = potential[kept, -1].min() == self._depth
                if not done and kept.sum() > (most := _MOST_CUBES // len(self._corners)):
                    kept[np.argsort(lower)[most:]], capped = False, True
                discarded.append(potential[~kept])
                potential, costs = potential[kept], costs[kept]
                if done:
                    break
            feasible = self._constraints.feasible(potential[:, :-1])
            best = potential[(costs + 10.0 * ~feasible).argmin(), :-1]
            potential = np.vstack(discarded)
            if feasible.any() or not len(potential):
                return best, capped
            if len(potential) > _MOST_CUBES:
                break
        return best, True

    def _branch(self, cubes: Floats) -> Floats:
        """Split every cube that is not yet of the final size into 2^(M-1)."""
        large = cubes[:, -1] < self._depth
        sides = self._side / 2 ** cubes[large, -1, None, None]
        children = np.repeat(cubes[large, None], len(self._corners), 1)
        children[..., :-1] += sides * self._corners
        children[..., -1] += 1
        return np.vstack([cubes[~large], children.reshape(-1, cubes.shape[1])])
