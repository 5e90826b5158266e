"""Reads what stands above a table's numbers: titles, comments, settings and the header."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from geotde_ros.io.arrays.entries import DEVICE_KEYS, POLAR, Entry, numbering
from geotde_ros.io.arrays.rows import DELIMITERS, Row, split
from geotde_ros.io.arrays.text import number, shown
from geotde_ros.io.arrays.vocabulary import (
    AXES,
    LENGTH_UNITS,
    label,
    label_words,
    length_unit,
    metres_in,
)

_TITLE_WORDS = {"array", "robot", "microphones", "mics", "positions", "geometry", "layout", "rev"}
_DIRECTIONS = {"forward", "front", "ahead", "left", "right", "up"}
_SETTING = re.compile(r"([^:=,;\t|]+)[:=,;\t| ]+([^:=,;\t| ].*)")
_COLUMNS = (*AXES, "channels", "polar")
_PLACEHOLDERS = ("abc", "ijk", "uvw", "enu")
_WIDEST = 100  # columns


def names_axes(cells: Sequence[str]) -> bool:
    return len(cells) <= _WIDEST and {"x", "y"} <= {label(cell).meaning for cell in cells}


def find_header(above: list[Row], sample: Row, notes: list[str]) -> tuple[Row, list[str]] | None:
    """Return the row that names the columns of rows like `sample`, and each column's title."""
    plain = [row for row in above if not row.comment and not setting(row)]
    for row in [*plain[::-1], *(row for row in above[::-1] if row.comment)]:
        for cells in _readings(row, sample):
            if titles := cells if names_axes(cells) else _loosely(row, cells, notes):
                return row, titles
    return None


def check_unread(above: list[Row], columns: dict[int, str], large: bool, notes: list[str]) -> None:
    """Hold the rows above a table against the axes that its `columns` are taken for.

    A header that is not understood is refused if it may say otherwise, and else named in a note.
    Only the numbers of a `large` array can be angles or centimetres.
    """
    for row in above:
        parts = label_words(row.text)
        meanings = [label(word).meaning for word in parts]
        declared = re.match(r"\W*(polar|spherical|cylindrical) coord", row.text, re.IGNORECASE)
        if large and (declared or meanings.count("polar") > max(1, meanings.count(""))):
            raise ValueError(f"{row} {POLAR}")
        axes = [word for word in parts if word in AXES]
        if {"x", "y"} <= set(axes) and axes != sorted(axes) and not _DIRECTIONS & set(parts):
            raise _not_understood(row)
    plain = [row for row in above if not row.comment and not setting(row)]
    for row in {row.line: row for row in plain[-1:] + above[-1:]}.values():
        cells = _join_words(row.cells) if row.delimiter == " " else row.cells
        surplus = len(cells) - max(columns) - 1
        if surplus >= 0 and not (surplus > 1 and (row.comment or row.delimiter == " ")):
            _check_header(row, {axis: cells[i] for i, axis in columns.items()}, large, notes)


def _check_header(row: Row, titles: dict[str, str], large: bool, notes: list[str]) -> None:
    """`titles` holds what stands over the column that is taken for each axis."""
    cells = list(titles.values())
    remark = _is_prose(row) or (row.comment and row.numeric)
    if remark or setting(row) or all(map(length_unit, cells)):
        return
    meanings = [label(cell).meaning for cell in cells]
    clashes = [m for a, m in zip(titles, meanings, strict=True) if m in _COLUMNS and m != a]
    spaced = row.delimiter == " " or (row.comment and " " in "".join(cells))
    titled = bool(row.numeric) or _is_titled(row)
    sentence = titled or (spaced and max(map(len, cells)) > 2)
    if len(clashes) >= (2 if sentence and not large else 1):
        raise ValueError(f"{row} {POLAR}") if "polar" in clashes else _not_understood(row)
    units = {label(cell).scale for cell in cells}
    placeholders = numbering(cells) or "".join(cells).lower() in _PLACEHOLDERS
    cartesian = placeholders or set(meanings) & set(AXES) or None not in units
    if not sentence and (len(units) > 1 or (large and not cartesian and not row.comment)):
        raise _not_understood(row)
    if large or not (spaced and sentence and (row.comment or titled)):
        notes.append(f"{row} is not understood, and the columns are taken as x, y, z")


def setting(row: Row) -> Entry | None:
    """Read a line such as "speed of sound: 340"."""
    match = None if row.comment else _SETTING.fullmatch(row.text.strip()[:200])
    return Entry(match[1], match[2]) if match and label(match[1]).meaning in DEVICE_KEYS else None


def _readings(row: Row, sample: Row) -> Iterator[list[str]]:
    """Yield the ways to split `row` that match the columns of `sample`."""
    width = len(sample.cells)
    for delimiter in dict.fromkeys(row.delimiter + DELIMITERS):
        cells = split(row.text, delimiter)[: _WIDEST + 1]
        if delimiter == " ":
            cells = _join_words(cells)
        loose = row.comment or delimiter == " " or delimiter != row.delimiter or _is_titled(row)
        while loose and len(cells) > width and label(cells[0]).meaning not in _COLUMNS:
            cells = cells[1:]  # as in "# columns: x y z"
        if len(cells) == width - 1 and _starts_with_name(sample) and cells and _is_axis(cells[0]):
            # R leaves the column of row names untitled, and "#" may be that column's title.
            cells = ["", *cells] if loose or 0 not in sample.numeric else cells
        axes = [index for index, cell in enumerate(cells) if _is_axis(cell)]
        fits = set(axes) <= set(sample.numeric) and (len(axes) > 2 or len(cells) == width)
        if fits or (not row.comment and delimiter == row.delimiter != " "):
            yield cells


def _join_words(cells: list[str]) -> list[str]:
    """Keep "X position (mm)" in one piece where spaces also separate the columns."""
    joined: list[str] = []
    for cell in cells:
        trails = label(cell).meaning == "microphones" and not cell.lower().startswith("mi")
        if joined and (trails or length_unit(cell) or cell.startswith(("(", "["))):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _is_axis(cell: str) -> bool:
    return label(cell).meaning in AXES


def _starts_with_name(row: Row) -> bool:
    value = number(row.cells[0])
    return len(row.cells) - 1 in row.numeric and (value is None or row.cells[0].isdigit())


def _is_titled(row: Row) -> bool:
    return bool(_TITLE_WORDS & set(label_words(row.text)))


def _is_prose(row: Row) -> bool:
    """Whether it says which way the axes point, not which column holds which."""
    return row.comment and bool(_DIRECTIONS & set(label_words(row.text)))


def _loosely(row: Row, cells: list[str], notes: list[str]) -> list[str] | None:
    """Understand titles such as "Lage X (mm)" or "px", where only the axis and unit are known."""
    letters = [_axis_in(cell, cells) for cell in cells]
    if sorted(filter(None, letters)) not in (["x", "y"], ["x", "y", "z"]) or _is_prose(row):
        return None
    titles = list(cells)
    for index, (cell, letter) in enumerate(zip(cells, letters, strict=True)):
        found = label(cell)
        if not letter or found.meaning in AXES:
            continue
        tail = found.rest[found.rest.index(letter) + 1 :] if letter in found.rest else ()
        if found.scale:
            tail = tuple(filter(str.isdigit, tail))  # as in "x (0.1 mm)"
        if tail and tail[-1] not in _DIRECTIONS:
            if len(found.rest) > 2 and not re.search(r"[(\[]", cell):
                return None  # a sentence
            raise ValueError(f"the unit of column {shown(cell)} must be {LENGTH_UNITS}")
        if found.meaning:
            return None
        titles[index] = " ".join([letter, *filter(metres_in, label_words(cell))])
    notes.append(f"{row} is read as {', '.join(filter(None, titles))}")
    return titles


def _axis_in(cell: str, cells: list[str]) -> str:
    """Return the axis that is a word of `cell`, or the letter by which it differs from another."""
    if letters := "".join(word for word in label(cell).rest if word in AXES):
        return letters
    text, others = cell.lower()[:40], {each.lower()[:40] for each in cells}
    swaps = ((a, text.replace(a, b)) for a in AXES for b in AXES if a != b and a in text)
    return next((axis for axis, swapped in swaps if swapped in others), "")


def _not_understood(row: Row) -> ValueError:
    return ValueError(
        f"the header in {row} is not understood; name the columns x, y and z, "
        "or begin a title with #"
    )
