"""Fit the microphones' positions and the channels' delays to someone who walks round, talking."""

from __future__ import annotations

import argparse
import sys
import textwrap
import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from geotde_ros.calibration.findings import Examination
from geotde_ros.calibration.fitting import Calibration, Talker, calibrate, turned
from geotde_ros.calibration.measurement import some_microphones
from geotde_ros.calibration.report import report
from geotde_ros.cli.calibration_plot import CalibrationPlot
from geotde_ros.cli.inputs import Inputs, add_input_arguments, open_inputs
from geotde_ros.cli.surveying import add_file_arguments, sort_files, survey_recording
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.writing import as_urdf, as_yaml
from geotde_ros.io.output import check_writable, is_standard_output, replacing
from geotde_ros.support import limits
from geotde_ros.support.types import Mask

_SPEEDS = 0.8, 1.25  # factors of scale that the speed of sound is left to make up for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, help="Write the fitted array here, as YAML.")
    parser.add_argument(
        "--urdf",
        action="store_true",
        help="Print the fitted joints; the report then goes to standard error.",
    )
    parser.add_argument("--plot", type=Path, help="Draw the moves and the errors to this picture.")
    parser.add_argument(
        "--talker",
        type=float,
        nargs="+",
        action="append",
        default=[],
        metavar="N",
        help="X Y Z [START END]: where the talker was, in metres in the microphones' coordinates, "
        "for the first sound or between those seconds. Fixes the array's turn. May be repeated.",
    )
    add_input_arguments(parser)
    parser.epilog = (
        "With --speed-of-sound the array's scale is fitted; otherwise the drawing's is kept. "
        "The exit status is 1 if a fault must be mended first, and nothing is written then."
    )


def run(arguments: argparse.Namespace) -> int:
    sort_files(arguments)
    talkers, output = _talkers(arguments.talker), arguments.output
    if output and output.suffix.lower() in (".csv", ".tsv", ".urdf", ".xml", ".xacro", ".json"):
        raise ValueError(f"{output} would hold YAML: name it .yaml, or print joints with --urdf")
    piped = bool(output and is_standard_output(output))
    if output and not piped:
        check_writable(output)
    if arguments.urdf and piped:
        raise ValueError("--urdf and -o - would both write to standard output")
    plot = arguments.plot and CalibrationPlot(arguments.plot)
    with ExitStack() as stack:
        inputs = open_inputs(arguments, stack, all_channels=True)
        if not inputs.has_audio:
            raise ValueError("give a recording of someone who walks round, talking or clapping")
        inputs.refuse_overwriting(output, arguments.plot)
        surveyed = survey_recording(inputs, arguments, reorder=bool(talkers))
    found, resize = surveyed.examination, arguments.speed_of_sound is not None
    if found is None or found.measurement is None or _must_be_mended(found, resize):
        lines = [f"PROBLEM: {each}" for each in surveyed.problems] or surveyed.remarks[-1:]
        if found and any(each.kind == "scale" for each in found.causes):
            lines.append("If the sample rate is right, --speed-of-sound 343 has the scale fitted.")
        print(*lines, "Nothing was calibrated.", sep="\n", file=sys.stderr)
        return 1
    for problem in found.signal_problems:
        warnings.warn(problem, stacklevel=1)

    array, rate = some_microphones(inputs.array, found.used), found.wiring.rate
    arrivals = found.measurement.direct_arrivals(array, refit=True)
    cause = next((each for each in found.causes[:1] if each.kind == "scale"), None)
    scale = (cause.rig.stretch if cause else 1.0) if resize else None
    result = calibrate(arrivals, array, rate, inputs.settings.get("half_space", ()), scale=scale)
    if talkers:
        if not found.used.all():
            raise ValueError("--talker needs every microphone to work: mend the faulty ones first")
        result = turned(result, arrivals, talkers)
    layout = _fitted_layout(inputs, result, found.used, list(found.wiring.channels))

    fitted = replace(inputs, channels=[int(each) for each in layout.channels])
    names = [fitted.describe(index) for index in np.flatnonzero(found.used).tolist()]
    out = sys.stderr if arguments.urdf or piped else sys.stdout
    comment = f"Fitted by geotde calibrate to {inputs.title}"
    if plot:
        plot.save(result)
    if piped:
        print(as_yaml(layout, comment), end="")
    elif output:
        with replacing(output) as draft:
            draft.write_text(as_yaml(layout, comment), encoding="utf-8")
    for line in report(result, names, rate):
        print(line if "  " in line or "\n" in line else textwrap.fill(line, 100), file=out)
    if fitted.channels != inputs.channels:
        print(f"The channels are now {fitted.channels}.", file=out)
    if arguments.urdf:
        print(as_urdf(layout, arguments.array_frame.lstrip("/"), comment), end="")
    elif not output:
        print("Nothing was written: give -o FITTED.yaml, or --urdf.")
    return 0


def _talkers(lists: list[list[float]]) -> list[Talker]:
    for numbers in lists:
        if len(numbers) not in (3, 5) or not np.isfinite(numbers).all():
            raise ValueError(
                "--talker takes X Y Z in metres, and then perhaps START END in seconds"
            )
    if sum(len(each) == 3 for each in lists) > 1:
        raise ValueError("only one --talker can be the first sound: give the others START END")
    return [Talker(each[:3], (each[3], each[4]) if each[3:] else None) for each in lists]


def _must_be_mended(found: Examination, resize: bool) -> bool:
    """Return whether there is a fault that a fit would only hide."""
    if found.measurement is None or not len(found.measurement.arrivals):
        return True
    for cause in found.causes[:1]:
        if cause.kind == "scale":
            return not (resize or _SPEEDS[0] < cause.rig.stretch < _SPEEDS[1])
        late = np.ptp(cause.rig.offsets) / found.array.speed_of_sound
        return cause.kind in ("channels", "order", "drift") or late > limits.MAX_CHANNEL_DELAY
    return False


def _fitted_layout(inputs: Inputs, result: Calibration, used: Mask, channels: list[int]) -> Layout:
    """Microphones that are not `used` stay as they were."""
    given, array = inputs.array, result.array
    positions, delays = given.positions.copy(), given.channel_delays.copy()
    positions[used], delays[used] = array.positions, array.channel_delays
    if result.turn:
        channels = [channels[each] for each in result.turn.order]
    return replace(
        inputs.layout,
        positions=positions,
        channels=tuple(channels),
        channel_delays=tuple(delays.tolist()) if delays.any() else (),
        speed_of_sound=round(array.speed_of_sound, 2),
    )
