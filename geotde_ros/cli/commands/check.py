"""Say what an array can do, and what looks wrong with a recording of it."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from geotde_ros.calibration import resolution as abilities
from geotde_ros.calibration.findings import findings
from geotde_ros.cli.inputs import Inputs, add_input_arguments, open_inputs
from geotde_ros.geometry.directions import from_angles
from geotde_ros.geometry.region import USUAL_RANGE, Region
from geotde_ros.io.arrays.files import SUFFIXES
from geotde_ros.settings import Settings

_AZIMUTHS, _ELEVATIONS = range(-180, 180, 30), range(60, -61, -30)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="An array, a recording."
    )
    parser.add_argument(
        "--recording", type=Path, help="A sound file or a bag, with a talker in it."
    )
    add_input_arguments(parser)
    parser.epilog = "The exit status is 1 if something looks wrong."


def run(arguments: argparse.Namespace) -> int:
    for path in arguments.files:
        role = (
            "array"
            if path.suffix.lower() in SUFFIXES and path.name != "metadata.yaml"
            else "recording"
        )
        if getattr(arguments, role):
            raise ValueError(f"{path} would be a second {role}; use --array and --recording")
        setattr(arguments, role, path)
    with ExitStack() as stack:
        inputs = open_inputs(arguments, stack)
        settings = Settings(**inputs.settings)
        print(*_abilities(inputs, Region(inputs.array, settings)), sep="\n")
        if not arguments.recording:
            return 0
        names = [inputs.describe(index) for index in range(len(inputs.array))]
        problems, remarks = findings(inputs.array, settings, inputs.frames, names, inputs.channels)
    print("\nRecording", *(f"  PROBLEM: {each}" for each in problems), sep="\n")
    print(*(f"  {each}" for each in remarks), sep="\n")
    return 1 if problems else 0


def _abilities(inputs: Inputs, region: Region) -> Iterator[str]:
    array = inputs.array
    shape = "planar" if region.flat else "non-coplanar"
    yield f"{len(array)} microphones, {shape}, {array.aperture:.3f} m across"
    for index, position in enumerate(array.positions):
        yield f"  {inputs.describe(index)}: " + ", ".join(f"{each:.4f}" for each in position)

    error = 1000 * abilities.PATH_ERROR
    yield f"\nExpected angular accuracy, degrees, if arrivals are off by {error:g} mm"
    yield "  elevation \\ azimuth" + "".join(f"{each:6}" for each in _AZIMUTHS)
    for elevation in _ELEVATIONS:
        directions = from_angles(np.array(_AZIMUTHS), elevation)
        errors = abilities.angular_errors(array, directions)
        hidden = directions @ region.side < -1e-9 if region.side is not None else errors < 0
        cells = (
            "     -" if out else f"{each:6.1f}" for each, out in zip(errors, hidden, strict=True)
        )
        yield f"{elevation:21}" + "".join(cells)

    reach = abilities.measurable_range(array, region)
    yield "\nRange"
    if reach:
        yield f"  measurable up to about {reach:.2g} m without echoes, and less in a room"
    else:
        yield "  not measurable: this array gives directions only"

    yield "\nAmbiguities"
    if region.flat and region.side is not None:
        side = ", ".join(f"{each + 0:g}" for each in region.side.round(2))
        yield f"  a source and its mirror image sound alike; half_space is toward ({side})"
    if twins := abilities.twin_share(array, region, USUAL_RANGE):
        yield f"  {twins:.0%} of sources at {USUAL_RANGE:g} m share their delays with another"
    pitch = abilities.aliasing_frequency(array)
    yield f"  a pure tone above {pitch:.0f} Hz may fit several directions"
