"""Tells what a calibration changed, what it could not tell, and where to stand next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from geotde_ros.calibration.fitting import Calibration
from geotde_ros.calibration.selection import FEWEST_PLACES
from geotde_ros.geometry.directions import from_angles, to_angles, unit
from geotde_ros.support.types import Floats

_SUGGESTIONS = 4
_GAP = 0.6  # radians, or radii among the microphones, from which a place is far from all others


def report(result: Calibration, names: Sequence[str], rate: float) -> Iterator[str]:
    width = max(map(len, names))
    yield f"{result.pieces} clear pieces of sound, from {len(result.sources)} places\n"
    yield f"  {'':{width}}      x/m      y/m      z/m  moved/mm     ±  late/samples      ±"
    yield from (_row(name.ljust(width), result, index, rate) for index, name in enumerate(names))
    before, after = (1000 * np.median(x) for x in (result.errors_before, result.errors_after))
    yield (
        f"\nError of the arrivals, at places left out of the fit: {before:.1f} mm as given, "
        f"{after:.1f} mm now\n"
    )
    yield from _changes(result)
    yield from _turn(result)
    yield from _limits(result)


def _row(name: str, result: Calibration, index: int, rate: float) -> str:
    cells = [
        *((each + 0, 9, 4) for each in result.array.positions[index].round(4)),
        (1000 * np.linalg.norm(result.moves[index]), 10, 1),
        (1000 * result.position_errors[index], 6, 1),
        (rate * result.array.channel_delays[index], 14, 2),
        (rate * result.delay_errors[index], 7, 2),
    ]
    return f"  {name}" + "".join(
        f"{value:{width}.{digits}f}" if np.isfinite(value) else "-".rjust(width)
        for value, width, digits in cells
    )


def _changes(result: Calibration) -> Iterator[str]:
    given, array, parts = result.given, result.array, result.parts
    if len(result.sources) < FEWEST_PLACES:
        yield f"Nothing is fitted: that takes at least {FEWEST_PLACES} places, and 15 are better."
    elif not parts & {"positions", "delays"}:
        yield "Positions and channel delays are kept: no change does better on other places."
    elif not parts >= {"positions", "delays"}:
        kept = "channel delays" if "positions" in parts else "positions"
        yield f"The {kept} are kept: no change does better on other places."
    if "whole samples" in parts:
        yield "The channel delays came out close to whole samples, and are rounded to those."
    if "body" in parts:
        yield "The sound seems to bend round a body among the microphones; the fit allows for that."
    if "level" in parts:
        yield "The fit takes the talker to be at much the same elevation on all sides."
    size, drawn = [np.linalg.norm(each.positions - each.centroid) for each in (array, given)]
    if array.speed_of_sound != given.speed_of_sound:
        yield (
            "Sound cannot tell the array's scale from the speed of sound. The drawing's scale is "
            f"kept, and speed_of_sound is {array.speed_of_sound:.1f} m/s to suit it; if you know "
            "the speed, give --speed-of-sound, and the scale is fitted instead."
        )
    elif result.scaled:
        yield f"The speed of sound is kept; the scale is {size / drawn:.3f} of the drawing's."
    else:
        yield "Sound cannot tell the array's scale from the speed of sound: both are kept as given."


def _turn(result: Calibration) -> Iterator[str]:
    turn = result.turn
    if turn is None:
        yield (
            "Sound alone cannot fix the array's turn, so the drawing's is kept; a talker at a "
            "stated place (--talker) fixes it."
        )
        return
    if (turn.order != np.arange(len(turn.order))).any():
        yield "The talker shows that this symmetric array was numbered otherwise."
    if result.model.line:
        yield "A line's turn is kept: a talker shows only which of its ends is which."
    else:
        yield f"The array is turned by {turn.degrees:.1f}° ± {turn.error:.1f}° to suit the talker."
    if turn.mirror_open:
        more = (
            "a second --talker, a quarter turn" if result.model.side is not None else "three, well"
        )
        yield f"A mirrored numbering would sound the same: {more} apart, would show it."


def _limits(result: Calibration) -> Iterator[str]:
    model, count = result.model, len(result.array)
    if model.line or (count < 4 + model.spread):
        shape = "A line" if model.line and count > 2 else f"An array of {count} microphones"
        yield (
            f"{shape} cannot tell a late end or a wrong length from another direction of the "
            "talker: what is undetermined is left as drawn."
        )
    elif model.flat and "level" not in result.parts:
        yield (
            "A flat array cannot tell a stretch or a tilt, or delays that grow across it, from "
            "another elevation of the talker: those are left as drawn."
        )
    elif result.undetermined:
        yield (
            f"These places leave {result.undetermined} combinations of positions and delays "
            "undetermined, which are left as drawn; the ± do not cover them."
        )
    if np.median(result.errors_after) > 2 * model.tolerance:
        yield "A misfit is left that no position or delay explains: a housing, or echoes."
    if count > 2 and len(places := next_places(result)):
        if model.spread:
            spots = (", ".join(f"{x:.1f}" for x in each + result.array.centroid) for each in places)
            yield "Next, also talk near x, y, z = " + "; ".join(spots) + "."
        else:
            angles = (f"{a:.0f}°, {e:.0f}°" for a, e in np.transpose(to_angles(places)).round() + 0)
            yield "Next, also stand 1 to 2 m away at azimuth, elevation " + "; ".join(angles) + "."


def next_places(result: Calibration) -> Floats:
    """Return a few places within a person's reach, each the farthest from all before it."""
    model = result.model
    azimuths, elevations = np.meshgrid(np.arange(-150, 181, 30), [10, 45, -20])
    options, known = from_angles(azimuths, elevations).reshape(-1, 3), unit(result.sources)
    if model.spread:
        level = 0.6 * model.radius * np.vstack([from_angles(azimuths[0], 0), np.zeros(3)])
        heights = np.median(result.sources[:, 2]) + np.array([-0.7, 0.3])
        options = np.vstack([level + np.array([0, 0, each]) for each in heights])
        known = result.sources
    elif model.side is not None:
        options = options[options @ model.side > 0.1]
    size, chosen = model.radius if model.spread else 1.0, []
    axis = np.linalg.svd(model.positions)[2][:1].T if model.line else np.eye(3)
    for _ in range(_SUGGESTIONS):
        gaps = np.linalg.norm((options[:, None] - known) @ axis, axis=2).min(1) / size
        if gaps.max() < _GAP / (1 + (len(result.sources) < 12 or model.spread)):
            break
        chosen.append(options[gaps.argmax()])
        known = np.vstack([known, chosen[-1]])
    return np.reshape(chosen, (-1, 3))
