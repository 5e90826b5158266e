"""How much each time-frequency bin is to be believed: above the noise, and ahead of its echoes.

Another weighting, such as PHAT's ones or a voice detector's mask, goes into `bin_weights`.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from geotde_ros.spectra.bin_features import PEDESTAL, BinFeature
from geotde_ros.support.network import load_network
from geotde_ros.support.types import Floats

STREAM_NETWORK = Path(__file__).with_name("stream_weights.json")
CUT_NETWORK = Path(__file__).with_name("cut_weights.json")
INPUTS = tuple(each.name.lower() for each in BinFeature)


def bin_weights(features: Floats, *, alone: bool) -> tuple[Floats, Floats]:
    """Return each (window, bin)'s weight, and the share of it that is diffuse echo, 0 to 1.

    A frame is `alone` if nothing is known of what came before it.
    """
    network = load_network(CUT_NETWORK if alone else STREAM_NETWORK, INPUTS)
    logits = network(features.transpose(1, 0, 2)).transpose(1, 0, 2)
    weights, echo = ceilings(features) / (1 + np.exp(-np.maximum(logits, -30)))
    return weights, echo


def ceilings(features: Floats) -> Floats:
    """Return what physics allows of the two, whatever the network says.

    An empty bin has no weight, and one that agrees with its neighbours in time has no echo.
    """
    allowed = np.exp(features[[BinFeature.LEVEL, BinFeature.INCOHERENCE]])
    allowed[0] -= 0.999 * PEDESTAL
    return np.minimum(allowed, 1, out=allowed)


def likelihood_scale(microphones: int) -> float:
    """Return the log-likelihood for a unit of weight × ρ; the networks are fitted to make it so."""
    return float(4.0 * (microphones / 4) ** 0.7)
