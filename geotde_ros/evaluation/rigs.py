"""Simulated rigs, sound and faulty, for the benchmark of `check` and `calibrate`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import fftconvolve, resample

from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.calibration.findings import Examination
from geotde_ros.calibration.fitting import Calibration, calibrate
from geotde_ros.calibration.measurement import Measurement
from geotde_ros.calibration.survey import Excerpt, Survey
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import from_angles
from geotde_ros.geometry.shape import flat_side
from geotde_ros.settings import Settings
from geotde_ros.simulation.images import Shoebox
from geotde_ros.simulation.rigs import SPREAD, Random, Rig, random_rig
from geotde_ros.simulation.sounds import Speech, claps
from geotde_ros.support.types import Floats

RATE, SECONDS_A_PLACE = 16_000, 1.25
_T60 = 0.35  # s
_WALL_GAP = 0.3  # m


def plain_rig(rng: Random, microphones: Floats | int, places: int) -> Rig:
    """Put an array amid a room with even walls, or so many microphones along those walls."""
    size = rng.uniform([5.5, 5, 2.8], [8, 6.5, 3.3])
    room, centroid = Shoebox(size, _T60, np.ones((3, 2))), np.append(size[:2] / 2, 1.2)
    if isinstance(microphones, int):
        around = from_angles(360 * (np.arange(microphones) + rng.random()) / microphones, 0)
        spots = size / 2 + (size / 2 - _WALL_GAP) * around / np.abs(around).max(1, keepdims=True)
        spots[:, 2] = rng.uniform(0.5, size[2] - _WALL_GAP, microphones)
        rig = Rig(room, spots.mean(0), np.eye(3), spots - spots.mean(0), np.zeros(0))
        return _with_places_among(rng, rig, places)
    centroid[:2] += rng.uniform(-0.3, 0.3, 2)
    rig = Rig(room, centroid, np.eye(3), microphones - microphones.mean(0), np.zeros(0))
    return _with_places_around(rng, rig, places)


def varied_rig(rng: Random, kind: str, places: int) -> Rig:
    """Return a random array of a kind in `simulation.rigs`, in any room, perhaps over a table."""
    rig = random_rig(rng, kind, str(rng.choice(["room", "room", "dry", "table"])))
    return (_with_places_among if kind in SPREAD else _with_places_around)(rng, rig, places)


def _with_places_around(rng: Random, rig: Rig, count: int) -> Rig:
    side = flat_side(rig.microphones)
    lowest = -25 if side is None and rig.room.table is None else 5
    azimuths = rng.uniform(0, 360) + 360 * np.arange(count) / count
    places = from_angles(azimuths, rng.uniform(lowest, 40, count)) * rng.uniform(1, 2, (count, 1))
    if side is not None:
        places -= 2 * np.minimum(places @ side, 0)[:, None] * side
    inside = np.clip(rig.in_room(places), 0.1, rig.room.size - 0.1)
    return replace(rig, places=(inside - rig.centroid) @ rig.axes.T)


def _with_places_among(rng: Random, rig: Rig, count: int) -> Rig:
    spots = rig.in_room(rig.microphones)[:, :2]
    low, high = np.append(spots.min(0) + 0.5, 1.0), np.append(spots.max(0) - 0.5, 1.9)
    return replace(rig, places=low + (high - low) * rng.random((count, 3)) - rig.centroid)


def walk(rng: Random, rig: Rig, speech: Speech | None, snr: float) -> Floats:
    """Return speech, or else claps, from each of the places in turn."""
    length, microphones = round(SECONDS_A_PLACE * RATE), rig.in_room(rig.microphones)
    body = None if rig.body is None else rig.in_room(rig.body)
    sound = np.zeros((length * len(rig.places), len(microphones)), np.float32)
    for index, place in enumerate(rig.in_room(rig.places)):
        dry = speech.talkers(rng, 1, length, RATE)[0] if speech else claps(rng, length, RATE)
        responses = rig.room.responses(rng, place, microphones, RATE, body=body)
        heard = fftconvolve(dry[:, None], responses, axes=0)[: len(sound) - index * length]
        sound[index * length :][: len(heard)] += heard
    sound = sound + sound.std() * 10 ** (-snr / 20) * rng.normal(size=sound.shape)
    return np.asarray(0.3 * sound / np.abs(sound).max())


def misdrawn(rng: Random, true: Floats, error: float) -> Floats:
    """Add `error` metres to each coordinate; to a flat array's, only in its plane."""
    errors, normal = rng.normal(0, error, true.shape), flat_side(true)
    return true + (errors if normal is None else errors - np.outer(errors @ normal, normal))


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
    names = [f"microphone {each}" for each in channels]
    return Examination(survey, MicArray(drawn), Settings(), names, channels)


def half_late(sound: Floats, samples: int, drift: float = 0.0) -> Floats:
    first, second = np.array_split(sound, 2, axis=1)
    if drift:
        second = resample(second, round(len(sound) * (1 + drift)))[: len(sound)]
    return np.hstack([first, np.roll(second, samples, 0)])


def _swapped(sound: Floats) -> Floats:
    return sound[:, [1, 0, *range(2, sound.shape[1])]]


def _behind_a_mix(sound: Floats) -> Floats:
    return np.column_stack([sound.mean(1), sound, np.zeros(len(sound))])


FAULTS: dict[str, tuple[str, Callable[[Random, Floats, Floats], tuple[Floats, Floats]]]] = {
    "half one sample late": ("delays", lambda _, x, drawn: (half_late(x, 1), drawn)),
    "half on another clock": ("drift", lambda _, x, drawn: (half_late(x, 200, 5e-5), drawn)),
    "positions off by 8 mm": ("positions", lambda r, x, drawn: (x, misdrawn(r, drawn, 0.008))),
    "drawn half the size": ("scale", lambda _, x, drawn: (x, drawn / 2)),
    "drawn twice the size": ("scale", lambda _, x, drawn: (x, drawn * 2)),
    "two channels swapped": ("order", lambda _, x, drawn: (_swapped(x), drawn)),
    "behind a mixed channel": ("channels", lambda _, x, drawn: (_behind_a_mix(x), drawn)),
}
"""The cause that names each fault, and how it changes a recording and its drawing."""
