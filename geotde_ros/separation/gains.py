"""Makes the microphones alike, since MVDR cancels a source that does not fit its steering."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.separation.hermitian import TINY
from geotde_ros.support.products import leading_eigenvector
from geotde_ros.support.types import Complexes, Floats

_MEMORY = 10.0  # s
_LARGEST = 3.0  # correction either way; more would raise a dead channel's hiss


class Gains:
    """Evens out the long-term levels; with `polarity`, also turns round what is wired backward."""

    def __init__(self, microphones: int, *, polarity: bool) -> None:
        self._polarity = polarity
        self._levels, self._signs = np.zeros(microphones), np.ones(microphones)
        self._agreement = np.zeros((microphones, microphones))

    def update(self, spectra: Complexes, steering: Complexes, seconds: float) -> Floats:
        """Take (M, windows, bins) and (M, tracks, bins); return each microphone's factor."""
        magnitudes, kept = np.abs(spectra) + TINY, math.exp(-seconds / _MEMORY)
        self._levels = kept * self._levels + magnitudes.sum((1, 2))
        if self._polarity and steering.size:
            # The signs that give the tracks the most steered power, with phases only.
            aligned = (spectra / magnitudes)[:, :, None] * steering[:, None].conj()
            aligned = aligned.reshape(len(spectra), -1)
            parts = np.hstack([aligned.real, aligned.imag])
            self._agreement = kept * self._agreement + np.einsum("mk,nk->mn", parts, parts)
            leading = leading_eigenvector(self._agreement)
            self._signs = np.copysign(1, leading * (leading @ self._signs))
        factors = np.clip(np.median(self._levels) / self._levels, 1 / _LARGEST, _LARGEST)
        return (self._signs * factors).astype(np.float32)
