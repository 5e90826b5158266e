"""How likely a peak is to be a source that sounds now, how far off it is, and which way."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit

from geotde_ros.geometry.region import Region
from geotde_ros.support.network import load_network
from geotde_ros.support.types import Floats
from geotde_ros.tracking.features import Features

CONFIDENCE_NETWORK = Path(__file__).with_name("confidence.json")
BIAS_NETWORK = Path(__file__).with_name("echo_bias.json")
TOLERANCE = 30.0
"""Degrees within which an estimate is right."""


@dataclass(frozen=True)
class Rating:
    point: Floats
    """The peak's, less the bias that echoes give it."""
    confidence: float
    uncertainty: float
    """Degrees."""


def rate(point: Floats, features: Features, region: Region) -> Rating:
    logit, log_error = _mean_outputs(CONFIDENCE_NETWORK, features)
    if has_echo_bias(region):
        [bias] = _mean_outputs(BIAS_NETWORK, features)
        angle = features.off_plane - float(
            bias * bias_scale(features.off_plane, features.correlation)
        )
        point = region.confine(region.at_off_plane(point, min(max(angle, 0.0), math.pi / 2)))
    return Rating(point, float(expit(logit)), math.exp(min(log_error, math.log(TOLERANCE))))


def _mean_outputs(path: Path, features: Features) -> list[float]:
    members = load_network(path, Features._fields)(np.array(features, np.float32)[:, None])
    return (members.sum(0)[:, 0] / len(members)).tolist()


def has_echo_bias(region: Region) -> bool:
    """Echoes shorten the mean delays, which draws a flat array's peak toward its normal."""
    return region.flat and not region.spread


def bias_scale(off_plane: Floats | float, correlation: Floats | float) -> Floats:
    """There is none at the normal, nor for a perfect match, whatever the network says."""
    return np.asarray(np.cos(off_plane) * np.sqrt(np.maximum(1 - correlation, 0)))
