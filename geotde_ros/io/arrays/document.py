"""Reads an array from YAML or JSON, a ROS parameter file included."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from geotde_ros.io.arrays.assembly import layout_from
from geotde_ros.io.arrays.entries import POLAR, Entry, are_axes, numbering
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.text import listed, shown, words
from geotde_ros.io.arrays.vocabulary import AXES, label, nearest_name, quantity
from geotde_ros.io.arrays.yaml_text import MAX_DEPTH, TOO_DEEP, load_yaml

_PARAMETERS = "ros__parameters"
_COMMENT = re.compile(r"(?<!\S)#(.*)")
_WANTED = "needs a list: microphones: [[x, y, z], ...], in metres"


def parse_document(text: str, notes: list[str]) -> Layout:
    document = load_yaml(text, notes)
    if isinstance(document, list):
        document = {"microphones": document}
    if not isinstance(document, dict):
        raise ValueError(_WANTED)
    found = list(islice(_arrays(document, ()), 4))
    if len(found) > 1:
        paths = [".".join(path) for path, _, _ in found]
        raise ValueError(f"holds several arrays, under {listed(paths)}; keep one")
    if not found:
        raise ValueError(_WANTED + _hint(document))
    [(path, microphones, keys)] = found
    scales = [label(name).scale for name in path if label(name).meaning == "microphones"]
    scale = next(filter(None, scales[::-1]), None)
    remarks = [each.value for each in keys if each.label.meaning == "remark"]
    remarks = [each for each in remarks if isinstance(each, str)] + _COMMENT.findall(text)[:1000]
    return layout_from(_records(microphones, notes), keys, notes, scale, remarks)


def _arrays(
    mapping: dict[str, Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Any, list[Entry]]]:
    """Yield the path to each array, its microphones, and the other keys that hold for it."""
    if len(path) > MAX_DEPTH:
        raise ValueError(TOO_DEEP)
    entries = [Entry(*item) for item in _undotted(mapping).items()]

    def beside(*taken: Entry) -> list[Entry]:
        names = {each.name for each in taken}
        return [each for each in entries if each.name not in names]

    axes = [each for each in entries if _is_axis(each) and isinstance(each.value, list)]
    named = [each for each in entries if _is_microphone(each, path)]
    lists = [each for each in entries if each.label.meaning == "microphones" and _is_many(each)]
    chosen = min(lists, key=_preference, default=None)
    by_name = {each.name: each for each in entries}
    order = chosen.value if chosen and isinstance(chosen.value, list) else []
    if chosen and order and all(isinstance(name, str) and name in by_name for name in order):
        # ROS parameters list the names, and give each a key of its own.
        own = [by_name[name] for name in order]
        yield path, [(each.name, each.value) for each in own], beside(chosen, *own)
    elif (
        chosen and isinstance(chosen.value, list) and (len(named) < 2 or not _preference(chosen)[0])
    ):
        yield (*path, chosen.name), chosen.value, beside(chosen)
    elif len(axes) > 1:
        yield path, _by_axis(axes), beside(*axes)
    elif len(named) > 1:
        yield path, {each.name: each.value for each in named}, beside(*named)
    else:
        for each in [chosen] if chosen and not _preference(chosen)[0] else entries:
            inner = _arrays(each.value, (*path, each.name)) if isinstance(each.value, dict) else ()
            for where, microphones, keys in inner:
                # The parameters of other nodes say nothing of this one.
                outer = [other for other in beside(each) if not _is_node(other.value)]
                yield where, microphones, keys + outer


def _undotted(mapping: dict[str, Any]) -> dict[str, Any]:
    """In ROS parameters, microphones.left is the key left under microphones."""
    nested: dict[str, Any] = {}
    for key, value in mapping.items():
        head, _, tail = key.partition(".")
        if tail and head not in mapping and label(head).meaning == "microphones":
            nested.setdefault(head, {})[tail] = value
        else:
            nested[key] = value
    return nested


def _is_node(value: Any, depth: int = 4) -> bool:
    if not isinstance(value, dict) or not depth:
        return False
    return _PARAMETERS in value or any(_is_node(each, depth - 1) for each in value.values())


def _is_axis(entry: Entry) -> bool:
    return entry.label.meaning in AXES and entry.exact


def _is_many(entry: Entry) -> bool:
    """Whether it holds more than one position, such as that of the whole array."""
    if not isinstance(entry.value, (list, dict)):
        return False
    return entry.name.lower() == "microphones" or not _is_position(entry.value)


def _is_position(value: Any) -> bool:
    if isinstance(value, dict):
        entries = [Entry(*item) for item in value.items()]
        return any(
            isinstance(each.value, str)
            if _is_axis(each) or each.label.meaning == "polar"
            else each.label.meaning == "microphones" and _is_coordinates(each.value)
            for each in entries
        )
    return _is_coordinates(value)


def _is_coordinates(value: Any) -> bool:
    if isinstance(value, dict):
        return any(label(key).meaning == "x" and isinstance(v, str) for key, v in value.items())
    cells = _cells(value)
    return len(cells) in (2, 3) and all(isinstance(c, str) and quantity(c) for c in cells)


def _is_microphone(entry: Entry, path: tuple[str, ...]) -> bool:
    """Under microphones any key that is no setting names one; elsewhere only the likes of mic_1."""
    if entry.label.meaning not in ("", "microphones", *AXES) and len(entry.name) > 1:
        return False
    inside = bool(path) and label(path[-1]).meaning == "microphones"
    named = _mentions_microphone(entry.name)
    numbered = named and any(word.isdigit() for word in words(entry.name))
    if (numbered or (inside and _mentions_microphone(path[-1]))) and not isinstance(
        entry.value, str
    ):
        return True
    return (inside or named) and _is_position(entry.value)


def _mentions_microphone(name: str) -> bool:
    return any(word.startswith("mic") for word in words(name))


def _preference(entry: Entry) -> tuple[bool, bool]:
    return entry.name.lower() != "microphones", not _mentions_microphone(entry.name)


def _by_axis(axes: list[Entry]) -> list[dict[str, Any]]:
    if len({len(each.value) for each in axes}) > 1:
        counts = ", ".join(f"{each.name} has {len(each.value)}" for each in axes)
        raise ValueError(f"the axes differ in how many numbers they have: {counts}")
    names = [each.name for each in axes]
    return [
        dict(zip(names, row, strict=True)) for row in zip(*(e.value for e in axes), strict=True)
    ]


def _records(microphones: Any, notes: list[str]) -> list[list[Entry]]:
    if isinstance(microphones, dict):
        names = list(microphones)
        # A mapping has no order of its own, and tools sort mic_10 before mic_2.
        if (numbers := numbering(names)) and numbers != sorted(numbers):
            names = [name for _, name in sorted(zip(numbers, names, strict=True))]
            notes.append(f"the microphones are taken in the order {listed(names, 64)}")
        microphones = [(name, microphones[name]) for name in names]
    elif all(isinstance(each, str) and quantity(each) for each in microphones):
        if len(microphones) % 3:  # ROS parameters cannot hold lists of lists
            raise ValueError(f"{len(microphones)} numbers are not x, y, z of each microphone")
        microphones = [microphones[i : i + 3] for i in range(0, len(microphones), 3)]
    elif all(isinstance(each, list) for each in microphones) and are_axes(microphones):
        notes.append(f"its rows are taken as x, y and z of {len(microphones[0])} microphones")
        microphones = [list(each) for each in zip(*microphones, strict=True)]
    if not microphones:
        raise ValueError(_WANTED)
    records = [_record(each, f"microphone {index}") for index, each in enumerate(microphones)]
    sizes = [sum(map(_is_axis, record)) for record in records]
    if 2 in sizes and 3 in sizes:
        raise ValueError(f"microphone {sizes.index(2)} has 2 numbers where x, y, z are wanted")
    return records


def _record(value: Any, where: str) -> list[Entry]:
    if isinstance(value, dict) and len(value) == 1:
        [(name, inner)] = value.items()
        if label(name).meaning != "microphones" and _is_position(inner):
            value = (name, inner)
    if isinstance(value, tuple):
        return [*_record(value[1], where), Entry("label", value[0], where)]
    if not isinstance(value, dict):
        return _coordinates(value, "", where)
    record = []
    for key, inner in value.items():
        if label(key).meaning != "microphones":
            record.append(Entry(key, inner, where))
        elif isinstance(inner, dict):
            record += [Entry(f"{axis} {key}", each, where) for axis, each in inner.items()]
        elif len(_cells(inner)) > 1 and (isinstance(inner, list) or _is_coordinates(inner)):
            record += _coordinates(inner, key, where)
        else:
            record.append(Entry("id", inner, where))
    return record


def _coordinates(value: Any, key: str, where: str) -> list[Entry]:
    """Name the numbers of a list; `key` may hold their unit."""
    cells, name = _cells(value), []
    if len(cells) == 4 and isinstance(cells[0], str) and not quantity(cells[0]):
        name, cells = [Entry("name", cells[0], where)], cells[1:]
    if len(cells) not in (2, 3):
        raise ValueError(f"{where} has {len(cells)} numbers where x, y, z are wanted")
    return name + [Entry(f"{axis} {key}", c, where) for axis, c in zip(AXES, cells, strict=False)]


def _cells(value: Any) -> list[Any]:
    if isinstance(value, str):  # "0.1 0 0", as in a URDF, or "(0.1, 0, 0)"
        text = value[:1000].strip("() ")
        return (
            re.split(r"[,;]? +", text) if " " in text else text.split(",") * (text.count(",") > 1)
        )
    return value if isinstance(value, list) else []


def _hint(document: dict[str, Any]) -> str:
    if _is_node(document):
        return "; these ROS parameters hold no positions: give the preset, array file or URDF"
    if sum(label(key).meaning == "polar" for key in document) > 1:
        return f"; it {POLAR}"
    alike = [key for key in list(document)[:50] if nearest_name(key) == "microphones" != key]
    return f"; {shown(alike[0])} is not that" if alike else ""
