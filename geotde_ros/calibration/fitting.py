"""Calibrates an array from measured arrivals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.calibration.adjustment import locate
from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.calibration.places import merged_places
from geotde_ros.calibration.rig import Rig
from geotde_ros.calibration.selection import Selection, place_errors
from geotde_ros.calibration.sources import SourceModel
from geotde_ros.calibration.turn import Turn, find_turn
from geotde_ros.geometry.array import MicArray
from geotde_ros.support.types import Floats

_NOTABLE_SPEED = 0.03  # less than this share makes no difference to a small array
_FIRST_SOUND = 2.0  # s


@dataclass(frozen=True)
class Talker:
    place: Sequence[float]
    """x, y, z in the microphones' coordinates."""
    span: tuple[float, float] | None = None
    """Seconds of the recording; None for its first sound."""


@dataclass(frozen=True)
class Calibration:
    given: MicArray
    array: MicArray
    parts: frozenset[str]
    """What was fitted; see `Candidate.parts`."""
    position_errors: Floats
    """(M,) metres: the standard error of the fitted part of each position; NaN if unknown."""
    delay_errors: Floats
    """(M,) seconds, likewise."""
    undetermined: int
    """How many combinations of positions and delays the places say too little about."""
    sources: Floats
    """(K, 3) metres from the centroid."""
    pieces: int
    errors_before: Floats
    """(K,) metres by which the arrivals from each place miss the given array."""
    errors_after: Floats
    """The same for an array that was fitted without that place."""
    model: SourceModel
    rig: Rig
    scaled: bool
    """Whether the size was fitted in place of the speed of sound."""
    turn: Turn | None = None

    @property
    def moves(self) -> Floats:
        return self.array.positions - self.given.positions


def calibrate(
    arrivals: Arrivals,
    array: MicArray,
    rate: float,
    half_space: tuple[float, ...] = (),
    *,
    scale: float | None = None,
) -> Calibration:
    """Fit `array` to `arrivals`, keeping its centroid, its turn and its size.

    With `scale`, the speed of sound is kept instead, and the size is fitted from that factor on.
    """
    speed, drawn = array.speed_of_sound, Rig.drawn(array)
    drawn = drawn.changed(positions=(scale or 1) * drawn.positions)
    model, places = (
        SourceModel(drawn.positions, half_space),
        merged_places(arrivals, array, scale or 1),
    )
    selection = Selection(model, places, drawn, speed / rate, scale=scale is not None)
    best, given = selection.best, selection.given
    rig, parts = best.fit.rig, best.parts
    mended = bool(parts & {"positions", "delays"})
    growth = rig.stretch * np.linalg.norm(rig.positions) / np.linalg.norm(drawn.positions)
    slight = abs(growth - 1) < _NOTABLE_SPEED and not model.spread
    explained = np.median(best.errors) < model.tolerance and "body" not in parts
    if ("positions" not in parts and slight) or not (mended or explained):
        rig, parts = rig.changed(positions=drawn.positions, stretch=1.0), parts - {"speed"}
    delays = (
        (rig.offsets - rig.offsets.min()) / speed if "delays" in parts else array.channel_delays
    )
    fitted = MicArray(array.centroid + rig.positions, speed / rig.stretch, delays)

    # A part that was kept is as sure as the freest fit, which found no fault in it, could tell.
    freest = selection.freest.deviations(places) if selection.freest is not given else None
    moved, timed = (
        best.deviations(places) if name in parts else freest for name in ("positions", "delays")
    )
    unknown = np.full(len(array), np.nan)
    timed = freest if "whole samples" in parts else timed
    original = Rig.drawn(array)
    before = place_errors(SourceModel(original.positions, half_space), places, original)
    return Calibration(
        array,
        fitted,
        parts,
        np.linalg.norm(moved.positions, axis=1) if moved else unknown,
        timed.offsets / speed if timed else unknown,
        selection.freest.undetermined,
        best.fit.sources,
        int(places.pieces.sum()),
        before,
        best.errors if mended or "speed" in parts or (scale or 1) != 1 else before,
        model,
        best.fit.rig,
        scale is not None and (scale != 1 or "speed" in parts),
    )


def turned(calibration: Calibration, arrivals: Arrivals, talkers: Sequence[Talker]) -> Calibration:
    """Turn and renumber the fitted array so that `talkers` are heard where they were."""
    array, model, heard, errors = calibration.array, calibration.model, [], []
    for talker in talkers:
        start, end = talker.span or (0.0, arrivals.times.min() + _FIRST_SOUND)
        places = merged_places(
            arrivals.rows((start <= arrivals.times) & (arrivals.times <= end)), array
        )
        if not len(places):
            raise ValueError(f"--talker: there is no clear sound from {start:g} to {end:g} s")
        noise = np.hypot(places.noise, model.floor)
        # The first sound is the first clear one, though a clearer may follow from the next place.
        ranks = noise / places.pieces if talker.span else noise > 3 * noise.min()
        chief = places.rows(np.argsort(ranks, kind="stable")[:1])
        errors.append(np.degrees(np.hypot(chief.noise[0], model.floor) / model.radius))
        heard.append(locate(model, chief, calibration.rig, model.tolerance).sources[0])
    stated = np.array([each.place for each in talkers]) - array.centroid
    if (np.linalg.norm(stated, axis=1) < 0.3).any():
        raise ValueError("--talker must be at least 0.3 m from the middle of the microphones")
    turn = find_turn(model, np.array(heard), stated, np.array(errors))
    positions = array.centroid + (array.positions - array.centroid)[turn.order] @ turn.matrix.T
    return replace(
        calibration,
        array=MicArray(positions, array.speed_of_sound, array.channel_delays[turn.order]),
        position_errors=calibration.position_errors[turn.order],
        delay_errors=calibration.delay_errors[turn.order],
        sources=calibration.sources @ turn.matrix.T,
        turn=turn,
    )
