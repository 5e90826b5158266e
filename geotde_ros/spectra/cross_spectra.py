"""Weighted cross-spectra: all that the search needs to know of the sound."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.support.types import Complexes, Floats


@dataclass(frozen=True)
class CrossSpectra:
    """Sums over windows, so that those of several frames add up."""

    values: Complexes
    """(pairs, bins) weighted phase differences; steered, summed and over `weight`, they give ρ."""
    bin_weights: Floats
    """(bins,) sums of the weights."""
    weight: float
    """Their total."""
    squared_weight: float
    """The sum of the weights' squares, which sets how large ρ gets by chance."""

    @classmethod
    def weighted(cls, values: Complexes, weights: Floats) -> CrossSpectra:
        """Describe `values`, which were summed with these (windows, bins) `weights`."""
        by_bin = weights.sum(0)
        squares = np.einsum("tf,tf->", weights, weights)
        return cls(values, by_bin, float(by_bin.sum()) + 1e-9, float(squares) + 1e-18)

    def plus(self, earlier: CrossSpectra, kept: float) -> CrossSpectra:
        """Add the share `kept` of `earlier`: one step of a recursive average."""
        return CrossSpectra(
            self.values + np.float32(kept) * earlier.values,
            self.bin_weights + np.float32(kept) * earlier.bin_weights,
            self.weight + kept * earlier.weight,
            self.squared_weight + kept * kept * earlier.squared_weight,
        )

    def faded(self, kept: float) -> CrossSpectra:
        share = np.float32(kept)
        weight, squared_weight = kept * self.weight, kept * kept * self.squared_weight
        return CrossSpectra(share * self.values, share * self.bin_weights, weight, squared_weight)

    def shifted(self, factors: Complexes) -> CrossSpectra:
        return replace(self, values=self.values * factors)

    def correlations(self, pair_steering: Complexes) -> Floats:
        """Return each pair's ρ at one point."""
        return (self.values * pair_steering).real.sum(1, dtype=float) / self.weight

    def support(self, pair_steering: Complexes) -> Floats:
        """Return what each bin adds to `weight` × Σρ at one point."""
        return (self.values * pair_steering).sum(0).real
