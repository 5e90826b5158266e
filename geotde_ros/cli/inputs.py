"""The array and the audio, as every command that listens takes them."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geotde_ros.cli.audio import DURATION, AudioSource, audio_chunks, find_audio
from geotde_ros.cli.options import add_settings, given
from geotde_ros.geometry.array import MicArray
from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.arrays.frames import FrameChoice
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.motion import RecordedMotion
from geotde_ros.io.arrays.recorded import recorded_layout
from geotde_ros.io.arrays.transforms import RecordedTransforms
from geotde_ros.io.audio.levels import LevelMeter
from geotde_ros.io.audio.recordings import Framing, RecordedFrame, recorded_frames
from geotde_ros.io.audio.stream import microphone_channels
from geotde_ros.io.audio.stream_settings import CHANNELS, DEVICE, FORMAT_SETTINGS
from geotde_ros.settings import SETTINGS, SPEED_OF_SOUND, TRACKING_FRAME, Settings


@dataclass(frozen=True)
class Inputs:
    array: MicArray
    layout: Layout
    channels: list[int]
    settings: dict[str, Any]
    source: AudioSource
    audio: Iterator[RecordedFrame]
    """The whole frames, and then what is left; can be read once."""
    motion: RecordedMotion | None
    """None if the array stands still."""
    meter: LevelMeter | None
    """Of live audio."""
    files: list[Path]

    @property
    def names(self) -> tuple[str, ...]:
        return self.layout.names

    @property
    def frames(self) -> Iterator[RecordedFrame]:
        return (each for each in self.audio if each.whole)

    @property
    def has_audio(self) -> bool:
        return bool(self.source.name)

    @property
    def live(self) -> bool:
        return self.source.live

    @property
    def title(self) -> str:
        return ", ".join(Path(each).name or each for each in self.source.name.split(", "))

    def describe(self, microphone: int) -> str:
        name = self.names[microphone] if self.names else f"microphone {microphone}"
        return f"{name} (channel {self.channels[microphone]})"

    def refuse_overwriting(self, *outputs: Path | None) -> None:
        taken = [each.resolve() for each in self.files]
        for target in filter(None, outputs):
            if target.resolve() in taken and not target.is_char_device():
                raise ValueError(f"writing {target} would overwrite an input or another output")
            taken.append(target.resolve())


def add_recording_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        type=Path,
        nargs="*",
        help="A sound file, one for each microphone, a bag, or - for standard input.",
    )


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    array = parser.add_argument_group("the array")
    array.add_argument(
        "--array", help="A preset (see `geotde arrays`) or an array file; a bag's TF by default."
    )
    add_settings(array, [CHANNELS, SPEED_OF_SOUND])
    array.add_argument(
        "--microphone-frames",
        nargs="+",
        default=[],
        metavar="FRAME",
        help="In a URDF or a bag; by default the leaves named like mic_1 or left_microphone.",
    )
    array.add_argument(
        "--array-frame",
        default="",
        metavar="FRAME",
        help="The frame of the results; by default the one that the microphones hang from.",
    )
    audio = parser.add_argument_group(
        "the audio", "The format is for a device, raw PCM or a bag that states none."
    )
    add_settings(audio, [DEVICE, DURATION, *FORMAT_SETTINGS])
    bags = parser.add_argument_group("bags")
    bags.add_argument(
        "--topic",
        type=lambda text: text.replace(",", " ").split(),
        action="extend",
        help="The audio topic if there are several, or one for each channel with commas between.",
    )
    add_settings(bags, [TRACKING_FRAME])
    add_settings(parser.add_argument_group("the estimator"), SETTINGS)


def open_inputs(
    arguments: argparse.Namespace, stack: ExitStack, *, all_channels: bool = False
) -> Inputs:
    """With `all_channels` the frames hold every channel of the audio, however many there are."""
    settings = given(arguments, SETTINGS)
    duration = Settings(**settings).frame_duration
    source, moves = find_audio(arguments, stack), False
    frames = [name for each in arguments.microphone_frames for name in each.split(",")]
    choice = FrameChoice(frames, arguments.array_frame)
    tf = RecordedTransforms(source.bag) if source.bag else None
    if arguments.array:
        layout = read_layout(arguments.array, choice)
    elif tf:
        layout, moves = recorded_layout(tf, choice)
    else:
        raise ValueError("give the microphones' positions with --array: a preset or a file")
    values = given(arguments, [CHANNELS, SPEED_OF_SOUND])
    try:
        array = layout.array(values.get("speed_of_sound"))
    except ValueError as error:
        raise ValueError(f"{arguments.array or source.name}: {error}") from None
    chosen = values.get("channels", layout.channels)
    channels = microphone_channels(chosen, len(array))

    motion, tracking_frame = None, (arguments.tracking_frame or "").lstrip("/")
    if moves or tracking_frame:
        array_frame = layout.frame or arguments.array_frame.lstrip("/")
        if not (tf and array_frame):
            raise ValueError(
                "--tracking-frame needs a bag's TF and, with an array file, --array-frame"
            )
        microphones = FrameChoice(layout.names * moves, array_frame)
        motion = RecordedMotion(tf, array, microphones, tracking_frame)

    audio: Iterator[RecordedFrame] = iter(())
    meter = LevelMeter() if source.live else None
    if source.name:
        board = None if "channels" in values else layout.channel_count
        framing = Framing(duration, None if all_channels else channels, bool(chosen), board, meter)
        chunks = audio_chunks(source, arguments, layout, channels, framing)
        audio = stack.enter_context(closing(recorded_frames(source.name, chunks, framing)))
    files = [*source.files, *([Path(arguments.array)] if arguments.array else [])]
    files = [each for each in files if each.is_file()]
    return Inputs(array, layout, channels, settings, source, audio, motion, meter, files)
