"""Reads an array from CSV and its like: a row for each microphone, or for each axis."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import zip_longest

from geotde_ros.io.arrays.assembly import layout_from
from geotde_ros.io.arrays.entries import POLAR, Entry, Record, are_axes
from geotde_ros.io.arrays.header import check_unread, find_header, names_axes, setting
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.rows import Row, read_rows
from geotde_ros.io.arrays.text import number, shown
from geotde_ros.io.arrays.vocabulary import AXES, label, length_unit

_SUMMARY = re.compile(r"(totals?|sum|mean|average|channels):?", re.IGNORECASE)
_LARGE = 1.5  # across; an array spans more in radians or centimetres, and a robot's less in metres


def parse_table(text: str, notes: list[str]) -> Layout:
    rows = read_rows(text)
    start = _first_data_row(rows)
    above, data = rows[:start], [row for row in rows[start:] if not row.comment]
    if not data:
        raise ValueError("holds no microphones; give one a row, as x, y, z in metres")
    keys = [entry for row in above if (entry := setting(row))]
    widths = [len(row.cells) for row in data]
    sample = max(data, key=lambda row: (widths.count(len(row.cells)), len(row.numeric)))

    if not _has_header(above) and _is_sideways(data, sample):
        records = _by_axis(data, above)
    elif header := find_header(above, sample, notes):
        row, titles = header
        if not row.comment:  # whatever follows it is data, even with too few numbers
            data = [each for each in rows if each.line > row.line and not each.comment]
        above = [each for each in above if each is not row and each.line < data[0].line]
        records = _with_header(titles, [each for each in data if each.cells != row.cells])
    else:
        records = _without_header(data, above, notes)
    for row in above:
        if len(row.numeric) > 1 and not row.comment and not setting(row):
            notes.append(f"{row} is above the header, and not used")
    remarks = [row.text for row in above + [each for each in rows[start:] if each.comment]]
    return layout_from(records, keys, notes, remarks=remarks)


def _first_data_row(rows: list[Row]) -> int:
    """Return the index of the first row of numbers, but for those in titles above a header."""
    first = None
    for index, row in enumerate(rows):
        if row.comment or setting(row):
            continue
        if len(row.numeric) > 2 or (len(row.numeric) == 2 and _has_header(rows[:index])):
            return index if first is None else first
        if names_axes(row.cells):
            first = None
        elif len(row.numeric) == 2 and first is None:
            first = index
    return len(rows) if first is None else first


def _has_header(rows: list[Row]) -> bool:
    return any(not row.comment and names_axes(row.cells) for row in rows[-3:])


def _is_sideways(data: list[Row], sample: Row) -> bool:
    """Whether the rows are axes, and not microphones with names such as left, north or +x."""
    titles = [_row_title(row) for row in data]
    polar = {each.lower() for each in titles if label(each).meaning == "polar"}
    meanings = [label(each).meaning for each in titles]
    if not names_axes(titles) and sum(not each[0].isdigit() for each in polar) > 1:
        raise ValueError(POLAR)
    distinct = all(meanings) and len(set(meanings)) == len(meanings)
    return names_axes(titles) and (distinct or len(sample.numeric) != 3)


def _row_title(row: Row) -> str:
    return " ".join(row.cells[: row.numeric[0] if row.numeric else 1])


def _by_axis(data: list[Row], above: list[Row]) -> list[Record]:
    values = [row.cells[row.numeric[0] if row.numeric else 1 :] for row in data]
    count = max(map(len, values))
    columns = [
        [
            _entry(_row_title(row), cell, row, len(row.cells) - len(cells) + index)
            for index, cell in enumerate(cells + [""] * (count - len(cells)))
        ]
        for row, cells in zip(data, values, strict=True)
    ]
    if above and not above[-1].comment and len(above[-1].cells) == count + 1:
        title, *cells = above[-1].cells
        columns.append(
            [Entry("name" if label(title).meaning != "channels" else title, c) for c in cells]
        )
    return list(zip(*columns, strict=True))


def _with_header(titles: list[str], rows: list[Row]) -> list[Record]:
    if rows and not rows[0].numeric and sum(bool(length_unit(c)) for c in rows[0].cells) > 1:
        units = (cell if length_unit(cell) else "" for cell in rows.pop(0).cells)
        titles = [
            f"{title} {unit}".strip() for title, unit in zip_longest(titles, units, fillvalue="")
        ]
    records: list[Record] = []
    for row in rows:
        _refuse_summary(row)
        if row.numeric and row.numeric[-1] >= len(titles):
            raise ValueError(
                f"line {row.line} has more numbers than the header has columns; "
                "with decimal commas, separate the columns by semicolons"
            )
        cells = enumerate(zip_longest(titles, row.cells, fillvalue=""))
        records.append([_entry(title, cell, row, column) for column, (title, cell) in cells])
    return records


def _entry(title: str, cell: str, row: Row, column: int) -> Entry:
    if not title and column and row.cells[0] and (length_unit(cell) or number(cell) is not None):
        title = "units" if length_unit(cell) else f"column {column + 1}"
    elif label(title).meaning == "microphones":  # "Mic", "#" or nothing, over names or numbers
        title = "id"
    return Entry(title, cell, f"line {row.line}, column {column + 1}")


def _without_header(rows: list[Row], above: list[Row], notes: list[str]) -> list[Record]:
    if rows[0].filled == ["0", "1", "2"] and rows[1:]:  # as pandas heads the columns
        heads = not rows[0].cells[0] or not _is_large(rows[1:])
        notes.append(f"{rows[0]} is read as {'a header' if heads else 'a microphone'}")
        rows = rows[heads:]
    found = [row.numeric for row in rows]
    columns = max(found, key=lambda each: (found.count(each), len(each)))
    leading = [number(row.cells[row.numeric[0]]) for row in rows if row.numeric]
    counting = leading in ([*range(len(rows))], [*range(1, len(rows) + 1)])
    if counting and len(columns) == 4:
        found, columns = [each[1:] for each in found], columns[1:]
    elif are_axes([row.filled for row in rows]):
        notes.append(f"its rows are taken as x, y and z of {len(columns)} microphones")
        named = (replace(row, cells=[a, *row.filled]) for a, row in zip(AXES, rows, strict=True))
        return _by_axis(list(named), [])
    elif counting and len(rows) > 2:
        notes.append(
            "the first column counts the rows, but is read as x; add a header if it is not"
        )
    flat = len(columns) == 2 and columns[1] == columns[0] + 1
    records: list[Record] = []
    for row, own in zip(rows, found, strict=True):
        _refuse_summary(row)
        others = [cell for index, cell in enumerate(row.cells) if cell and index not in row.numeric]
        # Where z is only mistyped, the array is not flat.
        mistyped = flat and (own != columns or re.search(r"\d[.,]\d|[\[\]()#]", " ".join(others)))
        if mistyped or len(own) != (2 if flat else 3):
            raise ValueError(
                f"line {row.line} has {len(own)} numbers where x, y, z are wanted: "
                f"{shown(row.text.strip())}; name the columns in a header, or the rows if they "
                "are axes, and use semicolons with decimal commas"
            )
        if own != columns and len(rows) > 2 and row is rows[0]:
            notes.append(f"{row} differs from the other rows, but is read as a microphone")
        record = [_entry(axis, row.cells[i], row, i) for axis, i in zip(AXES, own, strict=False)]
        units = dict.fromkeys(cell for cell in others if length_unit(cell) and row.cells[0] != cell)
        record += [Entry("units", cell) for cell in units]
        records.append(record + [Entry("name", cell) for cell in others[:1] if cell not in units])
    check_unread(above, dict(zip(columns, AXES, strict=False)), _is_large(rows), notes)
    return records


def _is_large(rows: list[Row]) -> bool:
    numbers = (Entry("", [row.cells[i] for i in row.numeric[-3:]]).numbers("m") for row in rows)
    return any(max(axis) - min(axis) > _LARGE for axis in zip(*numbers, strict=False))


def _refuse_summary(row: Row) -> None:
    """A spreadsheet's sums would pass for a microphone."""
    if _SUMMARY.fullmatch(row.cells[0]):
        raise ValueError(f"line {row.line}, {row.cells[0]!r}, is no microphone: delete that row")
