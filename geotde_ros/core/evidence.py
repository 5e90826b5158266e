"""Weighted cross-spectra: all that the search needs to know of the sound."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.core.types import Complexes, Floats


@dataclass(frozen=True)
class Evidence:
    """Sums over bins, so that evidence from several frames adds up."""

    cross: Complexes
    """(pairs, bins): the weighted phase differences. Steered, summed and over `mass`, this is ρ."""
    mass: float
    """The sum of the weights."""
    energy: float
    """The sum of their squares, which sets how large ρ gets by chance."""
    age: float = 0.0
    """Seconds since the sound that it stands for, on average."""

    def plus(self, earlier: Evidence, kept: float, elapsed: float) -> Evidence:
        """Add the share `kept` of what was known `elapsed` seconds ago."""
        mass = self.mass + kept * earlier.mass
        return Evidence(
            self.cross + np.float32(kept) * earlier.cross,
            mass,
            self.energy + kept * kept * earlier.energy,
            (earlier.age + elapsed) * kept * earlier.mass / mass,
        )

    def shifted(self, factors: Complexes) -> Evidence:
        return replace(self, cross=self.cross * factors)

    def correlations(self, pair_steering: Complexes) -> Floats:
        """Return ρ of each pair at one point."""
        return np.add.reduce((self.cross * pair_steering).real, 1) / self.mass
