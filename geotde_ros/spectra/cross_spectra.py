"""Weighted cross-spectra: all that the search needs to know of the sound."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.support.types import Complexes, Floats


@dataclass(frozen=True)
class CrossSpectra:
    """Sums over bins, so that evidence from several frames adds up."""

    cross: Complexes
    """(pairs, bins): the weighted phase differences. Steered, summed and over `mass`, this is ρ."""
    mass: float
    """The sum of the weights."""
    energy: float
    """The sum of their squares, which sets how large ρ gets by chance."""
    moment: float
    """The sum of the weights times their wavenumbers."""

    def plus(self, earlier: CrossSpectra, kept: float) -> CrossSpectra:
        """Add the share `kept` of `earlier`."""
        return CrossSpectra(
            self.cross + np.float32(kept) * earlier.cross,
            self.mass + kept * earlier.mass,
            self.energy + kept * kept * earlier.energy,
            self.moment + kept * earlier.moment,
        )

    def shifted(self, factors: Complexes) -> CrossSpectra:
        return replace(self, cross=self.cross * factors)

    def total(self, pair_steering: Complexes) -> float:
        """Return Σρ at one point."""
        return steered_sum(self.cross, pair_steering) / self.mass

    def sharp_total(self, pair_steering: Complexes, wavenumbers: Floats) -> float:
        """Return Σρ with the weight on high tones; low ones fit a wrong place almost as well."""
        return float(np.add.reduce(self.cross * pair_steering).real @ wavenumbers) / self.moment


def steered_sum(cross: Complexes, pair_steering: Complexes) -> float:
    return float(np.add.reduce(cross * pair_steering, None).real)
