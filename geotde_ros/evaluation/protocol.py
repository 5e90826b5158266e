"""The paper's protocol: 100 ms cuts of speech from 189 directions, at five T60 and three SNR."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy.signal import fftconvolve

from geotde_ros.evaluation.contenders import Contender, contender
from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.geometry.directions import angle_between, from_angles
from geotde_ros.geometry.shape import flat_side
from geotde_ros.simulation.arrays import PAPER_MICROPHONES
from geotde_ros.simulation.rooms import Room
from geotde_ros.simulation.scenes import SPEAKING, slot_length, with_noise
from geotde_ros.support.types import Floats

RATE = 16_000
SNRS, T60S = (0, -5, -10), (0.0, 0.1, 0.2, 0.4, 0.6)
CELLS = tuple(itertools.product(SNRS, T60S))
DIRECTIONS = from_angles(*np.meshgrid(np.linspace(-160, 160, 21), np.linspace(-60, 60, 9))).reshape(
    -1, 3
)
INLIER = 30.0  # degrees
_CENTRE, _RANGE = PAPER_MICROPHONES.mean(0), 1.7


def microphones(plan: Plan) -> Floats:
    """Return the array where the paper has its own, in a room of 4 × 4 × 4 m."""
    centred = plan.microphones(*plan.arrays("tetra4"))
    centred = centred - centred.mean(0)
    if np.linalg.norm(centred, axis=1).max() > 1.2:
        raise ValueError("the array does not fit inside the protocol's sphere of sources, 1.7 m")
    return centred + _CENTRE


def directions(plan: Plan) -> list[int]:
    side = flat_side(microphones(plan))
    chosen = [i for i, each in enumerate(DIRECTIONS) if side is None or each @ side > -1e-9]
    return chosen[3 :: len(chosen) // 5 + 1] if plan.quick else chosen


def responses(plan: Plan, direction: int, t60: float) -> Floats:
    room = Room((4.0, 4.0, 4.0), t60, RATE, plan.responses)
    return room.responses(_CENTRE + _RANGE * DIRECTIONS[direction], microphones(plan))


def cuts(plan: Plan, direction: int, trials: int) -> Iterator[Floats]:
    """Yield `trials` frames for each of the CELLS; every method gets the same."""
    length = slot_length(RATE)
    for snr, t60 in CELLS:
        room = responses(plan, direction, t60)
        arrival = int(np.abs(room[:, 0]).argmax())
        for trial in range(trials):
            rng = plan.random("cut", direction, snr, t60, trial)
            while True:
                voice = plan.speech.talkers(rng, 1, len(room) + length - 1, RATE)[0]
                if np.mean(voice[-length - arrival : -arrival] ** 2) >= SPEAKING:
                    break
            yield with_noise(rng, fftconvolve(voice[:, None], room, "valid", axes=0), snr)


def run(plan: Plan, trials: dict[str, int]) -> dict[str, tuple[Floats, Floats]]:
    """Return each method's errors, (cells, directions, trials), and its CPU seconds a cut."""
    chosen = directions(plan)
    run_jobs(plan, _simulate_rooms, [(direction,) for direction in chosen])
    cases = [(name, direction, count) for name, count in trials.items() for direction in chosen]
    done = iter(run_jobs(plan, _localize_cuts, cases))
    results = {}
    for name, count in trials.items():
        errors, seconds = np.array([next(done) for _ in chosen]).transpose(2, 0, 1)
        results[name] = errors.reshape(-1, len(CELLS), count).swapaxes(0, 1), seconds.ravel()
    return results


def _simulate_rooms(plan: Plan, direction: int) -> None:
    for t60 in T60S:
        responses(plan, direction, t60)


@cache
def _contender(plan: Plan, name: str) -> Contender:
    return contender(name, microphones(plan), RATE)


def _localize_cuts(plan: Plan, name: str, direction: int, trials: int) -> list[Any]:
    locate, rows = _contender(plan, name), []
    for frame in list(cuts(plan, direction, trials)):
        start = time.process_time()
        found = locate(frame)
        seconds = time.process_time() - start
        error = 180.0 if found is None else float(angle_between(found, DIRECTIONS[direction]))
        rows.append([error, seconds])
    return rows
