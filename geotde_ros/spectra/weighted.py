"""One frame's weighted bins, which several sources may share out among themselves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geotde_ros.spectra.bin_features import BinFeature
from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weights import likelihood_scale
from geotde_ros.support.products import product
from geotde_ros.support.types import Complexes, Floats, Mask

_OTHERS, _OWN = 0.05, 0.4  # `agreement` up to which a bin is not a source's, and from which it is


@dataclass(frozen=True)
class BinnedFrame:
    """One frame, described bin by bin."""

    phases: Complexes
    """(M, windows, bins) at unit magnitude; 0 in a channel that is left out."""
    used: Mask
    """(M,)"""
    features: Floats
    """(features, windows, bins)"""
    power: Floats
    """(windows, bins): each one's part of the frame's mean square, less the noise's."""
    noise_coherence: Complexes | None
    """(pairs, bins); None while steady sounds count as sources."""
    warm_up: float
    """How much of the noise model's warm-up has passed, up to 1; 2 if steady sounds are kept."""
    alone: bool
    """Whether nothing is known of what came before it."""


class PairProducts:
    """Sums the pairs' phase differences over the windows, as one small matrix product a bin."""

    def __init__(self, stft: Stft, phases: Complexes) -> None:
        self._stft, self._by_bin = stft, np.ascontiguousarray(phases.transpose(2, 0, 1))
        self._adjoint = self._by_bin.conj().transpose(0, 2, 1)

    def sum(self, weights: Floats) -> Complexes:
        """Return (pairs, bins) for (windows, bins) `weights`."""
        matrices = product(self._by_bin * weights.T[:, None, :], self._adjoint)
        return np.ascontiguousarray(matrices[:, self._stft.second, self._stft.first].T)


class WeightedSpectra:
    """Takes the coherence of diffuse echoes and of steady noise out of the cross-spectra."""

    def __init__(self, stft: Stft, bins: BinnedFrame, weights: Floats, echo: Floats) -> None:
        self._stft, self._products = stft, PairProducts(stft, bins.phases)
        self.bins, self.weights, self.echo = bins, weights, echo
        self.levels = bins.features[BinFeature.LEVEL]
        self.microphones = int(np.count_nonzero(bins.used))
        """How many are in use."""
        self.pairs = self.microphones * (self.microphones - 1) // 2
        self.scale = likelihood_scale(self.microphones) / self.pairs
        """From weight × Σρ to a log-likelihood."""
        self.whole = self.cross_spectra(None)

    def cross_spectra(self, mask: Floats | None) -> CrossSpectra:
        """Sum the bins, each with the (windows, bins) share `mask` of its weight."""
        stft, bins = self._stft, self.bins
        weights = self.weights if mask is None else self.weights * mask
        spectra = CrossSpectra.weighted(self._products.sum(weights), weights)
        values = spectra.values
        values.real -= stft.diffuse * (weights * self.echo).sum(0)
        if bins.noise_coherence is not None:
            values -= bins.noise_coherence * spectra.bin_weights
        if self.microphones < len(bins.used):
            values[~(bins.used[stft.first] & bins.used[stft.second])] = 0
        return spectra

    def agreement(self, steering: Complexes) -> Floats:
        """Return how each (window, bin) fits this `Stft.steering`: 0 by chance, and 1 exactly."""
        total, count = np.abs((self.bins.phases * steering[:, None, :]).sum(0)), self.microphones
        return (total * total - count) / (count * (count - 1))


def mask_of(agreement: Floats) -> Floats:
    """Return how far each bin belongs to the source that it agrees with so well."""
    return np.minimum(np.maximum((agreement - _OTHERS) / (_OWN - _OTHERS), 0), 1)
