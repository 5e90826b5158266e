"""Text and numbers as editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import math
import re
import unicodedata
from pathlib import Path

_LARGEST = 16 << 20  # bytes; a URDF may be large, a recording given by mistake is larger
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # any code page leaves the numbers as they are
    if "\0" in text or len(data) > _LARGEST:
        raise ValueError("is not a text file; an array is given as YAML, CSV or URDF")
    return re.sub(r"\r+\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")


def tidy(cell: str) -> str:
    """Drop the spaces, visible or not, around a cell."""
    cell = unicodedata.normalize("NFKC", cell)
    return "".join(each for each in cell if unicodedata.category(each) != "Cf").strip()


def number(cell: object) -> float | None:
    """Read a finite number, with a decimal point or comma; return None for anything else."""
    text = re.sub("[−–]", "-", tidy(str(cell))).lstrip("'")
    value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else None
