"""The array and the recording, as `locate` and `check` both take them."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geotde_ros.cli.options import add_settings, given
from geotde_ros.geometry.array import MicArray
from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.arrays.frames import FrameChoice
from geotde_ros.io.arrays.motion import RecordedMotion
from geotde_ros.io.arrays.recorded import recorded_layout
from geotde_ros.io.audio.bags import Bag, is_bag
from geotde_ros.io.audio.recordings import RecordedFrame, audio_topic, bag_frames, file_frames
from geotde_ros.io.audio.stream import microphone_channels, stated_format
from geotde_ros.io.audio.stream_settings import CHANNELS, FORMAT_SETTINGS
from geotde_ros.settings import SETTINGS, SPEED_OF_SOUND, TRACKING_FRAME, Settings


@dataclass(frozen=True)
class Inputs:
    array: MicArray
    names: tuple[str, ...]
    channels: list[int]
    settings: dict[str, Any]
    frames: Iterator[RecordedFrame]
    motion: RecordedMotion | None
    """None if the array stands still."""

    def describe(self, microphone: int) -> str:
        name = self.names[microphone] if self.names else f"microphone {microphone}"
        return f"{name} (channel {self.channels[microphone]})"


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    array = parser.add_argument_group("the array")
    array.add_argument("--array", type=Path, help="YAML, CSV or URDF; a bag's TF by default.")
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
    bags = parser.add_argument_group("bags")
    bags.add_argument("--topic", default="", help="The audio topic, if there are several.")
    add_settings(bags, [TRACKING_FRAME, *FORMAT_SETTINGS])
    add_settings(parser.add_argument_group("the estimator"), SETTINGS)


def open_inputs(arguments: argparse.Namespace, stack: ExitStack) -> Inputs:
    settings = given(arguments, SETTINGS)
    duration = Settings(**settings).frame_duration
    path, moves = arguments.recording, False
    frames = [name for each in arguments.microphone_frames for name in each.split(",")]
    choice = FrameChoice(frames, arguments.array_frame)
    bag = Bag(path, stack) if path and is_bag(path) else None
    if arguments.array:
        layout = read_layout(arguments.array, choice)
    elif bag:
        layout, moves = recorded_layout(bag, choice)
    else:
        raise ValueError("give the microphones' positions with --array FILE")
    values = given(arguments, [CHANNELS, SPEED_OF_SOUND, *FORMAT_SETTINGS])
    try:
        array = layout.array(values.get("speed_of_sound"))
    except ValueError as error:
        raise ValueError(f"{arguments.array or path}: {error}") from None
    chosen = values.get("channels", layout.channels)
    channels = microphone_channels(chosen, len(array))

    recorded: Iterator[RecordedFrame] = iter(())
    if bag:
        stated = stated_format(
            {each.name: each.default for each in FORMAT_SETTINGS} | values, channels
        )
        recorded = bag_frames(bag, audio_topic(bag, arguments.topic), channels, duration, stated)
    elif path:
        recorded = file_frames(path, channels, duration, chosen=bool(chosen))

    motion, tracking_frame = None, (arguments.tracking_frame or "").lstrip("/")
    if moves or tracking_frame:
        array_frame = layout.frame or arguments.array_frame.lstrip("/")
        if not (bag and array_frame):
            raise ValueError(
                "--tracking-frame needs a bag's TF and, with an array file, --array-frame"
            )
        microphones = FrameChoice(layout.names * moves, array_frame)
        motion = RecordedMotion(Bag(path, stack), array, microphones, tracking_frame)
    return Inputs(array, layout.names, channels, settings, recorded, motion)
