"""List the boards that are known by name, or print an array as YAML or as URDF links."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import yaml

from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.arrays.frames import FrameChoice
from geotde_ros.io.arrays.presets import preset_file, presets
from geotde_ros.io.arrays.writing import as_urdf, as_yaml


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "array", nargs="?", metavar="ARRAY", help="A preset or an array file. Unset: list presets."
    )
    parser.add_argument("--format", choices=("yaml", "urdf"), default="yaml")
    parser.add_argument(
        "--array-frame",
        default="",
        metavar="FRAME",
        help="The frame of the positions; by default mic_array, or a URDF's own.",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.array is None:
        if arguments.format == "urdf":
            raise ValueError("name the array to print; `geotde arrays` lists the presets")
        print(*_listing(), sep="\n")
        return 0
    layout = read_layout(arguments.array, FrameChoice(array_frame=arguments.array_frame))
    preset = preset_file(arguments.array)
    layout.array()  # refuses what no command could use
    if arguments.format == "urdf":
        facts = yaml.safe_load(preset.read_bytes()) if preset else {}
        comment = "\n".join(facts[key] for key in ("description", "orientation") if key in facts)
        print(as_urdf(layout, arguments.array_frame, comment), end="")
    else:
        print(preset.read_text("utf-8") if preset else as_yaml(layout), end="")
    return 0


def _listing() -> Iterator[str]:
    line = "{:<20} {:>4} {:>8} {:>6} {:<6}  {}".format
    yield line("name", "mics", "channels", "rate", "format", "board")
    for name, path in presets().items():
        layout, board = read_layout(path), yaml.safe_load(path.read_bytes())["description"]
        audio = layout.channel_count, layout.sample_rate, layout.sample_format
        yield line(name, len(layout.positions), *audio, board)
    yield "\n`geotde arrays NAME` gives the positions, which way +x points, and the sources."
