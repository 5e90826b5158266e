"""Say what an array can do, and what looks wrong with a recording of it."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from geotde_ros.calibration import resolution
from geotde_ros.cli.inputs import Inputs, add_input_arguments, open_inputs
from geotde_ros.cli.surveying import add_file_arguments, sort_files, survey_recording
from geotde_ros.geometry.directions import from_angles
from geotde_ros.geometry.region import USUAL_RANGE, Region
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats

_AZIMUTHS, _ELEVATIONS = range(-180, 180, 30), range(60, -61, -30)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    add_input_arguments(parser)
    parser.epilog = "The exit status is 1 if something looks wrong."


def run(arguments: argparse.Namespace) -> int:
    sort_files(arguments)
    with ExitStack() as stack:
        inputs = open_inputs(arguments, stack, all_channels=True)
        region = Region(inputs.array, Settings(**inputs.settings))
        for part in (_microphones, _accuracy, _range, _ambiguities):
            print(*part(inputs, region), sep="\n")
        if not inputs.has_audio:
            return 0
        found = survey_recording(inputs, arguments)
    print("\nRecording", *(f"  PROBLEM: {each}" for each in found.problems), sep="\n")
    print(*(f"  {each}" for each in found.remarks), sep="\n")
    return 1 if found.problems else 0


def _microphones(inputs: Inputs, region: Region) -> Iterator[str]:
    array = inputs.array
    shape = "in a line" if region.axis is not None else "planar" if region.flat else "non-coplanar"
    yield f"{len(array)} microphones, {shape}, {array.aperture:.3f} m across"
    for index, position in enumerate(array.positions):
        delay = 1000 * array.channel_delays[index]
        late = f"; {delay:.4g} ms late" if delay else ""
        place = ", ".join(f"{each + 0:.4f}" for each in position.round(4))
        yield f"  {inputs.describe(index)}: {place}{late}"


def _accuracy(inputs: Inputs, region: Region) -> Iterator[str]:
    error = 1000 * resolution.PATH_ERROR
    yield f"\nExpected angular accuracy, degrees, if arrivals are off by {error:g} mm"
    if region.axis is not None:
        angles = np.arange(0, 181, 15)
        errors = resolution.cone_errors(inputs.array, region.axis, angles)
        yield "  angle to the axis" + "".join(f"{each:6}" for each in angles)
        yield " " * 19 + "".join(f"{each:6.1f}" for each in errors)
        return
    yield "  elevation \\ azimuth" + "".join(f"{each:6}" for each in _AZIMUTHS)
    for elevation in _ELEVATIONS:
        directions = from_angles(np.array(_AZIMUTHS), elevation)
        errors = resolution.angular_errors(inputs.array, directions)
        hidden = directions @ region.side < -1e-9 if region.side is not None else errors < 0
        cells = (
            "     -" if out else f"{each:6.1f}" for each, out in zip(errors, hidden, strict=True)
        )
        yield f"{elevation:21}" + "".join(cells)


def _range(inputs: Inputs, region: Region) -> Iterator[str]:
    yield "\nRange"
    if reach := resolution.measurable_range(inputs.array, region):
        yield f"  measurable up to about {reach:.2g} m without echoes, and less in a room"
    else:
        yield "  not measurable: this array gives directions only"


def _ambiguities(inputs: Inputs, region: Region) -> Iterator[str]:
    yield "\nAmbiguities"
    if region.axis is not None and region.side is not None:
        yield (
            f"  all sources on a cone about the axis {_vector(region.axis)} sound alike; they are "
            f"reported level, toward {_vector(region.side)}, which half_space can change"
        )
    else:
        if region.flat and region.side is not None:
            side = _vector(region.side)
            yield f"  a source and its mirror image sound alike; half_space is toward {side}"
        if twins := resolution.twin_share(inputs.array, region, USUAL_RANGE):
            yield f"  {twins:.0%} of sources at {USUAL_RANGE:g} m share their delays with another"
    pitch = resolution.aliasing_frequency(inputs.array)
    yield f"  a pure tone above {pitch:.0f} Hz may fit several directions"


def _vector(vector: Floats) -> str:
    return "(" + ", ".join(f"{each + 0:g}" for each in vector.round(2)) + ")"
