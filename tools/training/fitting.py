"""Fits a `Network` with PyTorch and stores it in core/."""

from __future__ import annotations

import json
import sys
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

    def __init__(self, sample: Floats, hidden: int, outputs: int, seed: int = 0) -> None:
        torch.manual_seed(seed)
        torch.set_num_threads(1)
        span = np.quantile(sample, [0.0005, 0.9995], axis=0)
        self._low, self._high = torch.tensor(span, dtype=torch.float32)
        held = np.clip(sample, *span)
        self._mean, self._scale = torch.tensor(np.array([held.mean(0), held.std(0) + 1e-3])).float()
        self._first = torch.nn.Linear(sample.shape[1], hidden)
        self._second = torch.nn.Linear(hidden, outputs)

    def __call__(self, inputs: Any) -> Any:
        """Map (..., inputs) to (..., outputs)."""
        scaled = (inputs.float().clamp(self._low, self._high) - self._mean) / self._scale
        return self._second(self._first(scaled).relu())

    def fit(
        self,
        batches: Sequence[Any],
        loss: Callable[[Any], Any],
        *,
        epochs: int,
        decay: float = 0.0,
    ) -> None:
        """Minimise `loss` of each batch."""
        tensors = [*self._first.parameters(), *self._second.parameters()]
        optimizer = torch.optim.AdamW(tensors, weight_decay=decay)
        steps = epochs * len(batches)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.015, total_steps=steps)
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
            print(f"epoch {epoch + 1}: loss {total / len(batches):.4f}", file=sys.stderr)

    def arrays(self, output_offset: float = 0.0) -> dict[str, Floats]:
        """Return the fields of its `Network`."""
        hidden = self._first.weight / self._scale
        tensors = {
            "low": self._low[:, None],
            "high": self._high[:, None],
            "hidden": hidden,
            "hidden_bias": (self._first.bias - hidden @ self._mean)[:, None],
            "output": self._second.weight,
            "output_bias": self._second.bias[:, None] + output_offset,
        }
        return {key: value.detach().double().numpy() for key, value in tensors.items()}


def mean_network(members: Sequence[dict[str, Floats]]) -> dict[str, Floats]:
    """Return one wide network whose output is the mean of theirs."""
    return {
        **members[0],
        "hidden": np.vstack([each["hidden"] for each in members]),
        "hidden_bias": np.vstack([each["hidden_bias"] for each in members]),
        "output": np.hstack([each["output"] for each in members]) / len(members),
        "output_bias": np.mean([each["output_bias"] for each in members], 0),
    }


def store(path: Path, arrays: dict[str, Floats]) -> None:
    lines = [f'"{key}": {json.dumps(value.round(5).tolist())}' for key, value in arrays.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    load_network.cache_clear()
