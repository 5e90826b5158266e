"""Localize the sources in a sound file, a bag, a pipe or a sound card."""

from __future__ import annotations

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from geotde_ros.cli import formats, streams
from geotde_ros.cli.compass import Compass
from geotde_ros.cli.inputs import Inputs, add_input_arguments, add_recording_argument, open_inputs
from geotde_ros.cli.located import LocatedFrame, located_frames
from geotde_ros.io.output import is_standard_output, replacing
from geotde_ros.io.plots import DirectionPlot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_argument(parser)
    parser.add_argument(
        "--format",
        choices=formats.FORMATS,
        help="By default a table, or a compass for live audio on a terminal.",
    )
    parser.add_argument("-o", "--output", type=Path, help="Write here; - is standard output.")
    parser.add_argument("--plot", type=Path, help="Draw the directions over time to this picture.")
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.recording or arguments.device):
        raise ValueError("name a recording, - for standard input, or a sound card with --device")
    output = None if is_standard_output(arguments.output or Path()) else arguments.output
    end, inliers = 0.0, 0
    with ExitStack() as stack:
        inputs = open_inputs(arguments, stack)
        inputs.refuse_overwriting(output, arguments.plot)
        plot = arguments.plot and DirectionPlot(arguments.plot, inputs.title)
        compass = _compass(inputs, stack) if output or not arguments.format else None
        out = None if compass else sys.stdout
        if output:
            out = stack.enter_context(
                stack.enter_context(replacing(output)).open("w", encoding="utf-8")
            )
        for frame in located_frames(inputs):
            if compass:
                compass.draw(frame)
            for estimate in (each for each in frame.results if each.inlier):
                inliers += 1
                if plot:
                    plot.add(estimate.time, estimate.direction, estimate.track_id)
            first, end = not end, frame.start + len(frame.samples) / frame.rate
            if out and not _written(frame, arguments.format or "table", out, first, inputs.live):
                out = None
                if inputs.live or not plot:  # a recording is read to its end for the plot
                    break
        if not end:
            raise ValueError(f"{inputs.source.name} is too short, or has no frame that can be used")
        if plot:
            plot.save(end)
    if not inliers and (out or compass):
        streams.tell("no source found; `geotde check` may tell why")
    return 0


def _compass(inputs: Inputs, stack: ExitStack) -> Compass | None:
    if not (inputs.meter and sys.stdout.isatty()) or os.environ.get("TERM") == "dumb":
        return None
    compass = Compass(sys.stdout, inputs.title, inputs.channels, inputs.meter)
    stack.enter_context(compass.shown())
    return compass


def _written(frame: LocatedFrame, style: str, out: IO[str], first: bool, flush: bool) -> bool:
    """Return False if the reader has gone, as `head` does."""
    lines = [formats.line(style, each, frame.stamp) for each in frame.results]
    if first and (header := formats.header(style, frame.results[0], frame.stamp)):
        lines.insert(0, header)
    try:
        print(*lines, sep="\n", file=out, flush=flush)
    except BrokenPipeError:
        streams.abandon(out)
        return False
    return True
