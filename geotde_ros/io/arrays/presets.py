"""The boards that are known by name. Each is an array file in geometry/presets."""

from __future__ import annotations

import difflib
import os
import re
from pathlib import Path

from geotde_ros import geometry

_FOLDER = Path(geometry.__file__).parent / "presets"


def presets() -> dict[str, Path]:
    """Return each preset's file by its name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def preset_file(name_or_path: str | Path) -> Path | None:
    """Return the file of the preset so named, unless the user has a file of that name."""
    if os.path.isfile(name_or_path):
        return None
    return {_plain(name): path for name, path in presets().items()}.get(_plain(str(name_or_path)))


def preset_hint(path: Path) -> str:
    """Return what to add to the error if `path` looks like a mistyped preset."""
    if path.suffix or len(path.parts) != 1 or os.path.exists(path):
        return ""
    names = list(presets())
    alike = difflib.get_close_matches(path.name.lower(), names, 1)
    guess = f" (did you mean {alike[0]}?)" if alike else ""
    return f"; nor is it a preset{guess}: {', '.join(names)}"


def _plain(name: str) -> str:
    return re.sub("[-_ ]", "", name.lower())
