"""From the microphones' spectra to each track's: masks, an MVDR beamformer and a post-filter."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.geometry.region import SPREAD_APERTURE
from geotde_ros.separation import hermitian
from geotde_ros.separation.dereverberation import Dereverberation
from geotde_ros.separation.gains import Gains
from geotde_ros.separation.hermitian import TINY, power
from geotde_ros.separation.masks import fixed_posteriors, posteriors, prior_covariances
from geotde_ros.separation.stft import phasors
from geotde_ros.support.types import Complexes, Floats

FLOOR = 0.3
"""The post-filter's least gain, chosen by word errors."""
_ADAPTIVE_BAND = 4000.0  # Hz; above it, delay-and-sum
_MEMORY = 1.0  # s
_MASK_PRIOR, _NOISE_PRIOR = 3.0, 2.0  # how many windows the prior covariances count for
_SENSOR_NOISE = 0.1  # relative to diffuse sound; it stands for wrong positions, gains and baffles
_LOADING = 1e-3


class Beamformer:
    """Holds what is learnt of the sound field at one set of microphones."""

    def __init__(self, positions: Floats, speed_of_sound: float, frequencies: Floats) -> None:
        self._size, self._frequencies = len(positions), frequencies
        self._bins = bins = int((frequencies <= _ADAPTIVE_BAND).sum())
        rows, columns = hermitian.triangle(self._size)
        spacing = np.linalg.norm(positions[rows] - positions[columns], axis=1)
        coherence = np.sinc(2 * np.outer(spacing, frequencies[:bins]) / speed_of_sound)
        coherence[rows == columns] += _SENSOR_NOISE
        self._diffuse = coherence.astype(np.complex64)
        self._dereverberation = Dereverberation(self._size, bins)
        # Across a room, the localizer finds sources whichever way round a microphone is wired.
        self._gains = Gains(self._size, polarity=spacing.max() >= SPREAD_APERTURE)
        self._ids: list[int] = []
        self._shapes: Complexes = np.zeros((len(rows), 1, bins), np.complex64)
        self._covariances: Complexes = np.zeros_like(self._shapes)
        self._level = np.zeros(bins, np.float32)

    def process(
        self, spectra: Complexes, ids: list[int], delays: Floats, seconds: float
    ) -> Complexes:
        """Turn (M, windows, bins), which span `seconds`, into (windows, tracks, bins).

        `delays` are (M, tracks) arrival times after the one at which the voices are wanted.
        """
        self._keep_classes(ids)
        steering, bins = phasors(delays, self._frequencies), self._bins
        factors = self._gains.update(spectra[..., :bins], steering[..., :bins], seconds)
        spectra = spectra * factors[:, None, None]
        low = self._dereverberation.process(spectra[..., :bins], seconds)
        priors = prior_covariances(steering[..., :bins], self._diffuse)
        masks, activity = self._adapt(low, priors, seconds)
        low_beams = self._mvdr(low, steering[..., :bins], priors)

        high = spectra[..., bins:]
        high_beams = (high[:, :, None] * steering[:, None, :, bins:].conj()).mean(0)
        coherence = power(high_beams) / (power(high).mean(0)[:, None] + TINY)
        high_masks = fixed_posteriors(coherence, activity, self._size)

        beams = np.concatenate([low_beams, high_beams], -1)
        gains = np.sqrt(np.concatenate([masks[:, 1:], high_masks], -1))
        return beams * np.maximum(gains, FLOOR)

    def _keep_classes(self, ids: list[int]) -> None:
        """Drop the classes of tracks that ended, and add empty ones for those that began."""
        if ids == self._ids:
            return
        order = [0, *(self._ids.index(each) + 1 if each in self._ids else -1 for each in ids)]
        # The other classes have learnt a newcomer's voice as theirs, and would go on cancelling it.
        kept = -1 not in order
        self._shapes, self._covariances = (
            np.concatenate([kept * each, 0 * each[..., :1, :]], -2).take(order, -2)
            for each in (self._shapes, self._covariances)
        )
        self._ids = ids

    def _adapt(
        self, spectra: Complexes, priors: Complexes, seconds: float
    ) -> tuple[Floats, Floats]:
        """One step of recursive expectation-maximization; return the masks and the activity."""
        magnitudes = np.sqrt(power(spectra).mean(0) + TINY)
        directions = spectra * (1 / magnitudes)
        masks, activity, weights = posteriors(directions, self._shapes + _MASK_PRIOR * priors)
        weights[:, 0] = 0  # class 0 stays diffuse, or it would learn the echoes and then the talker
        products, kept = hermitian.outer(directions), math.exp(-seconds / _MEMORY)
        self._shapes = kept * self._shapes + hermitian.weighted_sums(products, weights)
        # Weighted by magnitude, not by power, so that a few loud windows do not decide.
        heard = hermitian.weighted_sums(products, masks * magnitudes[:, None])
        self._covariances = kept * self._covariances + heard
        self._level = kept * self._level + (1 - kept) * magnitudes.mean(0)
        return masks, activity

    def _mvdr(self, spectra: Complexes, steering: Complexes, priors: Complexes) -> Complexes:
        """Return aᴴN⁻¹y / aᴴN⁻¹a, where N is the covariance of all classes but the track's own."""
        classes = self._covariances * (1 / self._level) + _NOISE_PRIOR * priors
        noise = classes.sum(1, keepdims=True) - classes[:, 1:]
        loading = _LOADING * hermitian.mean_diagonal(noise, self._size)
        noise[hermitian.diagonal(self._size)] += loading
        heard = spectra[:, :, None].repeat(steering.shape[1], 2)
        white = hermitian.whiten(noise, np.concatenate([steering[:, None], heard], 1))[0]
        responses = (white[:, :1].conj() * white).sum(0)
        return responses[1:] * (1 / responses[0].real)
