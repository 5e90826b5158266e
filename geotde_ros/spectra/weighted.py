"""One frame's weighted bins, which several sources may share out among themselves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.noise import NoiseModel
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.tones import Ringing
from geotde_ros.spectra.weights import bin_weights
from geotde_ros.support.products import product
from geotde_ros.support.types import Complexes, Floats, Mask

_UNCLAIMED, _CLAIMED = 0.15, 0.5  # agreement with a source, where 0 is chance and 1 exact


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
    """(bins,) mean power."""
    alone: bool
    """Whether nothing is known of what came before it."""
    ringing: Ringing | None
    own_power: Floats
    """(windows, bins): each one's part of the frame's mean square, less the noise."""


class WeightedSpectra:
    """Takes out the coherence of diffuse echoes, and that of `background`, which learns here."""

    def __init__(self, stft: Stft, hearing: BinnedFrame, background: NoiseModel | None) -> None:
        self._stft, self._phases = stft, hearing.phases
        self._by_bin = np.ascontiguousarray(hearing.phases.transpose(2, 0, 1))
        self._adjoint = self._by_bin.conj().transpose(0, 2, 1)
        self.own_power = hearing.own_power
        self.microphones = int(np.count_nonzero(hearing.used))
        """How many are in use."""
        self.pairs = hearing.used[stft.first] & hearing.used[stft.second]
        self.levels = hearing.features[0]
        """(windows, bins): the logarithm of the power over the noise floor."""
        self.weights, self._echo = bin_weights(hearing.features, alone=hearing.alone)
        self.ringing = hearing.ringing
        if self.ringing is not None:
            self.ringing.reweigh(self.weights, self._echo)
        self._steady: Complexes | None = None
        self.warming_up = background is not None and not background.learnt
        self.quiet = False
        """Whether nothing rises above the background."""

        cross, masses = self._cross(self.weights), np.add.reduce(self.weights)
        if background is not None:
            quiet = background.learn(hearing.power, cross / (masses + 1e-20))
            if background.learnt:
                self._steady = background.coherence * background.share(hearing.power)
                self.quiet = quiet
        self.whole = self._evidence(cross, self.weights)
        self.steady = None if self._steady is None else self._steady * masses
        """(pairs, bins): what was put down to the background, and is missing from `whole`."""

    def evidence(self, share: Floats) -> CrossSpectra:
        """Sum the bins, each with the (windows, bins) `share` of its weight."""
        weights = self.weights * share
        return self._evidence(self._cross(weights), weights)

    def claim(self, point: Floats) -> Floats:
        """Return how far each (window, bin) belongs to a source at `point`, from 0 to 1."""
        steering, count = self._stft.steering(self._stft.ranges(point)), self.microphones
        total = np.abs(np.add.reduce(self._phases * steering[:, None, :]))
        agreement = (total * total - count) / (count * (count - 1))
        return np.minimum(np.maximum((agreement - _UNCLAIMED) / (_CLAIMED - _UNCLAIMED), 0), 1)

    def cross_spectra(self, weights: Floats) -> Complexes:
        """Return the (pairs, bins) weighted sums of phase differences, with nothing taken out."""
        matrices = product(self._by_bin * weights.T[:, None, :], self._adjoint)
        return np.ascontiguousarray(matrices[:, self._stft.second, self._stft.first].T)

    def _cross(self, weights: Floats) -> Complexes:
        cross = self.cross_spectra(weights)
        cross.real -= self._stft.diffuse * np.add.reduce(weights * self._echo)
        return cross

    def _evidence(self, cross: Complexes, weights: Floats) -> CrossSpectra:
        masses = np.add.reduce(weights)
        if self._steady is not None:
            cross -= self._steady * masses
        if self.microphones < len(self._phases):
            cross[~self.pairs] = 0
        energy = np.einsum("tf,tf->", weights, weights)
        moment = float(masses @ self._stft.wavenumbers)
        return CrossSpectra(
            cross, sum(masses.tolist()) + 1e-9, float(energy) + 1e-18, moment + 1e-9
        )
