"""Simulated rigs, sound and faulty, for the benchmark of `check` and `calibrate`."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from scipy.signal import fftconvolve, resample

from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.calibration.findings import Examination
from geotde_ros.calibration.fitting import Calibration, calibrate
from geotde_ros.calibration.measurement import Measurement
from geotde_ros.calibration.survey import Excerpt, Survey
from geotde_ros.evaluation.runner import Plan
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import from_angles
from geotde_ros.geometry.shape import flat_side
from geotde_ros.settings import Settings
from geotde_ros.simulation.rooms import Room
from geotde_ros.simulation.stages import Stage, stage_among
from geotde_ros.support.types import Floats

RATE, SECONDS_A_PLACE = 16_000, 1.25
_T60 = 0.35
Faulty = tuple[Floats, Floats]
"""A recording, and the drawing that comes with it."""


def stage(plan: Plan, name: str, quick: bool) -> Stage:
    """Return an array with places all round it, or for "roomM" M microphones along the walls."""
    rng, count = plan.random("rig", name), 8 if quick else 20
    room = Room(tuple(rng.uniform([5.5, 5, 2.8], [8, 6.5, 3.3])), _T60, RATE, plan.responses)
    if name.startswith("room"):
        return stage_among(rng, room, int(name[4:]), count)
    microphones = plan.microphones(name) - plan.microphones(name).mean(0)
    elevations = rng.uniform(-25 if flat_side(microphones) is None else 5, 40, count)
    toward = from_angles(rng.uniform(0, 360) + 360 * np.arange(count) / count, elevations)
    origin = np.append(np.array(room.size[:2]) / 2 + rng.uniform(-0.3, 0.3, 2), 1.2)
    return Stage(room, origin, microphones, toward * rng.uniform(1, 2, (count, 1)))


def walk(
    plan: Plan, rng: np.random.Generator, stage: Stage, places: Iterable[int], snr: float
) -> Floats:
    """Return speech from each of the places in turn."""
    length, responses = round(SECONDS_A_PLACE * RATE), [stage.responses(each) for each in places]
    sound = np.zeros((length * len(responses) + RATE * 4, len(stage.microphones)), np.float32)
    for index, response in enumerate(responses):
        heard = fftconvolve(plan.speech.talkers(rng, 1, length, RATE).T, response, axes=0)
        sound[index * length :][: len(heard)] += heard
    sound = sound[: length * len(responses)]
    sound = sound + sound.std() * 10 ** (-snr / 20) * rng.normal(size=sound.shape)
    return np.asarray(0.3 * sound / np.abs(sound).max())


def misdrawn(rng: np.random.Generator, true: Floats, error: float, flat: float = 0.5) -> Floats:
    """Add `error` metres to each coordinate; to a flat array's `flat` times that, in its plane."""
    errors, normal = rng.normal(0, error, true.shape), flat_side(true)
    return true + (
        errors if normal is None else flat * (errors - np.outer(errors @ normal, normal))
    )


def shape_error(found: Floats, true: Floats) -> float:
    """Return the root-mean-square millimetres left after the best shift, turn and scaling."""
    found, true = found - found.mean(0), true - true.mean(0)
    left, sizes, right = np.linalg.svd(found.T @ true)
    moved = found @ left @ right * sizes.sum() / (found**2).sum()
    return 1000 * float(np.sqrt(((moved - true) ** 2).sum(1).mean()))


def calibrated(sound: Floats, drawn: Floats, rate: int = RATE) -> tuple[Calibration, Arrivals]:
    array, settings = MicArray(drawn), Settings()
    band = settings.min_frequency, settings.max_frequency
    measurement = Measurement(Excerpt.whole(sound, rate), list(range(len(array))), band, array)
    arrivals = measurement.direct_arrivals(array, refit=True)
    return calibrate(arrivals, array, rate), arrivals


def examined(sound: Floats, drawn: Floats, rate: int = RATE) -> Examination:
    survey, channels = Survey(rate, sound.shape[1]), range(len(drawn))
    for frame in np.array_split(sound, max(1, 10 * len(sound) // rate)):
        survey.add(frame, 0, [])
    return Examination(survey, MicArray(drawn), Settings(), [*map(str, channels)], channels)


def half_late(sound: Floats, samples: int, drift: float = 0.0) -> Floats:
    first, second = np.array_split(sound, 2, axis=1)
    if drift:
        second = resample(second, round(len(sound) * (1 + drift)))[: len(sound)]
    return np.hstack([first, np.roll(second, samples, 0)])


def unchanged(rng: np.random.Generator, sound: Floats, drawn: Floats) -> Faulty:
    return sound, drawn


def _swapped(rng: np.random.Generator, sound: Floats, drawn: Floats) -> Faulty:
    return sound[:, [1, 0, *range(2, len(drawn))]], drawn


def _behind_a_mix(rng: np.random.Generator, sound: Floats, drawn: Floats) -> Faulty:
    return np.column_stack([sound.mean(1), sound, np.zeros(len(sound))]), drawn


FAULTS: dict[
    str, tuple[Callable[[np.random.Generator, Floats, Floats], Faulty], tuple[str, ...]]
] = {
    "half one sample late": (
        lambda _, x, drawn: (half_late(x, 1), drawn),
        ("delays", "some delays"),
    ),
    "half on another clock": (lambda _, x, drawn: (half_late(x, 200, 5e-5), drawn), ("drift",)),
    "positions off by 8 mm": (
        lambda r, x, drawn: (x, misdrawn(r, drawn, 0.008, 1)),
        ("positions",),
    ),
    "drawn half the size": (lambda _, x, drawn: (x, drawn / 2), ("scale",)),
    "drawn twice the size": (lambda _, x, drawn: (x, drawn * 2), ("scale",)),
    "two channels swapped": (_swapped, ("order",)),
    "behind a mixed channel": (_behind_a_mix, ("channels",)),
}
"""How each fault is made, and the causes that name it."""
