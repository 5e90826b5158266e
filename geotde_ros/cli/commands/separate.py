"""Write each track's voice to a sound file of its own."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from geotde_ros.cli import streams
from geotde_ros.cli.inputs import add_input_arguments, add_recording_argument, open_inputs
from geotde_ros.cli.located import LocatedFrame, located_frames
from geotde_ros.io.track_files import TrackFiles, track_files
from geotde_ros.separation.mixer import Voices
from geotde_ros.separation.separator import Separator
from geotde_ros.settings import Settings

_FAINT = 10 ** (-50 / 20)  # a peak below this leaves under 8 of the 16 bits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_argument(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="For track_<id>.wav.")
    add("--float", action="store_true", help="Write 32-bit floats, not 16-bit integers.")
    add_input_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.recording or arguments.device):
        raise ValueError("name a recording, - for standard input, or a sound card with --device")
    if str(arguments.output) == "-":
        raise ValueError("-o must name a folder, since each track gets a file")
    lives: dict[int, tuple[float, float]] = {}
    end, first_id, older = 0.0, 0, track_files(arguments.output)
    with ExitStack() as stack:
        inputs = open_inputs(arguments, stack)
        inputs.refuse_overwriting(*older)
        files = TrackFiles(arguments.output, stack, floats=arguments.float)
        frames = located_frames(inputs, "separating", tail=True)
        for rate, origin, piece in _voices(frames, Settings(**inputs.settings).frame_duration):
            if piece is None:
                first_id = max(lives, default=-1) + 1
                continue
            start = origin + piece.start
            end = (start + len(piece.dominant)) / rate
            for track_id, samples in piece.tracks.items():
                number = first_id + track_id
                files.write(number, rate, start, samples)
                lives[number] = lives[number][0] if number in lives else start / rate, end
        if not end:
            raise ValueError(f"{inputs.source.name} is too short, or has no frame that can be used")
        files.finish(end)

    for number, (birth, death) in lives.items():
        print(f"{files.path(number)}: {birth:.1f} to {death:.1f} s")
    if not lives:
        streams.tell("no source found; `geotde check` may tell why")
    elif not arguments.float and not _FAINT <= files.peak <= 1:
        fault = "clipped" if files.peak > 1 else "too faint for 16 bits"
        warnings.warn(f"the voices are {fault}: --float keeps them whole", stacklevel=1)
    if stale := sorted(set(older) - set(map(files.path, lives))):
        names = ", ".join(each.name for each in stale)
        warnings.warn(f"not of this recording, and left as found: {names}", stacklevel=1)
    return 0


def _voices(
    frames: Iterable[LocatedFrame], frame_duration: float
) -> Iterator[tuple[int, int, Voices | None]]:
    """Yield (rate, the recording's sample at which the separator began, a piece of the voices).

    The piece is None where a new localizer begins, which counts its tracks from 0 again.
    """
    separator: Separator | None = None
    rate = origin = 0
    for frame in frames:
        if separator is None or frame.restarted:
            yield from ((rate, origin, each) for each in (separator.flush() if separator else []))
            separator, rate = Separator(frame.array, frame.rate, frame_duration), frame.rate
            origin, pieces = round(frame.start * rate), []
            yield rate, origin, None
        else:
            pieces = [] if frame.skipped is None else separator.skip(frame.skipped)
        pieces += separator.push(frame.samples, frame.estimates, pose=frame.pose)
        yield from ((rate, origin, each) for each in pieces)
    yield from ((rate, origin, each) for each in (separator.flush() if separator else []))
