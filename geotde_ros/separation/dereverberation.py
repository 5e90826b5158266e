"""Takes out the echoes that earlier windows predict: weighted prediction error (WPE)."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.separation.hermitian import TINY, diagonal, mean_diagonal, outer, power, whiten
from geotde_ros.support.types import Complexes

_PREDICTORS = 8  # the microphones one window back, then two windows back, and so on
_MEMORY = 2.0  # s
_LOADING, _LEAST_LOADING = 0.01, 0.1
_DECAY = 0.01  # the least power expected of a window, as a share of those before it


class Dereverberation:
    """Recursive least squares in each bin, weighted by the inverse of each window's power."""

    def __init__(self, microphones: int, bins: int) -> None:
        self._past = np.zeros((microphones, -(-_PREDICTORS // microphones), bins), np.complex64)
        self._covariance = outer(np.zeros((_PREDICTORS, bins), np.complex64))
        self._correlation = np.zeros((_PREDICTORS, microphones, bins), np.complex64)

    def process(self, spectra: Complexes, seconds: float) -> Complexes:
        """Return (M, windows, bins) `spectra`, which span `seconds`, less their prediction."""
        microphones, lags = self._past.shape[:2]
        both = np.concatenate([self._past, spectra], 1)
        self._past = both[:, -lags:]
        earlier = np.concatenate([both[:, lags - lag : -lag] for lag in range(1, lags + 1)])
        earlier = earlier[:_PREDICTORS]

        variance = power(spectra).mean(0) + _DECAY * power(earlier).mean(0) + TINY
        weights = (variance**-0.5).astype(np.complex64)
        inputs, targets = earlier * weights, (spectra * weights).conj()
        kept = math.exp(-seconds / _MEMORY)
        self._covariance = kept * self._covariance + outer(inputs).sum(1)
        self._correlation = kept * self._correlation + (inputs[:, None] * targets).sum(2)

        loaded = self._covariance.copy()
        loading = _LOADING * mean_diagonal(loaded, _PREDICTORS) + _LEAST_LOADING
        loaded[diagonal(_PREDICTORS)] += loading
        white = whiten(loaded, np.concatenate([self._correlation, earlier], 1))[0]
        filters, earlier = white[:, :microphones].conj(), white[:, microphones:]
        return spectra - (filters[:, :, None] * earlier[:, None]).sum(0)
