"""Makes a layout of entries, whatever kind of file they came from.

Every entry is used, known to be harmless, or named in a note.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from geotde_ros.io.arrays.entries import (
    DEVICE_KEYS,
    POLAR,
    Entry,
    Record,
    choose,
    note_unused,
    numbering,
)
from geotde_ros.io.arrays.layout import Layout, check_count
from geotde_ros.io.arrays.text import listed, shown, words
from geotde_ros.io.arrays.vocabulary import (
    AXES,
    LENGTH_UNITS,
    label,
    label_words,
    length_unit,
    metres_in,
    quantity,
)
from geotde_ros.io.audio.pcm import SampleFormat
from geotde_ros.support import limits
from geotde_ros.support.types import Floats

_LISTS = ("names", "channels", "channel_delays")
_POLAR_SYSTEM = re.compile("polar|spherical|cylindrical", re.IGNORECASE)
_BYGONE = re.compile(r"\b(was|were|not|converted|originally)\b", re.IGNORECASE)
_SMALLEST = 0.01  # m across; a remark's unit that makes an array smaller is not that of its numbers


def layout_from(
    records: Sequence[Record],
    keys: Iterable[Entry],
    notes: list[str],
    scale: float | None = None,
    remarks: Sequence[str] = (),
) -> Layout:
    """`keys` hold for the whole array, and `scale` is the metres in a unit, if that is known.

    Where it is not, the titles and comments in `remarks` may tell.
    """
    check_count(len(records))
    if not records:
        raise ValueError("holds no microphones; give one a row, as x, y, z in metres")
    unused: list[Entry] = []
    whole = choose(keys, (*_LISTS, *DEVICE_KEYS, "units"), unused)
    for entry in unused:
        if re.search("coord|system", entry.name, re.I) and _POLAR_SYSTEM.match(str(entry.value)):
            raise ValueError(POLAR)
    each = [choose(record, (*AXES, *_LISTS, "units"), unused) for record in records]
    scale = scale or _unit_in(whole, notes)
    positions = _positions(records, each, scale or 1.0, notes)
    if not scale and (mention := _unit_mentioned(remarks)):
        remark, size, declared = mention
        scaled = _positions(records, each, size, [])
        plausible = np.ptp(scaled, axis=0).max() >= _SMALLEST
        if declared and plausible:
            positions = scaled
        elif (declared or plausible) and not np.array_equal(scaled, positions):
            notes.append(
                f"{shown(remark.strip())} mentions a unit, but the positions are read as metres; "
                "a header such as x (mm), or the key units, sets another"
            )
    if "names" in whole and isinstance(whole["names"].value, str):
        del whole["names"]  # the array's own name

    fields: dict[str, Any] = {}
    for meaning in _READERS:
        if column := [found[meaning] for found in each if meaning in found]:
            unused += [whole[meaning]] if meaning in whole else []
            fields |= _field(meaning, column, len(records), notes)
        elif meaning in whole:
            fields |= _field(meaning, whole[meaning], len(records), notes)
    needed = max(fields.get("channels") or [len(records) - 1]) + 1
    if fields.get("channel_count", needed) < needed:
        count = fields.pop("channel_count")
        notes.append(f"the channel count {count} is not used: the microphones need {needed:g}")
    if not fields.get("channels"):
        _check_numbering(fields.get("names", ()), notes)
    note_unused(unused, notes)
    return Layout(positions, **fields)


def _field(
    meaning: str, given: Entry | list[Entry], count: int, notes: list[str]
) -> dict[str, Any]:
    """Read a key or a column. Only what bears on directions, by its proper name, must be valid."""
    entries = given if isinstance(given, list) else [given]
    name, proper = entries[0].name, meaning.rstrip("s") if isinstance(given, list) else meaning
    is_proper = proper in (name.lower(), "_".join(label(name).rest))
    try:
        value = _READERS[meaning](entries, count)
    except ValueError as error:
        if is_proper and meaning in ("channels", "channel_delays", "speed_of_sound"):
            raise
        if meaning != "names" or not isinstance(given, list):
            notes.append(f"{shown(name)} is not used: {error}")
        return {}
    if meaning == "channels" and not is_proper and value:
        if value == tuple(range(1, count + 1)):
            notes.append(
                f"{shown(name)} counts 1, 2, 3..., and is taken to number the microphones on "
                f"channels 0, 1, 2...; if these are the audio's channels from 0, call it {proper!r}"
            )
            return {}
        if len(set(value)) < len(value):
            notes.append(f"{shown(name)} is not used: it names a channel twice")
            return {}
        if not isinstance(given, list):
            notes.append(f"{shown(name)} is read as 'channels', which count from 0")
    return {meaning: value}


def _positions(
    records: Sequence[Record], each: list[dict[str, Entry]], scale: float, notes: list[str]
) -> Floats:
    flat = not any("z" in found for found in each)
    positions = np.zeros((len(each), 3))
    for index, (record, found) in enumerate(zip(records, each, strict=True)):
        axes = AXES[:2] if flat else AXES
        missing = [axis for axis in axes if axis not in found]
        if missing or flat:
            _refuse_other_coordinates(record)
        if missing:
            raise ValueError(f"microphone {index} has no {missing[0]}")
        # In "x, y, z (mm)" the unit is that of all three.
        stated = {found[axis].label.scale for axis in axes} - {None}
        shared = stated.pop() if len(stated) == 1 else None
        own = _unit_in(found, notes) or shared or scale
        positions[index, : len(axes)] = [found[axis].number("m", own) for axis in axes]
        last = found[axes[-1]]
        if shared and shared != scale and not last.label.scale and positions[index, len(axes) - 1]:
            notes.append(f"{shown(last.name)} has no unit, and is read in that of the other axes")
    return positions


def _refuse_other_coordinates(record: Record) -> None:
    """Where an axis is missing, another number may stand for it."""
    if polar := [entry.name for entry in record if entry.label.meaning == "polar"]:
        raise ValueError(f"{POLAR} (it names {listed(polar)})")
    for entry in record:
        if not entry.label.meaning and isinstance(entry.value, str) and quantity(entry.value):
            raise ValueError(
                f"x, y or z is missing, and {shown(entry.name)} is unknown; name all three, "
                "with z = 0 for a flat array"
            )


def _unit_in(found: dict[str, Entry], notes: list[str]) -> float | None:
    if "units" not in found:
        return None
    name, text = shown(found["units"].name), str(found["units"].value)
    # Also "metres, degrees", but not "10 mm".
    sizes = set() if re.search(r"\d", text) else set(map(metres_in, words(text))) - {None}
    if size := sizes.pop() if len(sizes) == 1 else length_unit(text):
        return size
    if len(text) > 1:
        raise ValueError(f"{name} must be {LENGTH_UNITS}, not {shown(text)}")
    notes.append(f"{name} names no unit; where no other is given, metres are taken")
    return None


def _unit_mentioned(remarks: Sequence[str]) -> tuple[str, float, bool] | None:
    """Return a remark that mentions a unit other than metres, the unit, and if it declares that."""
    for remark in remarks[::-1]:
        parts = label_words(remark)
        for before, word in zip(("", *parts), parts, strict=False):
            if (size := metres_in(word)) and size != 1 and not before.isdigit():
                marked = before in ("", "in", "are", "unit", "units") or parts.count(word) > 1
                marked |= remark.rstrip(' "').endswith((")", "]"))
                sole = set(map(metres_in, parts)) <= {size, None} and metres_in(parts[-1]) == size
                return remark, size, marked and sole and not _BYGONE.search(remark)
    return None


def _numbers(entries: list[Entry], count: int, base: str = "") -> tuple[float, ...]:
    if len(entries) == 1 < count and not isinstance(entries[0].value, list):
        raise ValueError(f"{entries[0].name} must be a list, with a number for each microphone")
    values = [value for entry in entries for value in entry.numbers(base)]
    # A wrong list of channels is refused where it is used, since an option may replace it.
    if len(values) not in (0, count) and (base or len(entries) > 1):
        raise ValueError(f"{entries[0].name} has {len(values)} numbers for {count} microphones")
    return tuple(values)


def _names(entries: list[Entry], count: int) -> tuple[str, ...]:
    names = entries[0].value if isinstance(entries[0].value, list) else [e.value for e in entries]
    if len(names) != count or not all(isinstance(name, str) for name in names):
        raise ValueError(f"it needs a name for each of the {count} microphones")
    return tuple(names)


def _whole_number(entry: Entry, base: str, lowest: int, highest: int) -> int:
    value = round(entry.number(base), 6)
    if not lowest <= value <= highest or value % 1:
        raise ValueError(f"it must be a whole number from {lowest} to {highest}")
    return int(value)


def _sample_format(entry: Entry) -> str:
    SampleFormat.parse(str(entry.value))
    return str(entry.value).strip()


_RATES = limits.MIN_SAMPLE_RATE, limits.MAX_SAMPLE_RATE
_READERS: dict[str, Callable[[list[Entry], int], Any]] = {
    "names": _names,
    "channels": _numbers,
    "channel_delays": lambda entries, count: _numbers(entries, count, "s"),
    "speed_of_sound": lambda entries, _: entries[0].number("m/s"),
    "channel_count": lambda entries, _: _whole_number(entries[0], "", 1, limits.MAX_CHANNELS),
    "sample_rate": lambda entries, _: _whole_number(entries[0], "Hz", *_RATES),
    "sample_format": lambda entries, _: _sample_format(entries[0]),
}


def _check_numbering(names: Sequence[str], notes: list[str]) -> None:
    numbers = numbering(names)
    as_channels = bool(numbers) and label(re.sub(r"\d", "", names[0])).meaning == "channels"
    if numbers and (numbers != sorted(numbers) or (as_channels and max(numbers) > len(numbers))):
        notes.append(
            f"the microphones {listed(names, 64)} take the channels in this order, not by their "
            "numbers; give each a channel if that is wrong"
        )
