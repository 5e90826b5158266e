"""Reads an array from a configuration file of ODAS, which is written in libconfig's syntax."""

from __future__ import annotations

import re
from itertools import islice
from typing import Any

import numpy as np

from geotde_ros.io.arrays.assembly import layout_from
from geotde_ros.io.arrays.entries import Entry, note_unused
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.text import shown
from geotde_ros.io.arrays.vocabulary import AXES
from geotde_ros.io.arrays.yaml_text import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY_VALUES

_TOKEN = re.compile(r'(?:#|//).*|/\*(?s:.*?)(?:\*/|\Z)|"(?:[^"\\\n]|\\.)*"?|[\w.+*-]+|[^\s,;]')
_CLOSING = {"{": "}", "(": ")", "[": "]"}
# The formats that ODAS asks of ALSA.
_FORMATS = {"8": "S8", "16": "S16LE", "24": "S24_32LE", "32": "S32LE"}
# Besides those that we use, these only tune ODAS's own processing.
_KNOWN = {
    "": "version raw mapping general sne ssl sst sss classify",
    "raw": "fS nBits nChannels hopSize interface",
    "mapping": "map",
    "general": "mics speedofsound spatialfilter spatialfilters "
    "epsilon size samplerate nThetas gainMin",
    "mics": "mu sigma2 direction angle",
}


def parse_odas(text: str, notes: list[str]) -> Layout:
    root = _parse(text)
    raw, mapping, general = (
        _group(root.get(key, {}), key) for key in ("raw", "mapping", "general")
    )
    if not isinstance(general.get("mics"), list):
        raise ValueError("is no configuration of odaslive: it has no list general.mics")
    mics = [_group(each, "each of general.mics") for each in general["mics"]]
    groups = [("", root), ("raw", raw), ("mapping", mapping), ("general", general)]
    for kind, group in groups + [("mics", each) for each in mics]:
        known = _KNOWN[kind].split()
        note_unused((Entry(key, group[key]) for key in group if key not in known), notes)

    records = []
    for index, mic in enumerate(mics):
        if not isinstance(mic.get("mu"), list) or len(mic["mu"]) != 3:
            raise ValueError(f"microphone {index} needs mu = (x, y, z)")
        pairs = zip(AXES, mic["mu"], strict=True)
        records.append([Entry(axis, value, f"microphone {index}") for axis, value in pairs])
    bits = raw.get("nBits")
    keys = {
        "sample_rate": raw.get("fS"),
        "channel_count": raw.get("nChannels"),
        "sample_format": bits and _FORMATS.get(str(bits), bits),
        "speed_of_sound": _group(general.get("speedofsound", {}), "speedofsound").get("mu"),
        "channels": "map" in mapping and _channels(mapping["map"], len(mics)),
    }
    _check_filters(general.get("spatialfilters", general.get("spatialfilter", {})), notes)
    return layout_from(records, [Entry(*item) for item in keys.items() if item[1]], notes)


def _channels(links: Any, count: int) -> list[str]:
    numbers = Entry("mapping.map", links).numbers()
    if len(numbers) != count:
        raise ValueError(f"mapping.map has {len(numbers)} channels for {count} microphones")
    if min(numbers, default=1) < 1:
        raise ValueError("mapping.map must count the channels from 1, as ODAS does")
    return [str(each - 1) for each in numbers]


def _check_filters(filters: Any, notes: list[str]) -> None:
    """A filter toward +z keeps to the side that we take by default; opposite ones cancel."""
    filters = filters if isinstance(filters, list) else [filters]
    groups = [_group(each, "a spatial filter") for each in filters]
    directions = [Entry("direction", each.get("direction", [])).numbers() for each in groups]
    x, y, z = sum((np.clip(each, -9, 9) for each in directions if len(each) == 3), np.zeros(3))
    if x or y or z < 0:
        notes.append(f"its spatial filter is not used; set half_space to {x:g} {y:g} {z:g} for it")


def _group(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be a group in braces")
    return value


def _parse(text: str) -> dict[str, Any]:
    """Return the settings as text, lists and dicts. Commas and semicolons only separate."""
    matches = (each for each in _TOKEN.finditer(text) if not each[0].startswith(("#", "//", "/*")))
    tokens = list(islice(matches, MAX_VALUES + 1))[::-1]
    if len(tokens) > MAX_VALUES:
        raise ValueError(TOO_MANY_VALUES)

    def take(wanted: str, pattern: str) -> str:
        if not tokens:
            raise ValueError(f"ends where {wanted} should follow")
        token = tokens.pop()
        if not re.match(pattern, token[0]):
            line = text.count("\n", 0, token.start()) + 1
            raise ValueError(f"line {line} has {shown(token[0])} where {wanted} should be")
        return token[0]

    def settings(closing: str, depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while tokens and tokens[-1][0] != closing:
            name = take("a name", "[A-Za-z*]")
            take(f"the = after {shown(name)}", "[=:]")
            if name in found:
                raise ValueError(f"{shown(name)} is given twice")
            found[name] = value(depth)
        return found

    def value(depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise ValueError(TOO_DEEP)
        token = take("a value", r'[{(\["\w.+-]')
        if token not in _CLOSING:
            return token.strip('"')
        found: Any = settings("}", depth + 1) if token == "{" else []
        while tokens and tokens[-1][0] != _CLOSING[token]:
            found.append(value(depth + 1))
        take(_CLOSING[token], ".")
        return found

    return settings("", 0)
