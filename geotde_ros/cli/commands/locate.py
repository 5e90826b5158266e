"""Localize the sources in a sound file or a ROS 2 bag."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from geotde_ros.cli import formats
from geotde_ros.cli.inputs import Inputs, add_input_arguments, open_inputs
from geotde_ros.estimate import Estimate
from geotde_ros.io.output import replacing
from geotde_ros.io.plots import DirectionPlot
from geotde_ros.io.records import moved_estimate
from geotde_ros.localizer import Localizer
from geotde_ros.support.progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="WAV, FLAC, another sound file, or a bag.")
    parser.add_argument("--format", choices=formats.FORMATS, default="table")
    parser.add_argument("-o", "--output", type=Path, help="Write here, not to standard output.")
    parser.add_argument("--plot", type=Path, help="Draw the directions over time to this picture.")
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    paths = [arguments.recording, arguments.array, arguments.output, arguments.plot]
    for target in filter(None, paths[2:]):
        resolved = target.resolve()
        in_bag = resolved.parent == arguments.recording.resolve() and resolved.exists()
        if in_bag or sum(resolved == each.resolve() for each in paths if each) > 1:
            raise ValueError(f"writing {target} would overwrite an input or the other output")
    plot = arguments.plot and DirectionPlot(arguments.plot, arguments.recording.name)
    last, inliers = None, 0
    with ExitStack() as stack:
        inputs, out = open_inputs(arguments, stack), sys.stdout
        if arguments.output:
            draft = stack.enter_context(replacing(arguments.output))
            out = stack.enter_context(draft.open("w", encoding="utf-8"))
        for estimate in estimates(inputs):
            if last is None and (header := formats.header(arguments.format, estimate)):
                print(header, file=out)
            print(formats.line(arguments.format, estimate), file=out)
            last, inliers = estimate, inliers + estimate.inlier
            if plot and estimate.inlier:
                plot.add(estimate.time, estimate.direction, estimate.track_id)
        if last is None:
            raise ValueError(f"{arguments.recording} is too short: it holds no whole frame")
        if plot:
            plot.save(last.time + 0.1)
    if not inliers:
        print("no source found; `geotde check` may tell why", file=sys.stderr)
    return 0


def estimates(inputs: Inputs) -> Iterator[Estimate]:
    progress = progress_bar("locating")
    localizer, built_for, offset, end = None, None, 0.0, 0.0
    for recorded in inputs.frames:
        frame, rate, motion = recorded.frame, recorded.rate, inputs.motion
        placement = motion.place(frame.stamp) if motion else None
        array = motion.array if motion else inputs.array
        if localizer is None or built_for != (array, rate):
            built_for, offset = (array, rate), end
            localizer = Localizer(array, rate, **inputs.settings)
        if frame.skipped is not None:
            localizer.skip(frame.skipped)
        end += ((frame.skipped or 0) + len(frame.samples)) / rate
        for estimate in localizer.push(
            frame.samples, pose=placement.tracking_pose if placement else None
        ):
            for index in estimate.faulty_microphones:
                text = f"{inputs.describe(index)} is dead or only hisses, and is left out"
                warnings.warn(text, stacklevel=1)
            here = moved_estimate(estimate, placement.in_array_frame) if placement else estimate
            yield replace(here, time=offset + estimate.time)
        progress.update(min(recorded.done, 1) - progress.n)
    progress.close()
