"""The grids from which the paper's local methods start."""

from __future__ import annotations

import itertools

import numpy as np

from geotde_ros.baselines.constraints import Constraints
from geotde_ros.baselines.criterion import PlainCriterion
from geotde_ros.geometry.array import MicArray
from geotde_ros.support.types import Floats

_PAPERS_SIZES = (456, 352)  # it gives no spacing, so the one that comes nearest is taken
_SPARSE_PEAKS = 3


def dense_grids(constraints: Constraints) -> tuple[Floats, Floats]:
    """Return 𝒢_u, an even grid in ℬ, and 𝒢_c, those of its points that have a source.

    With more than four microphones the grid spans three delays, and ℰ = 0 gives the others.
    """
    chosen, grids = constraints.chosen, []
    four = Constraints(MicArray(constraints.array.positions[[0, *(chosen + 1)]]), rate=1.0)
    for steps, shift in itertools.product(np.geomspace(3.0, 40.0, 260), (0.0, 0.25, 0.5)):
        axis = (np.arange(-np.ceil(steps), np.ceil(steps) + 1) + shift) / steps
        cube = (
            np.stack(np.meshgrid(axis, axis, axis), -1).reshape(-1, 3) * constraints.limits[chosen]
        )
        cube = cube[four.bounded(cube)]
        sizes = len(cube), int(four.feasible(cube).sum())
        grids.append((np.abs(np.subtract(sizes, _PAPERS_SIZES)).max(), cube))
        if len(cube) > 1.2 * _PAPERS_SIZES[0]:
            break
    cube = min(grids, key=lambda each: each[0])[1]
    paths = np.zeros((len(cube), len(constraints.limits)))
    paths[:, chosen] = cube
    paths = constraints.completed(paths)
    return paths, paths[constraints.feasible(paths)]


def sparse_grid(criterion: PlainCriterion, constraints: Constraints) -> Floats:
    """Return 𝒢_s: all 27 combinations of the three highest maxima of ρ_{1,m} for M_L's rows."""
    peaks = criterion.peaks(_SPARSE_PEAKS)[:, : len(constraints.limits)]
    paths = np.tile(peaks[0], (_SPARSE_PEAKS**3, 1))
    paths[:, constraints.chosen] = list(itertools.product(*peaks.T[constraints.chosen]))
    return constraints.completed(paths)
