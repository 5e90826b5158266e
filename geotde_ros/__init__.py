"""Sound source localization from geometrically constrained time delays."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geotde_ros.estimate import Estimate
    from geotde_ros.geometry.array import MicArray
    from geotde_ros.localizer import Localizer
    from geotde_ros.separation.separator import Separator

__all__ = ["Estimate", "Localizer", "MicArray", "Separator"]

# Imported on first use, so that a program can set up its signals before NumPy and SciPy load.
_MODULES = {
    "Estimate": "estimate",
    "Localizer": "localizer",
    "MicArray": "geometry.array",
    "Separator": "separation.separator",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
