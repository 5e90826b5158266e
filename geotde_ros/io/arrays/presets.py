"""The boards that are known by name. Each is an array file in geometry/presets."""

from __future__ import annotations

from pathlib import Path

from geotde_ros import geometry

_FOLDER = Path(geometry.__file__).parent / "presets"


def presets() -> dict[str, Path]:
    """Return each preset's file by its name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def preset_file(name_or_path: str | Path) -> Path | None:
    """Return the file of the preset so named, unless the user has a file of that name."""
    if Path(name_or_path).is_file():
        return None
    return presets().get(str(name_or_path).lower().replace("-", "_"))
