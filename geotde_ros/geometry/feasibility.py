"""Says which settings cannot do for an array what they promise."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import spread_directions, to_angles
from geotde_ros.geometry.region import Region
from geotde_ros.settings import Settings

_LEAST_PHASE = 0.3  # radians across the array at the band's top; gains and phases differ by as much


def futile_settings(array: MicArray, region: Region, settings: Settings) -> Iterator[str]:
    """Yield a message for each."""
    if settings.excluded_directions and region.flat:
        yield from _futile_exclusion(region)
    if region.axis is not None and settings.search_volume:
        yield "search_volume only chooses the side of a line, which measures one angle and no place"
    if region.axis is not None and settings.source_height:
        yield "source_height gives no range with a line of microphones, which has no elevation"
    lowest_top = _LEAST_PHASE * array.speed_of_sound / (2 * np.pi * array.aperture)
    if settings.max_frequency < lowest_top:
        yield (
            f"below max_frequency ({settings.max_frequency:g} Hz), an array "
            f"{100 * array.aperture:.2g} cm across hears all directions alike: "
            f"raise it well above {lowest_top:.0f} Hz"
        )


def _futile_exclusion(region: Region) -> Iterator[str]:
    directions = spread_directions(2000)
    excluded = directions[region.in_cones(directions)]
    images = region.fold(excluded)
    reported = images[~region.in_cones(images)]
    if len(reported) <= 0.05 * len(excluded):
        return
    azimuth, elevation = np.rint(to_angles(reported.mean(0))) + 0
    place = f"azimuth {azimuth:g}°, " * bool(abs(elevation) < 85) + f"elevation {elevation:g}°"
    cause = (
        "this flat array hears both sides alike, so a source there is reported as its mirror image"
        if region.axis is None
        else "this line measures only the angle to its axis, so a source there is reported in front"
    )
    yield (
        f"excluded_directions does not exclude all of its cones: {cause}, around {place}. "
        "Exclude that too, if no talker is there"
    )
