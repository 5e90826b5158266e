"""Every setting of the estimator, defined once."""

from __future__ import annotations

import difflib
from dataclasses import dataclass, field, fields, replace
from typing import Any

from geotde_ros.support import limits
from geotde_ros.support.setting import Setting

METHODS = ("bnb", "bnb-paper", "unc", "d-lb", "s-lb", "dm", "pi", "n-mult", "t-mult", "f-mult")

SPEED_OF_SOUND = Setting(
    "speed_of_sound", 343.0, "Speed of sound: 331 + 0.6 × °C in air.", "m/s", (100.0, 2000.0)
)
TRACKING_FRAME = Setting(
    "tracking_frame",
    "",
    "A frame in which standing talkers stay put, such as odom. Unset: array_frame.",
)


def _setting(default: Any, description: str, **details: Any) -> Any:
    return field(default=default, metadata={"description": description, **details})


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of `Localizer`, checked."""

    method: str = _setting(
        "bnb", "The estimator. All but bnb are the paper's methods, as published.", choices=METHODS
    )
    max_sources: int = _setting(
        1, "The most sources reported in one frame.", limits=(1, limits.MAX_SOURCES)
    )
    frame_duration: float = _setting(
        0.1,
        "Audio for each estimate in a stream. Frames do not overlap.",
        unit="s",
        limits=(0.02, limits.MAX_FRAME_DURATION),
    )
    min_confidence: float = _setting(
        0.75, "An estimate is an inlier from this confidence up.", limits=(0.0, 1.0), live=True
    )
    nominal_range: float = _setting(
        1.5,
        "How far along the direction the point lies when the range is not known.",
        unit="m",
        limits=(0.01, 1000.0),
        live=True,
    )
    min_frequency: float = _setting(
        100.0, "Lower edge of the band used.", unit="Hz", limits=(0.0, limits.MAX_SAMPLE_RATE / 2)
    )
    max_frequency: float = _setting(
        8000.0,
        "Upper edge of the band used; never above half the sample rate.",
        unit="Hz",
        limits=(100.0, limits.MAX_SAMPLE_RATE / 2),
    )
    keep_steady_sources: bool = _setting(
        False, "Keep reporting steady sounds instead of learning them as background.", live=True
    )
    half_space: tuple[float, ...] = _setting(
        (),
        "x, y, z of a vector toward the side of the array where sources are. Unset, a flat array "
        "looks to its +z side (+x, then +y, if it stands upright) and any other array all around.",
    )
    excluded_directions: tuple[float, ...] = _setting(
        (),
        "Cones in which no source is reported: azimuth, elevation and half-angle of each. "
        "0, -90, 60 leaves out the floor.",
        unit="degrees",
    )
    search_volume: tuple[float, ...] = _setting(
        (),
        "The box that holds the sources: least x, y, z, then greatest x, y, z, "
        "in the microphones' coordinates.",
        unit="m",
    )
    max_cells: int = _setting(
        20_000,
        "Cap on the cells that one search of bnb visits; an estimate says when it was hit.",
        limits=(100, 10_000_000),
        live=True,
    )
    source_height: tuple[float, ...] = _setting(
        (),
        "Least and greatest z of the sources in the tracking frame, which gives a range wherever "
        "the elevation decides it. 1.4, 1.8 suits standing people.",
        unit="m",
    )

    def __post_init__(self) -> None:
        for setting in SETTINGS:
            object.__setattr__(self, setting.name, setting.check(getattr(self, setting.name)))
        if self.min_frequency >= self.max_frequency:
            raise ValueError(
                f"min_frequency ({self.min_frequency:g} Hz) must be below "
                f"max_frequency ({self.max_frequency:g} Hz)"
            )
        if self.max_sources > 1 and self.method != "bnb":
            raise ValueError(f"method {self.method} finds one source; max_sources > 1 needs bnb")
        if self.half_space and (len(self.half_space) != 3 or not any(self.half_space)):
            raise ValueError("half_space must be three numbers x, y, z, not all zero")
        cones = self.excluded_directions
        if (
            len(cones) % 3
            or any(abs(elevation) > 90 for elevation in cones[1::3])
            or any(not 0 < half_angle < 180 for half_angle in cones[2::3])
        ):
            raise ValueError(
                "excluded_directions must hold three numbers for each cone: azimuth, "
                "elevation (-90 to 90) and half-angle (between 0 and 180), in degrees"
            )
        heights = self.source_height
        if heights and (len(heights) != 2 or heights[0] > heights[1]):
            raise ValueError("source_height must be two numbers: the least z, then the greatest")
        box = self.search_volume
        if box and (len(box) != 6 or any(box[axis] > box[axis + 3] for axis in range(3))):
            raise ValueError(
                "search_volume must be six numbers: the least x, y, z, then the greatest x, y, z"
            )

    def changed(self, **values: Any) -> Settings:
        """Return a copy with `values` in place; a name that is no setting is a ValueError."""
        names = [setting.name for setting in SETTINGS]
        for name in values:
            if name not in names:
                close = difflib.get_close_matches(name, names, n=1)
                hint = f"did you mean {close[0]}?" if close else "there are " + ", ".join(names)
                raise ValueError(f"unknown setting {name!r}; {hint}")
        return replace(self, **values)


SETTINGS = tuple(Setting(each.name, each.default, **each.metadata) for each in fields(Settings))
