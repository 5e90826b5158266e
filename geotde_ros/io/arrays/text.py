"""Text, words and numbers as people, editors and spreadsheets write them."""

from __future__ import annotations

import codecs
import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

MAX_BYTES = 8 << 20  # a URDF may be large; a recording given by mistake is larger
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_LONGEST = 200  # characters of a name or a number; what is longer is neither


def read_text(path: Path, largest: int = 2 * MAX_BYTES, too_large: str = "") -> str:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if len(data) > largest and (encoding != "utf-8" or b"\0" not in data):
        raise ValueError(f"is larger than the limit of {largest >> 20} MiB{too_large}")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # any code page leaves the numbers as they are
    if "\0" in text:
        raise ValueError("is not a text file; an array is given as YAML, CSV or URDF")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a")


def tidy(cell: str) -> str:
    """Drop the spaces, visible or not, around a cell."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
        cell = "".join(each for each in cell if unicodedata.category(each) != "Cf")
    return cell.strip()


@lru_cache(maxsize=1024)
def number(cell: str) -> float | None:
    """Read a finite number, with a decimal point or comma; return None for anything else."""
    if len(cell) > _LONGEST:
        return None
    text = tidy(cell).replace("−", "-").replace("–", "-").lstrip("'")
    value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else None


@lru_cache(maxsize=1024)
def words(name: str) -> tuple[str, ...]:
    """Split a name into its words and numbers, in lower case and without accents.

    >>> words("leftMic2_Link"), words("Höhe (mm)")
    (('left', 'mic', '2', 'link'), ('hohe', 'mm'))
    """
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", tidy(name[:_LONGEST])))
    return tuple(re.findall(r"\d+|[^\W\d_]+", _WORD_BREAK.sub(" ", plain).lower()))


def shown(text: str, longest: int = 60) -> str:
    """Quote a piece of a file for a message of one line."""
    return repr(text if len(text) <= longest else text[:longest] + "…")


def listed(names: Sequence[str], most: int = 10) -> str:
    """Join names for a message of one line."""
    first = (shown(name, _LONGEST)[1:-1] for name in names[:most])
    return ", ".join(first) + (f" and {len(names) - most:,} more" if len(names) > most else "")
