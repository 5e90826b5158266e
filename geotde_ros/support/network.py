"""A small multilayer perceptron, as tools/training fits and stores it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from geotde_ros.support.products import MOST_REAL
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
        """Map (inputs, cases) to (outputs, cases), the mean over the ensemble's members."""
        most = MOST_REAL // max(each[0].size for each in self.weights)
        if inputs.shape[1] > most:
            starts = range(0, inputs.shape[1], most)
            return np.concatenate([self(inputs[:, start : start + most]) for start in starts], 1)
        values = np.minimum(np.maximum(inputs, self.low), self.high)
        for weights, biases in zip(self.weights[:-1], self.biases, strict=False):
            values = weights @ values
            values += biases
            np.maximum(values, 0, out=values)
        return (self.weights[-1] @ values + self.biases[-1]).sum(0) / len(values)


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
