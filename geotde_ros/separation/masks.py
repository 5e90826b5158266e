"""Time-frequency masks, from a mixture of complex angular central Gaussians (cACGMM).

Class 0 is whatever no track explains, and is diffuse sound; then comes a class a track.
"""

from __future__ import annotations

import numpy as np

from geotde_ros.separation.hermitian import TINY, mean_diagonal, outer, power, whiten
from geotde_ros.support.types import Complexes, Floats

_DIFFUSE_SHARE = 0.5  # of a source's power, before anything is learnt of it
_ITERATIONS = 3
_LEAST_ACTIVITY = 0.01


def prior_covariances(steering: Complexes, diffuse: Complexes) -> Complexes:
    """Return (entries, classes, bins) from (M, tracks, bins) and the packed diffuse coherence."""
    sources = (1 - _DIFFUSE_SHARE) * outer(steering) + _DIFFUSE_SHARE * diffuse[:, None]
    return np.concatenate([diffuse[:, None], sources], 1)


def posteriors(directions: Complexes, shapes: Complexes) -> tuple[Floats, Floats, Floats]:
    """Return the masks, each class's activity in each window, and the weights of the M-step.

    `directions` are (M, windows, bins) spectra of unit mean power, and `shapes` each class's
    packed matrix B. The results are (windows, classes, bins), the activity with one bin.
    """
    size = len(directions)
    white, pivots = whiten(shapes, directions[:, :, None])
    distances = power(white).sum(0) + 1e-10
    logs = -size * np.log(distances) - 2 * np.log(pivots).sum(0)
    likelihoods = np.exp(np.maximum(logs - logs.max(1, keepdims=True), -30))
    masks = _shares(likelihoods)
    # A talker starts and stops in all bins at once, so the bins share their class weights.
    for _ in range(_ITERATIONS):
        activity = masks.mean(-1, keepdims=True) + _LEAST_ACTIVITY
        masks = _shares(likelihoods * activity)
    return masks, activity, masks * size / (distances * mean_diagonal(shapes, size))


def fixed_posteriors(coherence: Floats, activity: Floats, size: int) -> Floats:
    """Return the tracks' masks where nothing is learnt and diffuse sound is incoherent.

    `coherence` is each delay-and-sum beam's share of the power, (windows, tracks, bins).
    With B = I + r a aᴴ the likelihood has a closed form.
    """
    gain = 1 + size * (1 - _DIFFUSE_SHARE) / _DIFFUSE_SHARE
    likelihoods = activity[:, 1:] / gain * np.exp(-size * np.log(1 - (1 - 1 / gain) * coherence))
    return likelihoods / (activity[:, :1] + likelihoods.sum(1, keepdims=True))


def _shares(values: Floats) -> Floats:
    return values / (values.sum(1, keepdims=True) + TINY)
