"""Reads a preset, or an array file of any kind: YAML, a table, URDF, other XML, or ODAS's."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import numpy as np

from geotde_ros.io.arrays.document import parse_document
from geotde_ros.io.arrays.frames import FrameChoice
from geotde_ros.io.arrays.layout import MICROPHONE_LIMIT, Layout
from geotde_ros.io.arrays.markup import parse_positions, parse_xml
from geotde_ros.io.arrays.odas import parse_odas
from geotde_ros.io.arrays.presets import preset_file, preset_hint
from geotde_ros.io.arrays.table import parse_table
from geotde_ros.io.arrays.text import MAX_BYTES, read_text
from geotde_ros.io.arrays.urdf import is_urdf, parse_urdf

_YAML_SUFFIXES = (".yaml", ".yml", ".json")
SUFFIXES = (*_YAML_SUFFIXES, ".csv", ".tsv", ".txt", ".urdf", ".xml", ".xacro", ".cfg")
MAX_CHARACTERS = 500_000  # but for XML
_YAML = re.compile(
    r"""^[ \t{"']*(microphones|ros__parameters)["' \t]*:|\A\[.{0,200}\], ?\[""", re.I | re.MULTILINE
)
_ODAS = re.compile(r"\bgeneral\s{0,99}[=:]\s{0,99}\{|\bmics\s{0,99}[=:]\s{0,99}\(")
_MOST_NOTES = 20


def read_layout(name_or_path: str | Path, choice: FrameChoice | None = None) -> Layout:
    """Read the preset of this name, or the array file at this path.

    A file that cannot be read raises a ValueError. What it holds that is neither used nor known
    to be harmless is named in a UserWarning.
    """
    path = preset_file(name_or_path) or Path(name_or_path)
    notes: list[str] = []
    try:
        text = read_text(path, MAX_BYTES, f"; {MICROPHONE_LIMIT}")
        with np.errstate(all="ignore"):  # MicArray refuses positions that overflow
            layout = parse_layout(text, path.suffix.lower(), choice or FrameChoice(), notes)
    except ValueError as error:
        raise ValueError(f"{name_or_path}: {error}{preset_hint(path)}") from None
    for note in list(dict.fromkeys(notes))[:_MOST_NOTES]:
        warnings.warn(f"{name_or_path}: {note}", stacklevel=2)
    return layout


def parse_layout(text: str, suffix: str, choice: FrameChoice, notes: list[str]) -> Layout:
    """Tell the kind of file by its content and its suffix, and read it."""
    if re.match(r"\s*<", text):
        root = parse_xml(text)
        return parse_urdf(root, choice, notes) if is_urdf(root) else parse_positions(root, notes)
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"is past the limit of {MAX_CHARACTERS:,} characters; {MICROPHONE_LIMIT}")
    if suffix in _YAML_SUFFIXES or (suffix != ".csv" and _YAML.search(text)):
        return parse_document(text, notes)
    if _ODAS.search(text) or (suffix == ".cfg" and text.rstrip().endswith(("}", ";"))):
        return parse_odas(text, notes)
    return parse_table(text, notes)
