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
MEMORY_NETWORK = Path(__file__).with_name("memory.json")
BIAS_NETWORK = Path(__file__).with_name("echo_bias.json")
TOLERANCE = 30.0
"""Degrees within which an estimate is right."""
MEMORY_SIZE = 12
LEAST_UPDATE = 0.03
"""The share of the memory that every frame replaces, so that an hour is like a few seconds."""
CONFIDENCE_INPUTS = (*Features._fields, *(f"memory_{index}" for index in range(MEMORY_SIZE)))


@dataclass(frozen=True)
class Rating:
    point: Floats
    """The peak's, less the bias that echoes give it."""
    confidence: float
    uncertainty: float
    """Degrees."""
    memory: Floats
    """(members, MEMORY_SIZE, 1): what the model keeps of this source's frames so far."""


def rate(point: Floats, features: Features, before: Rating | None, region: Region) -> Rating:
    """`before` is the last rating of the same `Continuity.lineage`."""
    inputs = np.array(features, np.float32)[:, None]
    memory = _updated(0.0 if before is None else before.memory, inputs)
    known = np.concatenate([inputs[None].repeat(len(memory), 0), memory], 1)
    logit, log_error = _mean(load_network(CONFIDENCE_NETWORK, CONFIDENCE_INPUTS)(known))
    if has_echo_bias(region):
        [bias] = _mean(load_network(BIAS_NETWORK, Features._fields)(inputs))
        angle = features.off_plane - float(
            bias * bias_scale(features.off_plane, features.correlation)
        )
        point = region.confine(region.at_off_plane(point, min(max(angle, 0.0), math.pi / 2)))
    uncertainty = math.exp(min(log_error, math.log(TOLERANCE)))
    return Rating(point, float(expit(logit)), uncertainty, memory)


def _updated(memory: Floats | float, inputs: Floats) -> Floats:
    """Recursive averages, for each of which a network gives this frame's value and its share."""
    outputs = load_network(MEMORY_NETWORK, Features._fields)(inputs)
    shares = LEAST_UPDATE + (1 - LEAST_UPDATE) * expit(outputs[:, MEMORY_SIZE:])
    return np.asarray(memory + shares * (np.tanh(outputs[:, :MEMORY_SIZE]) - memory))


def _mean(members: Floats) -> list[float]:
    return (members.sum(0)[:, 0] / len(members)).tolist()


def has_echo_bias(region: Region) -> bool:
    """Echoes shorten the mean delays, which draws a flat array's peak toward its normal."""
    return region.flat and not region.spread


def bias_scale(off_plane: Floats | float, correlation: Floats | float) -> Floats:
    """There is none at the normal, nor for a perfect match, whatever the network says."""
    return np.asarray(np.cos(off_plane) * np.sqrt(np.maximum(1 - correlation, 0)))
