"""A small multilayer perceptron, as tools/training fits and stores it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from geotde_ros.support.products import product
from geotde_ros.support.types import Floats


@dataclass(frozen=True)
class Network:
    low: Floats
    high: Floats
    """(inputs, 1): the span seen in training. Inputs are held to it, so nothing is extrapolated."""
    weights: list[Floats]
    biases: list[Floats]
    """Of each layer, (members, outputs, inputs) and (members, outputs, 1); rectified between."""

    def __call__(self, inputs: Floats) -> Floats:
        """Map (inputs, cases), or a stack of them, to (members, outputs, cases)."""
        values = np.maximum(inputs, self.low, order="C")
        np.minimum(values, self.high, out=values)
        for layer, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            values = product(weights, np.maximum(values, 0, out=values) if layer else values)
            values += biases
        return values


@cache
def load_network(path: Path, inputs: Sequence[str]) -> Network:
    """Read the network at `path`, which must have been fitted to these `inputs`."""
    stored = json.loads(path.read_text())
    if stored["inputs"] != list(inputs):
        raise RuntimeError(f"{path.name} was fitted to other features: run tools/training")
    low, high = np.array([stored["low"], stored["high"]], np.float32)
    weights, biases = (
        [np.array(each, np.float32) for each in stored[key]] for key in ("weights", "biases")
    )
    return Network(low, high, weights, biases)
