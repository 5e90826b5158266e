"""Reads an array file of any kind: YAML, CSV or URDF."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from geotde_ros.io.arrays.frames import FrameChoice, layout_from_tree
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.presets import preset_file
from geotde_ros.io.arrays.table import parse_table
from geotde_ros.io.arrays.text import number, read_text
from geotde_ros.io.arrays.urdf import parse_urdf

SUFFIXES = (".yaml", ".yml", ".json", ".csv", ".tsv", ".txt", ".urdf", ".xml", ".xacro")
_YAML_KEY = re.compile(r"""^\s*\{?\s*["']?microphones["']?\s*:""", re.IGNORECASE | re.MULTILINE)


def read_layout(name_or_path: str | Path, choice: FrameChoice | None = None) -> Layout:
    """Read the preset of this name, or the array file at this path."""
    path = preset_file(name_or_path) or Path(name_or_path)
    try:
        text, suffix = read_text(path), path.suffix.lower()
        if text.lstrip().startswith("<"):
            return layout_from_tree(parse_urdf(text), choice or FrameChoice(), [])[0]
        if suffix in (".yaml", ".yml", ".json") or (suffix != ".csv" and _YAML_KEY.search(text)):
            return _parse_yaml(text)
        return parse_table(text)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _parse_yaml(text: str) -> Layout:
    try:
        # Every value as text: YAML's own rules read 1e-2 as a word and 010 as eight.
        document = yaml.load(text.replace("\t", "  "), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"is not valid YAML: {' '.join(str(error).split())}") from None
    fields = {k.lower(): v for k, v in document.items()} if isinstance(document, dict) else {}
    rows = fields.get("microphones")
    if not isinstance(rows, list):
        raise ValueError("needs a list: microphones: [[x, y, z], ...], in metres")
    positions = [_numbers(row, f"microphone {index}") for index, row in enumerate(rows)]
    for index, row in enumerate(positions):
        if len(row) != 3:
            raise ValueError(f"microphone {index} has {len(row)} numbers where x, y, z are wanted")
    speed = fields.get("speed_of_sound")
    return Layout(
        np.array(positions).reshape(-1, 3),
        channels=tuple(_numbers(fields.get("channels", []), "channels")),
        speed_of_sound=None if speed is None else _numbers([speed], "speed_of_sound")[0],
        names=tuple(fields.get("names", ())),
        channel_count=int(fields.get("channel_count", 0)) or None,
        sample_rate=int(fields.get("sample_rate", 0)) or None,
        sample_format=fields.get("sample_format"),
        channel_delays=tuple(_numbers(fields.get("channel_delays", []), "channel_delays")),
    )


def _numbers(values: Any, what: str) -> list[float]:
    if not isinstance(values, list):
        raise ValueError(f"{what} must be a list of numbers in brackets")
    numbers = []
    for each in values:
        if not isinstance(each, str) or (value := number(each)) is None:
            shown = repr(each) if isinstance(each, str) else "a nested list"
            raise ValueError(f"{what}: {shown} is not a number")
        numbers.append(value)
    return numbers
