"""Splits a table into rows of cells, by whichever delimiter suits it."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from functools import cached_property

from geotde_ros.io.arrays.layout import MICROPHONE_LIMIT
from geotde_ros.io.arrays.text import shown, tidy
from geotde_ros.io.arrays.vocabulary import label, quantity

DELIMITERS = ";\t,| "
MAX_LINES, MAX_CHARACTERS = 1000, 64_000  # of the lines that are not blank
_COMMENT = re.compile(r"""["']?(#+|//|%)""")
# A microphone's number, or a spreadsheet's cell in error.
_NO_COMMENT = re.compile(r""""?#(\d+|N/A|[A-Z/0]+[!?])"?([;\t,| ]|$)""")
_ASSIGNMENT = re.compile(r"^([^\W\d]\w*) ?[:=] ?(?=[-+.\d])")  # x = 0.1, 0.2
_TRAILING_COMMENT = re.compile(r"(?<=\d) +# .*")
_BRACKETED = re.compile(r" *(?:array)?[\[(]+([-+.,\de ]+)[\])]+")  # as Python prints a row


@dataclass(frozen=True)
class Row:
    line: int
    text: str
    """Without a comment's mark."""
    cells: list[str]
    """Without the empty ones at the end."""
    comment: bool
    delimiter: str

    def __str__(self) -> str:
        return f"line {self.line}, {shown(self.text.strip())},"

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that hold numbers."""
        return [index for index, cell in enumerate(self.cells) if quantity(cell)]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def read_rows(text: str) -> list[Row]:
    numbered = enumerate(text.split("\n"), 1)
    lines = [(n, line.rstrip(";\t,| ")) for n, line in numbered if line.strip(';\t,| "-=+:')]
    if len(lines) > MAX_LINES or sum(len(line) for _, line in lines) > MAX_CHARACTERS:
        raise ValueError(
            f"is past a table's limit of {MAX_LINES:,} lines and {MAX_CHARACTERS:,} characters; "
            + MICROPHONE_LIMIT
        )
    return max((_rows(lines, delimiter) for delimiter in DELIMITERS), key=_plausibility)


def split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = " ".join(text.split())
    reader = csv.reader([text.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True)
    cells = [tidy(cell) for cell in next(reader, [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    for number, line in lines:
        mark = None if _NO_COMMENT.match(line.strip()) else _COMMENT.match(tidy(line))
        text = tidy(line)[mark.end() :] if mark else _TRAILING_COMMENT.sub("", line)
        text = inner[1] if (inner := _BRACKETED.fullmatch(text)) else text
        cells = split(_ASSIGNMENT.sub(rf"\1{delimiter}", text), delimiter)
        row = Row(number, text, cells, bool(mark), delimiter)
        if rows and _continues(rows[-1], row):
            first = rows.pop()
            text = f"{first.text} {text}"
            row = Row(first.line, text, split(text, delimiter), False, delimiter)
        rows.append(row)
    return [row for row in rows if row.cells]


def _continues(first: Row, second: Row) -> bool:
    """Whether a quoted cell runs on to the next line, and is not a stray quote before a row."""
    opened = first.text.count('"') % 2 and re.search(r'(^|[;\t,|] ?)"[^"]*$', first.text)
    if not opened or first.comment or len(first.text) > 1000:
        return False
    return len(second.numeric) < 2 or (len(first.numeric) < 2 and '"' in second.text)


def _plausibility(rows: list[Row]) -> tuple[bool, int, int]:
    counts = [len(row.numeric) for row in rows if not row.comment]
    # In "Mic 1, 0.1, 0.2" spaces would make three numbers of two, but for the header.
    header = next((row.cells for row in rows if not row.comment and row.delimiter != " "), [])
    headed = {"x", "y"} <= {label(cell).meaning for cell in header[:30]} and max(counts) > 1
    return headed, sum(count >= 3 for count in counts), sum(count == 2 for count in counts)
