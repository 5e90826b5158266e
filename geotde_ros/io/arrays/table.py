"""Reads an array from CSV: one microphone a row."""

from __future__ import annotations

import csv
import re

import numpy as np

from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.text import number, tidy

_Row = tuple[int, list[str]]  # its line number and its cells
_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_NO_COMMENT = re.compile(r"#(\d+|N/A|[A-Z/0]+[!?])")  # a microphone's number, or a cell in error
_SUMMARY = re.compile(r"(totals?|sum|mean|average):?", re.IGNORECASE)
_AXIS = re.compile(r"(?:(?:pos|position|mic)[\W_]*)?([xyz])(?:[\W_]+(\w+)\W*)?")


def parse_table(text: str) -> Layout:
    rows = max((_split(text, each) for each in ";\t,| "), key=_plausibility)
    for index, (_, cells) in enumerate(rows):
        if columns := _header(cells):
            return _with_header(cells, columns, _data(rows[index + 1 :]))
        if _numbers(cells) >= 3:
            break
    rows = _data(rows)
    first = next((i for i, (_, cells) in enumerate(rows) if _numbers(cells) >= 2), len(rows))
    return _without_header(rows[first:])


def _split(text: str, delimiter: str) -> list[_Row]:
    try:
        reader = csv.reader(text.split("\n"), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, [tidy(cell) for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    return [row for row in rows if any(row[1])]


def _plausibility(rows: list[_Row]) -> tuple[int, int]:
    counts = [_numbers(cells) for _, cells in rows]
    return sum(count >= 3 for count in counts), sum(count == 2 for count in counts)


def _numbers(cells: list[str]) -> int:
    return sum(number(cell) is not None for cell in cells)


def _data(rows: list[_Row]) -> list[_Row]:
    """Drop the comments, and refuse a spreadsheet's sums, which would pass for a microphone."""
    rows = [
        row for row in rows if not row[1][0].startswith("#") or _NO_COMMENT.fullmatch(row[1][0])
    ]
    for line, cells in rows:
        if _numbers(cells) > 2 and _SUMMARY.fullmatch(cells[0]):
            raise ValueError(f"line {line}, {cells[0]!r}, is no microphone: delete that row")
    return rows


def _header(cells: list[str]) -> list[tuple[int, float]] | None:
    """Return the column of x, y and z, each with its unit in metres, if this row names them."""
    matches = [(i, _AXIS.fullmatch(cell.lower().lstrip("# "))) for i, cell in enumerate(cells)]
    axes = sorted((match[1], column, match[2] or "m") for column, match in matches if match)
    if {axis for axis, _, _ in axes} != set("xyz"):
        return None
    if len(axes) > 3:
        raise ValueError("the header names x, y or z twice")
    for _, column, unit in axes:
        if unit not in _UNITS and not unit.startswith(("met", "pos", "coord")):
            raise ValueError(f"the unit of column {cells[column]!r} must be m, cm or mm")
    return [(column, _UNITS.get(unit, 1.0)) for _, column, unit in axes]


def _with_header(header: list[str], columns: list[tuple[int, float]], rows: list[_Row]) -> Layout:
    rows = [row for row in rows if row[1] != header]
    for line, cells in rows:
        if _numbers(cells[len(header) :]):
            raise ValueError(
                f"line {line} has more numbers than the header has columns; "
                "with decimal commas, separate the columns by semicolons"
            )
    positions = [[_cell(row, column) * unit for column, unit in columns] for row in rows]
    titles = [cell.lower() for cell in header]
    channels = [_cell(row, titles.index("channel")) for row in rows if "channel" in titles]
    names = [(cells + titles)[titles.index("name")] for _, cells in rows if "name" in titles]
    return Layout(np.array(positions).reshape(-1, 3), tuple(names), tuple(channels))


def _without_header(rows: list[_Row]) -> Layout:
    if not rows:
        raise ValueError("holds no microphones; give one a row, as x, y, z in metres")
    found = [[i for i, cell in enumerate(cells) if number(cell) is not None] for _, cells in rows]
    columns = max(found, key=lambda each: (found.count(each), len(each)))
    leading = [number(cells[columns[0]]) for _, cells in rows if columns and cells[columns[0] :]]
    if len(columns) == 4 and leading in ([*range(len(rows))], [*range(1, len(rows) + 1)]):
        found, columns = [each[1:] for each in found], columns[1:]  # the rows are numbered
    for (line, cells), own in zip(rows, found, strict=True):
        if len(own) != 3:
            raise ValueError(
                f"line {line} has {len(own)} numbers where x, y, z are wanted: {cells}; "
                "name the columns in a header, and use semicolons with decimal commas"
            )
    pairs = zip(rows, found, strict=True)
    return Layout(np.array([[_cell(row, column) for column in own] for row, own in pairs]))


def _cell(row: _Row, column: int) -> float:
    line, cells = row
    text = cells[column] if column < len(cells) else ""
    value = number(text)
    if value is None:
        raise ValueError(f"line {line}, column {column + 1}: {text!r} is not a number")
    return value
