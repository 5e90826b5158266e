"""A network with one hidden layer, fitted by evaluation/training and stored beside this file."""

from __future__ import annotations

import json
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
    """Inputs are held to the span seen in training, so that nothing is extrapolated."""
    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats

    def __call__(self, inputs: Floats) -> Floats:
        """Map (inputs, cases) to (outputs, cases)."""
        most = MOST_REAL // self.hidden.size
        if inputs.shape[1] > most:
            starts = range(0, inputs.shape[1], most)
            return np.concatenate([self(inputs[:, start : start + most]) for start in starts], 1)
        held = np.maximum(inputs, self.low)
        hidden = self.hidden @ np.minimum(held, self.high, out=held)
        hidden += self.hidden_bias
        return self.output @ np.maximum(hidden, 0, out=hidden) + self.output_bias


@cache
def load_network(path: Path) -> Network:
    stored = json.loads(path.read_text())
    return Network(**{key: np.array(value, np.float32) for key, value in stored.items()})


def sigmoid(logit: Floats | float) -> Floats:
    return np.asarray(1 / (1 + np.exp(-np.maximum(logit, -60))))
