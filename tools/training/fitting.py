"""Fits a `Network` with PyTorch, and stores it."""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from geotde_ros.support.extras import require
from geotde_ros.support.network import load_network
from geotde_ros.support.types import Floats

torch = require("torch", "training")


class Trainee:
    """A network under training; `sample` is (cases, inputs), which sets the inputs' scale."""

    def __init__(self, sample: Floats, sizes: Sequence[int], members: int = 1) -> None:
        torch.manual_seed(0)
        torch.set_num_threads(1)  # more would sum in an order that varies
        span = np.quantile(sample, [0.0005, 0.9995], axis=0)
        held = np.clip(sample, *span)
        scales = np.array([*span, held.mean(0), held.std(0) + 1e-3], np.float32)
        self._low, self._high, self._mean, self.scale = torch.tensor(scales)[..., None]
        shapes = list(itertools.pairwise([sample.shape[1], *sizes]))
        self.weights = [
            torch.randn(members, out, into) / (1.5 * into) ** 0.5 for into, out in shapes
        ]
        self.biases = [torch.zeros(members, out, 1) for _, out in shapes]

    def __call__(self, inputs: Any) -> Any:
        """Map (inputs, cases), or those of each member, to (members, outputs, cases)."""
        values = (inputs.float().clamp(self._low, self._high) - self._mean) / self.scale
        values = values.expand(len(self.weights[0]), -1, -1)
        for layer, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
            values = torch.baddbmm(biases, weights, values.relu_() if layer else values)
        return values

    def store(self, path: Path, inputs: Sequence[str]) -> None:
        """Write it as `load_network` reads it, with the inputs' scale in the first layer."""
        first = self.weights[0] / self.scale[:, 0]
        fields = {
            "inputs": list(inputs),
            "low": _rounded(self._low),
            "high": _rounded(self._high),
            "weights": [_rounded(each) for each in (first, *self.weights[1:])],
            "biases": [
                _rounded(each) for each in (self.biases[0] - first @ self._mean, *self.biases[1:])
            ],
        }
        lines = [f'"{key}": {json.dumps(value)}' for key, value in fields.items()]
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        load_network.cache_clear()


def fit(
    networks: Sequence[Trainee],
    batches: Sequence[Any],
    loss: Callable[[Any], Any],
    *,
    epochs: int,
    decay: float = 0.0,
) -> None:
    """Minimise `loss` of each batch."""
    tensors = [each.requires_grad_() for net in networks for each in net.weights + net.biases]
    optimizer = torch.optim.AdamW(tensors, weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, 0.01, total_steps=epochs * len(batches), pct_start=0.15
    )
    for epoch in range(epochs):
        total = 0.0
        for index in torch.randperm(len(batches)):
            optimizer.zero_grad()
            value = loss(batches[index])
            value.backward()
            torch.nn.utils.clip_grad_norm_(tensors, 2.0)
            optimizer.step()
            schedule.step()
            total += value.item()
        print(f"epoch {epoch + 1} of {epochs}: loss {total / len(batches):.4f}", flush=True)


def _rounded(tensor: Any) -> Any:
    return tensor.detach().double().numpy().round(5).tolist()
