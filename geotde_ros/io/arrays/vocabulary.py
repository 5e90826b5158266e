"""The names and units that array files may use, as keys, column titles or attributes."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass
from functools import lru_cache

from geotde_ros.io.arrays.text import number, tidy, words

AXES = ("x", "y", "z")
# Each meaning's spellings, in lower case and without the spaces, units and _FILLER words.
_SPELLINGS = {
    "microphones": "",
    "x": "x|x0|dx|forward|east",
    "y": "y|y0|dy|left|north",
    "z": "z|z0|dz|up|h|height|hohe|hauteur|altura",
    "units": "(length|distance)?units?(length)?",
    "names": "names?|labels?|ids?|index|idx|i|n|no|nr|num|number|nom|nombre",
    "channels": "(audio|input|usb|adc)?(ch|chn|chan|channel|kanal|canal)s?"
    "(no|nr|num|number|index|idx|ids?|map|mapping|order|0based)?",
    "channel_delays": "channeldelays?",
    "speed_of_sound": "speedsound|soundspeed",
    "channel_count": "channelcount|(n|num|number)channels",
    "sample_rate": "sampl(e|ing)(rate|frequency)|rate|fs",
    "sample_format": "sampleformat",
    "polar": "az(im(uth?)?|i)?|el(ev(a[tc]ion)?)?|r|radius|radii|rho|theta|phi|[θφϕρ]"
    "|angles?|winkel|rayon|yaw|pitch|pan|tilt|heading|bearing|colatitude|inclination|zenith|range"
    "|dist(ance)?|lat(itude)?|lon(gitude)?",
    # Known to be harmless: they do not bear on the result.
    "remark": "description|comments?|notes?|remarks?|title|orientation|sources|model|serial"
    "|manufacturer|vendor|author|date|version|count|frames?(id)?|usesimtime|autostart",
}
_MEANING = re.compile("|".join(f"(?P<{key}>{each})" for key, each in _SPELLINGS.items()))
KNOWN_NAMES = [key for key in _SPELLINGS if key not in ("polar", "remark")] + ["notes"]
_FILLER = re.compile(
    r"mics?|mi[ck]ro(phone?|fon[eo]?)?s?|sensors?|capsules?|points?|pos(n|itions?)?|locs?|locations?"
    r"|[ck]oord\w*|axis|achse|offsets?|array|geometry|layout|list|xyz|cartesian|of|the|in"
    r"|rel(ative)?|values?"
)
_UNITS = (
    ("m|м|met(er|re|r[oi])s?|si|metric", "m", 1.0),
    ("cm|см|[cz]entimet(er|re|r[oi])s?", "m", 0.01),
    ("mm|мм|mill?imet(er|re|r[oi])s?", "m", 0.001),
    ("dm|decimet(er|re)s?", "m", 0.1),
    ("[uμ]m|micromet(er|re)s?", "m", 1e-6),
    ("inch(es)?", "m", 0.0254),
    ("ft|feet|foot", "m", 0.3048),
    ("s|secs?|seconds?", "s", 1.0),
    ("ms|milliseconds?", "s", 1e-3),
    ("[uμ]s|microseconds?", "s", 1e-6),
    ("hz", "Hz", 1.0),
    ("khz", "Hz", 1e3),
    ("mps", "m/s", 1.0),
    ("deg(rees?)?|rad(ians?)?", "rad", 1.0),  # only ever refused
)
_UNIT = re.compile("|".join(f"(?P<u{index}>{each[0]})" for index, each in enumerate(_UNITS)))
LENGTH_UNITS = "m, cm, mm, in or ft"
_BASE_UNITS = {
    **dict.fromkeys((*AXES, "microphones"), "m"),
    "channel_delays": "s",
    "sample_rate": "Hz",
    "speed_of_sound": "m/s",
}
_SYMBOLS = (
    (r"(?<![a-z])m[/_]s$|m/s", " mps "),
    (r'(?<![a-z])in\W*$|"|′′', " inch "),
    ("°", " deg "),
    (r"(?<![a-z])(pos|position|mic|coord)([xyz])(?![a-z])", r"\1 \2"),
    (r"(?<![a-z])([xyz])(pos|position|coord|[cm]m)(?![a-z])", r"\1 \2"),
    ("khz", "khz"),  # which is not camel case
)
_QUANTITY = re.compile(r'(.*\d[.,]?) ?([^\W\d_]+|"|m/s)')


@dataclass(frozen=True)
class Label:
    meaning: str
    """A key of `_SPELLINGS`, or empty if the name is unknown."""
    scale: float | None = None
    """The unit that it names, in metres, seconds or hertz."""
    rest: tuple[str, ...] = ()
    """Its words, but for fillers and units."""


@lru_cache(maxsize=1024)
def label(name: str) -> Label:
    """Understand a key or a column's title.

    >>> label("Y position (cm)").meaning, label("Y position (cm)").scale
    ('y', 0.01)
    """
    parts = label_words(name)
    units = {found for word in parts if (found := unit(word))}
    rest = tuple(word for word in parts if not unit(word) and not _FILLER.fullmatch(word))
    joined = "".join(rest)
    match = _MEANING.fullmatch(joined)
    meaning = (match and match.lastgroup) or ""
    bases = {base for base, _ in units}
    if joined in ("delay", "delays") and units:  # without a unit they may be samples
        meaning = "channel_delays"
    if meaning == "polar" or "rad" in bases:
        return Label("polar", None, rest)
    if len(units) > 1 or bases - {_BASE_UNITS.get(meaning, "m")}:
        return Label("", None, rest)
    return Label(meaning, units.pop()[1] if units else None, rest)


def label_words(name: str) -> tuple[str, ...]:
    name = tidy(name[:200])
    for symbol, word in _SYMBOLS:
        name = re.sub(symbol, word, name, flags=re.IGNORECASE)
    return words(name)


@lru_cache(maxsize=1024)
def unit(word: str) -> tuple[str, float] | None:
    """Return the base unit and the size in it of the unit that `word` names."""
    match = _UNIT.fullmatch(word)
    return _UNITS[int(str(match.lastgroup)[1:])][1:] if match else None


def length_unit(text: str) -> float | None:
    """Return the metres in the unit of length that `text` is the name of."""
    parts = label_words(text)
    return metres_in(parts[0]) if len(parts) == 1 else None


def metres_in(word: str) -> float | None:
    """As `length_unit`, for one of `label_words`, among which "in" is no unit."""
    found = unit(word)
    return found[1] if found and found[0] == "m" else None


@lru_cache(maxsize=1024)
def quantity(text: str, base: str = "m") -> tuple[float, float | None] | None:
    """Read a number, and the size in `base` of the unit that may follow it, as in "32 mm"."""
    if (value := number(text)) is not None:
        return value, None
    match = _QUANTITY.fullmatch(tidy(text[:200]))
    if match and (value := number(match[1])) is not None:
        found = unit("".join(label_words(match[2])))
        if found and found[0] == base:
            return value, found[1]
    return None


def nearest_name(name: str) -> str:
    """Return the known name that `name` is most like, or nothing if it is like none."""
    return "".join(difflib.get_close_matches(name[:40].lower(), KNOWN_NAMES, 1, 0.52))
