"""Writes an array in random spellings, all of which must be read without a warning."""

import json

import numpy as np
import yaml

UNITS = {
    1.0: ["m", "metres", "meter"],
    0.01: ["cm", "centimetres"],
    0.001: ["mm", "Millimeters"],
    0.0254: ["in", "inches"],
}
TITLES = [
    "{a}",
    "{A}",
    "pos_{a}",
    "{A} position",
    "{A}-Coordinate",
    "mic {a}",
    "{a}Pos",
    "{A} axis",
]
WITH_UNIT = ["{} ({})", "{} [{}]", "{}_{}", "{} / {}"]


def random_array(rng):
    """Return positions, and each microphone's channel or None."""
    count = rng.randint(2, 9)
    flat = rng.random() < 0.3
    positions = np.array(
        [[rng.randint(-200, 200) / 1000 + 1e-4 for _ in "xyz"] for _ in range(count)]
    )
    positions[:, 2] *= not flat
    channels = rng.sample(range(count + 3), count)
    return positions, rng.choice([None, channels]) if channels != sorted(channels) else None


def _axes(rng, positions):
    return "xy" if not positions[:, 2].any() and rng.random() < 0.7 else "xyz"


def table(rng, positions, channels):
    size, delimiter = rng.choice(list(UNITS)), rng.choice([",", ", ", ";", "\t", " ", "|"])
    unit, style = rng.choice(UNITS[size]), rng.choice(TITLES)
    place = (
        rng.choice(["header", "title", "cells", "column"])
        if size != 1
        else rng.choice(["header", ""])
    )
    if delimiter == " ":
        style, place = rng.choice(TITLES[:4]), place.replace("cells", "header")
    form = rng.choice(WITH_UNIT[:3] if delimiter == " " else WITH_UNIT)
    decimal = rng.choice(".,") if delimiter in ";\t" else "."
    columns = []
    for axis, values in zip(_axes(rng, positions), positions.T / size, strict=False):
        title = style.format(a=axis, A=axis.upper())
        cells = [f"{v:.9f}".replace(".", decimal) + f" {unit}" * (place == "cells") for v in values]
        columns.append([form.format(title, unit) if place == "header" else title, *cells])
    if channels:
        columns.append(
            [rng.choice(["channel", "Ch", "CHANNEL", "audio_channel"]), *map(str, channels)]
        )
    by_axis = rng.random() < 0.2
    if not by_axis and rng.random() < 0.5:
        prefix = rng.choice(["", "m", "mic_"])
        names = [f"{prefix}{n + 1}" for n in range(len(positions))]
        columns.append([rng.choice(["name", "Mic", "id", "No."]), *names])
    if place == "column":
        columns.append(["unit", *[unit] * len(positions)])
        by_axis = False
    rng.shuffle(columns)
    lines = [
        delimiter.join(cells) for cells in (columns if by_axis else zip(*columns, strict=True))
    ]
    if not by_axis and rng.random() < 0.3:
        lines[0] = "# " + lines[0]
    if place == "title":
        lines.insert(0, rng.choice(["# units: {}", "Positions in {}", "# Head ({})"]).format(unit))
    lines[:0] = rng.choice([[], ["# by tape measure"], ["The robot's head", ""]])
    return rng.choice(["a.csv", "a.txt"]), "\n".join(lines) + "\n"


def document(rng, positions, channels):
    size = rng.choice(list(UNITS))
    unit, axes = rng.choice(UNITS[size]), _axes(rng, positions)
    rows = (positions / size)[:, : len(axes)].tolist()
    mappings = [dict(zip(axes, row, strict=True)) for row in rows]
    microphones = rng.choice(
        [
            rows,
            mappings,
            (positions / size).ravel().tolist(),
            {f"mic_{n}": row for n, row in enumerate(rows)},
            dict(zip("lrabcdefg", mappings, strict=False)),
            [{"name": f"m{n}", "position": row} for n, row in enumerate(rows)],
            [{"pos": each} for each in mappings],
            [{f"m{n}": row} for n, row in enumerate(rows)],
            [" ".join(map(str, row)) for row in rows],
            {axis: [row[i] for row in rows] for i, axis in enumerate(axes)},
        ]
    )
    key = rng.choice(["microphones", "Microphones", "mics", "mic_positions", "micPositions"])
    content = rng.choice(
        [{key: microphones, rng.choice(["units", "Unit"]): unit}, {f"{key}_{unit}": microphones}]
    )
    content |= {"channels": channels} if channels else {}
    content = rng.choice([content, {"array": content}, {"/**": {"ros__parameters": content}}])
    if rng.random() < 0.5:
        return "a.json", json.dumps(content, indent=rng.choice([None, "\t"]))
    return "a.yaml", yaml.safe_dump(
        content, sort_keys=False, default_flow_style=rng.choice([None, False])
    )


def acoular(rng, positions, channels):
    extra = [f' channel="{each}"' for each in channels] if channels else [""] * len(positions)
    rows = (
        f'<pos Name="Point {n}" z="{z}" x="\t{x}" y="{y}"{extra[n]}/>'
        for n, (x, y, z) in enumerate(positions)
    )
    return "a.xml", '<?xml version="1.1"?><MicArray name="a">' + "\n".join(rows) + "</MicArray>"


def odas(rng, positions, channels):
    equals, end = rng.choice([" = ", ":", "="]), rng.choice([";", ""])
    mics = ",\n".join(
        f"# Microphone\n{{ mu{equals}({x:+.4f}, {y:+.4f}, {z:+.4f}){end} angle = [80.0, 90.0]; }}"
        for x, y, z in positions
    )
    mapping = (
        f"mapping: {{ map: ({', '.join(str(c + 1) for c in channels)}); }}" if channels else ""
    )
    return (
        "a.cfg",
        f'version = "2.1"; /* a\nb */ {mapping}\ngeneral:\n{{ mics = (\n{mics}\n); }}{end}',
    )


def urdf(rng, positions, channels):
    form = rng.choice(["mic_{}", "Mic{}", "head/microphone{}_link", "headMic{}", "Micro{}_frame"])
    joints = [
        f'<joint name="j{n}" type="fixed"><parent link="mic_array"/>'
        f'<child link="{form.format(n + 7)}"/>'
        f'<origin xyz="{x} {y} {z}" rpy="0 1 2"/></joint>'
        for n, (x, y, z) in enumerate(positions)
    ]
    rng.shuffle(joints)
    return "a.urdf", "<robot>" + "\n".join(joints) + "</robot>"


WRITERS = [table, document, acoular, odas, urdf]
