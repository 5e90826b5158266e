"""Gives a source the range that the delays alone cannot."""

from __future__ import annotations

from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.region import Region
from geotde_ros.settings import Settings
from geotde_ros.tracking.ego_motion import EgoMotion
from geotde_ros.tracking.measurement import Measurement


class Ranging:
    def __init__(self, array: MicArray, region: Region, settings: Settings) -> None:
        self._array, self._region, self._settings = array, region, settings

    def advance(self, elapsed: float, motion: EgoMotion) -> None:
        """Called once a frame of a stream, ahead of `refine`."""

    def refine(self, estimate: Estimate, measurement: Measurement) -> Estimate:
        """Called for every estimate, with the unsmoothed measurement behind it."""
        return estimate
