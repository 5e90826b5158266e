"""Writes a layout as an array file or as a URDF, both of which `read_layout` reads back."""

from __future__ import annotations

import re
from collections.abc import Iterable
from xml.sax.saxutils import quoteattr

import numpy as np
import yaml

from geotde_ros.io.arrays.layout import Layout

_METRE_DIGITS, _SECOND_DIGITS = 6, 9  # sound travels a micrometre in 3 ns


def as_yaml(layout: Layout, comment: str = "") -> str:
    """Return the text of an array file, headed by `comment`."""
    lines = [f"# {line}".rstrip() for line in _printable_lines(comment)]
    lines += ["microphones:  # x, y, z in metres"]
    lines += [f"  - [{_decimals(row, _METRE_DIGITS)}]" for row in layout.positions]
    if layout.names:
        names = yaml.safe_dump(list(layout.names), default_flow_style=True, allow_unicode=True)
        lines.append(f"names: {names.strip()}")
    return "\n".join(lines + _audio_keys(layout)) + "\n"


def as_urdf(layout: Layout, frame: str = "", comment: str = "") -> str:
    """Return a URDF with a link and a fixed joint for each microphone, hanging from `frame`."""
    parent = quoteattr(frame or layout.frame or "mic_array")
    # Only names that came from frames are sure to be fit for frames.
    names = layout.names if layout.frame else [f"mic_{n + 1}" for n in range(len(layout.positions))]
    remarks = _printable_lines(comment)
    if keys := _audio_keys(layout):
        remarks += ["A URDF holds positions only. The array file also says:", *keys]
    lines = ['<?xml version="1.0"?>']
    if remarks:
        lines.append("<!-- " + re.sub("-(?=-)", "- ", "\n     ".join(remarks)) + " -->")
    lines += [f"<robot name={parent}>", f"  <link name={parent}/>"]
    for name, position in zip(names, layout.positions, strict=True):
        lines += [
            "",
            f"  <link name={quoteattr(name)}/>",
            f'  <joint name={quoteattr(name + "_joint")} type="fixed">',
            f"    <parent link={parent}/>",
            f"    <child link={quoteattr(name)}/>",
            f'    <origin xyz="{_decimals(position, _METRE_DIGITS, " ")}"/>',
            "  </joint>",
        ]
    return "\n".join([*lines, "</robot>"]) + "\n"


def _audio_keys(layout: Layout) -> list[str]:
    """Return a line of YAML for each thing that is stated beside the positions."""
    delays = _decimals(layout.channel_delays, _SECOND_DIGITS)
    values = {
        "channels": len(layout.channels) and f"[{_decimals(layout.channels, 0)}]",
        "channel_delays": delays and f"[{delays}]  # seconds",
        "speed_of_sound": layout.speed_of_sound and _decimals([layout.speed_of_sound], 6),
        "channel_count": layout.channel_count,
        "sample_rate": layout.sample_rate,
        "sample_format": layout.sample_format,
    }
    return [f"{key}: {value}" for key, value in values.items() if value]


def _decimals(values: Iterable[float], digits: int, separator: str = ", ") -> str:
    # No exponents, since YAML 1.1 reads 1e-05 as a word; adding 0 turns -0 into 0.
    rounded = (round(float(each), digits) + 0.0 for each in values)
    return separator.join(np.format_float_positional(each, trim="-") for each in rounded)


def _printable_lines(text: str) -> list[str]:
    return ["".join(c if c.isprintable() else "?" for c in line) for line in text.splitlines()]
