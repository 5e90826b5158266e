"""Frames with a known source, as the fit of the bins' weights needs them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import spread_directions, unit
from geotde_ros.geometry.region import Region
from geotde_ros.settings import Settings
from geotde_ros.simulation.rigs import Random
from geotde_ros.simulation.scenes import Scene
from geotde_ros.simulation.sounds import Speech
from geotde_ros.spectra.front_end import FrontEnd
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import BinnedFrame
from geotde_ros.support.types import Floats
from tools.training import world

_FRAMES, _CUTS = 14, 8
_MOST_MICROPHONES = 4  # of a larger array, so many make the loss
_CANDIDATES = 300
_KEPT = 0.85  # about what the detector keeps from frame to frame


class Example(NamedTuple):
    features: Any
    """(features, frames, bins, windows)"""
    phases: Any
    """(frames, bins, M, windows, real and imaginary)"""
    noise: Any
    """(frames, bins, pairs): the coherence to take away."""
    worth: Any
    """(frames, candidates): the logarithm of how good an answer each is."""
    averaging: Any
    """(frames, frames): how a stream's cross-spectra add up."""
    lags: Any
    """(pairs, candidates): path differences."""
    diffuse: Any
    wavenumbers: Any


def examples(speech: Speech, index: int) -> tuple[Example | None, Example | None]:
    """Return a run of frames from a stream, and some lone cuts, of one scene."""
    rng = np.random.default_rng([1, index])
    rig, rate = world.training_rig(rng)
    scene = world.training_scene(rng, rig, rate, speech, 1, surveyed=True)
    array, power = MicArray(scene.microphones), scene.power[:, 0]
    stft, region = Stft(array, rate, Settings()), Region(array, Settings())
    frames = scene.audio.reshape(len(power), -1, len(array))
    # Frames just after a sound count too: their echoes must do no harm.
    slots = np.flatnonzero(np.maximum(power[1:], power[:-1]) > 0.03) + 1
    if len(slots) < 4:
        return None, None
    slots = slots[rng.integers(max(1, len(slots) - _FRAMES)) * (rng.random() < 0.6) :][:_FRAMES]
    front_end, keep_steady = FrontEnd(stft), rng.random() < 0.1
    stream = [front_end.analyse(frames[slot], keep_steady) for slot in range(slots[-1] + 1)]
    loud = rng.permutation(np.flatnonzero(power > 0.1))[:_CUTS].tolist()
    cuts = {slot: FrontEnd(stft).analyse(world.drowned(rng, frames[slot]), True) for slot in loud}
    return (
        _example(
            rng, scene, stft, region, {int(slot): stream[slot] for slot in slots}, alone=False
        ),
        _example(rng, scene, stft, region, cuts, alone=True),
    )


def _example(
    rng: Random,
    scene: Scene,
    stft: Stft,
    region: Region,
    frames: dict[int, BinnedFrame | None],
    *,
    alone: bool,
) -> Example | None:
    kept = {
        slot: each
        for slot, each in frames.items()
        if each and each.alone == alone and each.used.all()
    }
    if len(kept) < 2:
        return None
    slots, bins = np.array(list(kept)), list(kept.values())
    chosen = np.sort(rng.permutation(len(stft.microphones))[:_MOST_MICROPHONES])
    pairs = np.isin(stft.first, chosen) & np.isin(stft.second, chosen)
    truth = region.fold(scene.positions[slots, 0])
    places, worth = _candidates(rng, region, truth)
    phases = np.array([each.phases[chosen].transpose(2, 0, 1) for each in bins], order="C")
    none = np.zeros(stft.diffuse.shape, np.complex64)
    noise = [none if each.noise_coherence is None else each.noise_coherence for each in bins]
    age, ranges = slots[:, None] - slots, stft.ranges(places).T
    return Example(
        np.array([each.features for each in bins], np.float16).transpose(1, 0, 3, 2).copy(),
        phases[..., None].view(np.float32).astype(np.float16),
        np.array(noise)[:, pairs].transpose(0, 2, 1).copy(),
        worth.astype(np.float32),
        (_KEPT ** np.abs(age) * ((age >= 0) & (truth[:, None] == truth).all(2))).astype(np.float32),
        (ranges[stft.second[pairs]] - ranges[stft.first[pairs]]).astype(np.float32),
        stft.diffuse[pairs].T.copy(),
        stft.wavenumbers,
    )


def _candidates(rng: Random, region: Region, truth: Floats) -> tuple[Floats, Floats]:
    """Return places to choose among, and the logarithm of each one's worth in each frame."""
    distance = np.linalg.norm(truth, axis=1)
    among = region.spread and distance.max() < 2 * region.radius
    if among:
        others = rng.uniform(-1, 1, (_CANDIDATES, 3)) * region.radius * [0.8, 0.8, 0.4]
    else:
        others = distance.mean() * spread_directions(_CANDIDATES)
    ends = np.unique(truth, axis=0)
    # Near misses make a bias of a few degrees count.
    misses = truth[[0, -1], None] + 0.06 * distance[[0, -1], None, None] * spread_directions(4)
    places = region.fold(np.vstack([ends, *misses, others]))
    if among:
        return places, -np.linalg.norm(places - truth[:, None], axis=2) / 0.15
    off = np.linalg.norm(unit(places) - unit(truth)[:, None], axis=2)
    return places, np.logaddexp(-off / 0.02, -0.7 - off / 0.18)
