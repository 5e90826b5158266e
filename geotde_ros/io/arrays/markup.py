"""Parses XML within limits, and reads the microphone geometries of acoular and HARK."""

from __future__ import annotations

from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from geotde_ros.io.arrays.assembly import layout_from
from geotde_ros.io.arrays.entries import POLAR, Entry, note_unused
from geotde_ros.io.arrays.layout import Layout, check_count
from geotde_ros.io.arrays.text import MAX_BYTES, shown
from geotde_ros.io.arrays.vocabulary import label

MAX_MARKS = 300_000  # tags and attributes
_HARMLESS = ("path", "frame", "type", "coordinate")  # HARK's attributes


def parse_xml(text: str) -> Element:
    """Namespaces are not resolved, since Gazebo's tags often leave theirs undeclared."""
    if text.count("<") + text.count("=") > MAX_MARKS:
        raise ValueError(f"is past the limit of {MAX_MARKS:,} tags and attributes")
    uses = text.count("&")

    def check_entity(name: str, _: Any, value: str | None, *__: Any) -> None:
        if value is None or "&" in value or "<" in value or len(value) * uses > MAX_BYTES:
            raise ValueError(f"the entity {shown(name)} may expand past the limit; write it out")

    def refuse_defaults(*_: Any) -> None:
        raise ValueError("declares default attributes, which are not supported")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.EntityDeclHandler, parser.AttlistDeclHandler = check_entity, refuse_defaults
    try:
        parser.Parse(text.strip(), True)
    except expat.ExpatError as error:
        raise ValueError(f"is not valid XML: {error}") from None
    return builder.close()


def tag(element: Element) -> str:
    """Return its name without a namespace's prefix."""
    return element.tag.rpartition(":")[2]


def parse_positions(root: Element, notes: list[str]) -> Layout:
    """Read elements such as <pos x="0.1" y="0" z="0"/>, one for each microphone."""
    holder = next((each for each in root if tag(each) == "positions"), root)
    if holder.get("coordinate", "cartesian") != "cartesian":
        raise ValueError(POLAR)
    points = [
        each for each in holder if tag(each).lower() in ("pos", "position", "mic", "microphone")
    ]
    if not points or holder.get("type", "microphone") != "microphone":
        raise ValueError(
            f"is neither a URDF nor a microphone geometry of acoular or HARK: its root is "
            f"{shown(root.tag)}"
        )
    check_count(len(points))
    others = {tag(each) for parent in (holder, *points) for each in parent} - set(map(tag, points))
    note_unused(
        (Entry(name, None) for name in sorted(others)[:100] if label(name).meaning != "remark"),
        notes,
    )
    return layout_from([_attributes(each) for each in points], _attributes(holder), notes)


def _attributes(element: Element) -> list[Entry]:
    if len(element.attrib) > 100:
        raise ValueError(f"{shown(element.tag)} is past the limit of 100 attributes")
    where = element.get("Name", "")[:40]
    items = ((key, value) for key, value in element.items() if key not in _HARMLESS)
    return [
        Entry(key, value, where) for key, value in items if not key.startswith(("xmlns", "xsi:"))
    ]
