"""Fits confidence and angular uncertainty to how the detector really fares."""

from __future__ import annotations

import multiprocessing
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geotde_ros.estimator import Estimator
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between
from geotde_ros.geometry.region import Region
from geotde_ros.settings import Settings
from geotde_ros.simulation import scenes
from geotde_ros.simulation.sounds import Speech
from geotde_ros.support.types import Floats
from geotde_ros.tracking.confidence import NETWORK
from geotde_ros.tracking.detector import Detection
from tools.training import examples
from tools.training.fitting import Trainee, mean_network, store, torch

_MEMBERS = 4
_SILENT = 0.003  # share of its mean power below which a source is not sounding
_Row = tuple[Floats, float]  # a peak's features and its error in degrees, 180 if there is no source


def train_trust(speech: Speech, cache: Path) -> None:
    """The present network decides which sources hold their bins, so a second run may gain."""
    with multiprocessing.Pool() as pool:
        parts = pool.map(partial(_rows, speech, cache), range(examples.STAGES), chunksize=2)
    fit(np.vstack(parts))


def fit(rows: Floats) -> None:
    """Single fits agree on simulated rooms but not on real ones, so several are averaged."""
    store(NETWORK, mean_network([_fitted(rows, seed) for seed in range(_MEMBERS)]))


def _fitted(rows: Floats, seed: int) -> dict[str, Floats]:
    network = Trainee(rows[:, :-1], hidden=40, outputs=2, seed=seed)
    shuffled = torch.tensor(np.random.default_rng(0).permutation(rows)).float()

    def loss(batch: Any) -> Any:
        logit, log_error = network(batch[:, :-1]).T
        error, right = batch[:, -1], (batch[:, -1] < 30).float()
        surprise = torch.nn.functional.binary_cross_entropy_with_logits(logit, right)
        spread = right * ((error**2 + 0.04) * (-2 * log_error).exp() / 2 + log_error)
        return surprise + 0.1 * spread.mean()

    network.fit(shuffled.split(512), loss, epochs=25, decay=0.02)
    return network.arrays()


def _rows(speech: Speech, cache: Path, index: int) -> Floats:
    rng = np.random.default_rng([2, index])
    stage = examples.training_stage(index, cache)
    settings = Settings()
    if rng.random() < 0.15:
        band = {"min_frequency": rng.uniform(50, 800), "max_frequency": rng.uniform(1500, 6000)}
        settings = settings.changed(**band, frame_duration=rng.choice([0.07, 0.1, 0.2]))
    array = MicArray(examples.misplaced(rng, stage.microphones))
    estimator, region = Estimator(array, stage.room.rate, settings), Region(array, settings)
    plays = [(examples.training_scene(rng, stage, speech), 1) for _ in range(4)]
    plays += [(examples.training_scene(rng, stage, speech), 3)]
    plays += [(examples.echo_scene(rng, stage, speech), 3)]
    plays += (
        [] if stage.rigid or region.spread else [(examples.circling_scene(rng, stage, speech), 1)]
    )
    plays += [
        (examples.training_scene(rng, stage, speech, n), rng.choice([2, 3])) for n in (2, 2, 3)
    ]
    plays += [(examples.empty_scene(rng, stage), 1) for _ in range(2)]
    rng.shuffle(plays)
    rows: list[_Row] = []
    for scene, sources in plays[:: 1 + (len(array) > 12)]:
        scene = replace(scene, positions=scene.positions - array.centroid)
        if region.spread:
            scene = replace(scene, audio=examples.as_installed(rng, scene.audio))
        elif len(array) >= 6 and rng.random() < 0.12:
            scene = replace(scene, audio=examples.with_odd_channel(rng, scene.audio))
        steady = bool(rng.random() < 0.1)
        chosen = settings.changed(max_sources=sources, keep_steady_sources=steady)
        rows += _stream(estimator, chosen, scene)
        rows += _cuts(rng, estimator, settings, scene) if sources == 1 else []
    return np.array([[*features, error] for features, error in rows], np.float32)


def _stream(estimator: Estimator, settings: Settings, scene: scenes.Scene) -> Iterator[_Row]:
    memory, length = estimator.new_memory(), estimator.stft.frame_length
    for start in range(0, len(scene.audio) - length + 1, length):
        estimator.step(memory, start, scene.audio[start : start + length], None, settings)
        steady = settings.keep_steady_sources
        fan = steady or not (memory.listener.background.learnt or scene.faint_fan)
        yield from _labelled(memory.detections, scene, start, length, fan=fan)


def _cuts(
    rng: np.random.Generator, estimator: Estimator, settings: Settings, scene: scenes.Scene
) -> Iterator[_Row]:
    for _ in range(len(scene.power) // 3):
        duration = scenes.SLOT if rng.random() < 0.75 else 0.03 * 30 ** rng.random()
        length = max(round(duration * scene.rate), estimator.stft.window_length)
        start, memory = int(rng.integers(len(scene.audio) - length)), estimator.new_memory()
        cut = scene.audio[start : start + length]
        estimator.alone(examples.drowned(rng, cut) if rng.random() < 0.5 else cut, settings, memory)
        yield from _labelled(memory.detections, scene, start, length, fan=True)


def _labelled(
    found: list[Detection], scene: scenes.Scene, start: int, length: int, *, fan: bool
) -> Iterator[_Row]:
    """Each source makes one peak right; with `fan`, the scene's fan counts as a source."""
    slot = scenes.slot_length(scene.rate)
    slots = slice(start // slot, -(-(start + length) // slot))
    # Sound takes a moment to arrive, and an ear a moment to notice that it has stopped.
    power = scene.power[max(slots.start - 1, 0) : slots.stop].max(0)
    sources = [scene.positions[slots, each] for each in np.flatnonzero(power > _SILENT)]
    if scene.fan is not None and fan:
        sources.append(scene.fan[None])
    for each in found:
        errors = [angle_between(each.peak.point, places).min() for places in sources]
        error = min(errors, default=180.0)
        if error < 30:
            del sources[errors.index(error)]
        if each.trust.confidence > 0:  # the others were decided without the network
            yield each.trust.features, error
