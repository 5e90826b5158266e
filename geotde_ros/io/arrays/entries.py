"""Named values, which every kind of array file is first reduced to."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from geotde_ros.io.arrays.text import listed, shown
from geotde_ros.io.arrays.vocabulary import (
    AXES,
    KNOWN_NAMES,
    Label,
    label,
    nearest_name,
    quantity,
)

POLAR = "gives polar coordinates, whose conventions vary; convert them to x, y, z"
DEVICE_KEYS = ("speed_of_sound", "channel_count", "sample_rate", "sample_format")
_MOST_NAMED = 10


@dataclass(frozen=True)
class Entry:
    """A key with its value, a cell with its column's title, or an attribute."""

    name: str
    value: Any
    """Text, or lists and dicts of it."""
    where: str = ""

    @property
    def label(self) -> Label:
        return label(self.name)

    @property
    def exact(self) -> bool:
        """Whether it is spelled as in the docs, not by a synonym."""
        return self.label.meaning in ("_".join(self.label.rest), self.name.lower())

    @property
    def harmless(self) -> bool:
        """Whether the result is the same without it. An orientation in numbers is a rotation."""
        if self.label.rest == ("orientation",):
            return isinstance(self.value, str) and not quantity(self.value, "rad")
        return self.label.meaning in ("remark", "names") or self.value == ""

    def numbers(self, base: str = "", scale: float = 1.0) -> list[float]:
        """Return the value, or each of a list of them, in the `base` unit."""
        numbers = []
        for each in self.value if isinstance(self.value, list) else [self.value]:
            if not isinstance(each, str) or not (found := quantity(each, base)):
                text = shown(each) if isinstance(each, str) else "a nested list"
                raise ValueError(f"{self.where or shown(self.name)}: {text} is not a number")
            numbers.append(found[0] * (found[1] or self.label.scale or scale))
        return numbers

    def number(self, base: str = "", scale: float = 1.0) -> float:
        if isinstance(self.value, list):
            raise ValueError(f"{self.where or shown(self.name)}: a list is not a number")
        return self.numbers(base, scale)[0]


Record = Sequence[Entry]
"""What is said of one microphone."""


def choose(
    entries: Iterable[Entry], wanted: Collection[str], unused: list[Entry]
) -> dict[str, Entry]:
    """Return the entry for each of the `wanted` meanings, and add the others to `unused`."""
    chosen: dict[str, Entry] = {}
    for entry in sorted(entries, key=lambda each: not each.exact):
        meaning = entry.label.meaning
        if meaning in AXES and meaning in chosen and entry.exact:
            raise ValueError(f"names {meaning} twice: {shown(entry.name)}")
        if meaning in wanted and meaning not in chosen:
            chosen[meaning] = entry
        elif not entry.harmless:
            unused.append(entry)
    return chosen


def note_unused(unused: Iterable[Entry], notes: list[str]) -> None:
    names = list(dict.fromkeys(entry.name for entry in unused))
    for name in names[:_MOST_NAMED]:
        nearest = nearest_name(name)
        if label(name).meaning:
            notes.append(f"{shown(name)} is not used: it is out of place, or given in another way")
        else:
            known = "the known names are " + ", ".join(KNOWN_NAMES)
            hint = f"the nearest known name is {nearest!r}" if nearest else known
            notes.append(f"{shown(name)} is unknown, and is not used; {hint}")
    if names[_MOST_NAMED:]:
        notes.append(f"nor are these used: {listed(names[_MOST_NAMED:])}")


def are_axes(rows: Sequence[Sequence[Any]]) -> bool:
    """Whether untitled rows are x, y and z, and not three microphones with a gain or a channel."""
    if len(rows) != 3 or len(rows[0]) < 4 or any(len(row) != len(rows[0]) for row in rows):
        return False
    if not all(isinstance(cell, str) and quantity(cell) for row in rows for cell in row):
        return False
    ends = [Entry("", [row[end] for row in rows]).numbers("m") for end in (0, -1)]
    return not any(any(end) and (all(v % 1 == 0 for v in end) or min(end) > 0.5) for end in ends)


def numbering(names: Sequence[str]) -> list[int] | None:
    """Return the number in each name, if they differ by that alone."""
    parts = [re.fullmatch(r"(\D*)(\d{1,9})(\D*)", name) for name in names]
    if all(parts) and len({(each[1], each[3]) for each in parts if each}) == 1:
        return [int(each[2]) for each in parts if each]
    return None
