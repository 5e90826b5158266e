"""Tells the microphones among a robot's frames by their names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from geotde_ros.io.arrays.text import listed, words
from geotde_ros.io.names import numerical

_MICROPHONE = re.compile(r"mic|mike|mi[ck]ro(phone?|fono?)")
_PLACE = re.compile(
    r"\d+|[fr]?[lr]|left|right|front|rear|back|top|bottom|upper|lower|cent(er|re)|middle|surround"
)
_MOUNT = re.compile(
    r"mount(ing)?|holder|bracket|stand|housing|cover|case|clip|support|cable|boom|mast|pole"
    r"|fixture|enclosure|shell"
)
_GROUP = re.compile(r"array|base|board|pcb|plate|ring|bar|hub|rig|assembly|module|origin|led|usb")
_RUN_TOGETHER = re.compile("left|right|front|rear")  # as in leftmic
_FILLER = ("link", "frame", "sensor")


def microphone_frames(parents: Mapping[str, str], notes: list[str]) -> list[str]:
    """Return the frames that are microphones, in numerical order, given each frame's parent.

    `notes` is told which they are, unless their names leave no doubt.
    """
    ranks = {name: rank for name in parents if (rank := _rank(name)) is not None}
    taken: list[str] = []
    for worst in sorted(set(ranks.values())):
        taken = _without_carriers([name for name in ranks if ranks[name] <= worst], parents)
        if len(taken) > 1:
            break
    # mic_link beside mic_1_link stands for the whole array; beside mic_2_link it is the first.
    first = {_stem(name) for name in taken if {"0", "1"} & set(_places(name))}
    taken = sorted((n for n in taken if _places(n) or _stem(n) not in first), key=numerical)

    left_out = sorted(set(ranks) - set(taken) - _ancestors(taken, parents), key=numerical)
    if taken and (left_out or len({re.sub(r"\d+", "", name) for name in taken}) > 1):
        notes.append(
            f"the microphones are taken to be {listed(taken, 64)}, in this order"
            + (f", and not {listed(left_out)}" if left_out else "")
            + "; --microphone-frames chooses others, or another order"
        )
    return taken


def is_microphone(name: str) -> bool:
    return _rank(name) == 0


def _rank(name: str) -> int | None:
    """Return 0 for a microphone's name, more for a likely mount's, and None for any other."""
    if not re.search("mi[ck]", name, re.IGNORECASE):
        return None
    parts = [word for word in words(_RUN_TOGETHER.sub(r"_\g<0>_", name)) if word not in _FILLER]
    found = [
        index
        for index, word in enumerate(parts)
        # NAO has MicroFront, and others have micro_usb.
        if _MICROPHONE.fullmatch(word)
        or (word == "micro" and _PLACE.fullmatch("".join(parts[index + 1 : index + 2])))
    ]
    if not found:
        return None
    if any(_MOUNT.fullmatch(word) or _GROUP.fullmatch(word) for word in parts[found[-1] :]):
        return 2 if _places(name) else 3
    return int(any(map(_MOUNT.fullmatch, parts)) or ("array" in parts and not _places(name)))


def _without_carriers(names: list[str], parents: Mapping[str, str]) -> list[str]:
    """Drop the frames that others hang from, unless they are microphones like their fellows."""
    inner, above = set(parents.values()), _ancestors(names, parents)
    numbered = {name: re.sub(r"\d+", "", name) for name in names}
    series = {numbered[name] for name in names if name not in above}
    fellows = Counter(_stem(name) for name in names)
    return [
        name
        for name in names
        if name not in inner
        or (name in above and numbered[name] != name and numbered[name] in series)
        or (name not in above and _places(name) and fellows[_stem(name)] > 1)
    ]


def _ancestors(names: Iterable[str], parents: Mapping[str, str]) -> set[str]:
    found: set[str] = set()
    for name in names:
        while name in parents and (name := parents[name]) not in found:
            found.add(name)
    return found


def _places(name: str) -> list[str]:
    return [word.lstrip("0") or "0" for word in words(name) if _PLACE.fullmatch(word)]


def _stem(name: str) -> tuple[str, ...]:
    """Return what the names of one series share."""
    parts = (word for word in words(name) if word not in _FILLER and not _PLACE.fullmatch(word))
    return tuple("mic" if _MICROPHONE.fullmatch(word) else word for word in parts)
