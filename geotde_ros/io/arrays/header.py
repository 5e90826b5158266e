"""Reads what stands above a table's numbers: titles, comments, settings and the header."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from geotde_ros.io.arrays.entries import DEVICE_KEYS, POLAR, Entry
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
_WIDEST = 100  # columns


def names_axes(cells: Sequence[str]) -> bool:
    return len(cells) <= _WIDEST and {"x", "y"} <= {label(cell).meaning for cell in cells}


def find_header(above: list[Row], sample: Row, notes: list[str]) -> tuple[Row, list[str]] | None:
    """Return the row that names the columns of rows like `sample`, and each column's title."""
    plain = [row for row in above if not row.comment and not setting(row)]
    for row in [*plain[::-1], *(row for row in above[::-1] if row.comment)]:
        for cells in _readings(row, sample):
            titles = cells if names_axes(cells) else _loosely(row, cells, notes)
            if titles:
                return row, titles
    for row in above:
        _refuse_polar(row)
        axes = [word for word in label_words(row.text) if word in AXES]
        if len(set(axes)) > 1 and axes != sorted(axes) and not _is_prose(row):
            raise _not_understood(row)
    if plain:
        _check_title(plain[-1], sample, notes)
    if above and above[-1].comment and _is_terse_header(above[-1], sample):
        notes.append(f"{_quoted(above[-1])} is taken as a comment, and the columns as x, y, z")
    return None


def setting(row: Row) -> Entry | None:
    """Read a line such as "speed of sound: 340"."""
    match = None if row.comment else _SETTING.fullmatch(row.text.strip()[:200])
    return Entry(match[1], match[2]) if match and label(match[1]).meaning in DEVICE_KEYS else None


def title_unit(titles: list[Row]) -> tuple[Row, float, bool] | None:
    """Return a row that mentions a unit other than metres, the unit, and if it declares that."""
    for row in titles[::-1]:
        parts = label_words(row.text)
        for before, word in zip(("", *parts), parts, strict=False):
            size = metres_in(word)
            if size and size != 1 and not before.isdigit():
                sizes = {metres_in(each) for each in parts} - {None}
                marked = before in ("", "in", "are", "unit", "units") or row.filled[-1][-1] in ")]"
                return row, size, len(sizes) == 1 and marked and metres_in(parts[-1]) == size
    return None


def _readings(row: Row, sample: Row) -> Iterator[list[str]]:
    """Yield the ways to split `row` that match the columns of `sample`."""
    width = len(sample.cells)
    for delimiter in dict.fromkeys(row.delimiter + DELIMITERS):
        cells = split(row.text, delimiter)[: _WIDEST + 1]
        if delimiter == " ":
            cells = _join_words(cells)
        loose = row.comment or delimiter == " " or delimiter != row.delimiter or _is_titled(row)
        while loose and len(cells) > width and not _is_column(cells[0]):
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


def _is_column(cell: str) -> bool:
    return _is_axis(cell) or label(cell).meaning in ("channels", "polar")


def _starts_with_name(row: Row) -> bool:
    value = number(row.cells[0])
    return len(row.cells) - 1 in row.numeric and (value is None or row.cells[0].isdigit())


def _is_titled(row: Row) -> bool:
    return bool(_TITLE_WORDS & set(label_words(row.text)))


def _is_prose(row: Row) -> bool:
    """Whether it says which way the axes point, not which column holds which."""
    return row.comment and bool(_DIRECTIONS & set(label_words(row.text)))


def _loosely(row: Row, cells: list[str], notes: list[str]) -> list[str] | None:
    """Understand titles such as "Lage X (mm)", in which only the axis and the unit are known."""
    letters = ["".join(word for word in label(cell).rest if word in AXES) for cell in cells]
    if sorted(filter(None, letters)) not in (["x", "y"], ["x", "y", "z"]) or _is_prose(row):
        return None
    titles = list(cells)
    for index, (cell, letter) in enumerate(zip(cells, letters, strict=True)):
        found = label(cell)
        if not letter or found.meaning in AXES:
            continue
        if not found.scale and found.rest[-1] not in (letter, *_DIRECTIONS):
            if len(found.rest) > 2 and not re.search(r"[(\[]", cell):
                return None  # a sentence
            raise ValueError(f"the unit of column {shown(cell)} must be {LENGTH_UNITS}")
        if found.meaning:
            return None
        titles[index] = " ".join([letter, *filter(metres_in, label_words(cell))])
    notes.append(f"{_quoted(row)} is read as {', '.join(filter(None, titles))}")
    return titles


def _refuse_polar(row: Row) -> None:
    meanings = [label(word).meaning for word in label_words(row.text)]
    declared = re.match(r"\W*(polar|spherical|cylindrical) coord", row.text, re.IGNORECASE)
    if declared or meanings.count("polar") >= max(2, meanings.count("") + 1):
        raise ValueError(f"{_quoted(row)} {POLAR}")


def _check_title(row: Row, sample: Row, notes: list[str]) -> None:
    """Refuse a row that has a header's shape, since it may name another unit or order."""
    cells = row.filled
    if len(cells) < len(sample.numeric[:3]) or all(map(length_unit, cells)):
        return
    known = any(_is_column(cell) or label(cell).scale for cell in cells)
    titled = row.numeric or _is_titled(row)
    if row.delimiter == " " and (titled or len(cells) > len(sample.cells)):
        return
    if not titled and (known or row.delimiter != " " or max(map(len, cells)) < 3):
        raise _not_understood(row)
    notes.append(f"{_quoted(row)} is taken as a title, and the columns as x, y, z")


def _is_terse_header(row: Row, sample: Row) -> bool:
    cells = _join_words(row.cells) if row.delimiter == " " else row.cells
    if len(cells) != len(sample.cells) or row.numeric or _is_prose(row):
        return False
    if row.delimiter == " ":
        return max(map(len, cells)) < 3 or any(map(_is_column, cells))
    return not any(" " in cell for cell in cells)


def _not_understood(row: Row) -> ValueError:
    return ValueError(
        f"the header in {_quoted(row)} is not understood; name the columns x, y and z, "
        "or begin a title with #"
    )


def _quoted(row: Row) -> str:
    return f"line {row.line}, {shown(row.text.strip())},"
