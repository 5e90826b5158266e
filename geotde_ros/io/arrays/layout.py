"""What a file says of an array."""

from __future__ import annotations

from dataclasses import dataclass

from geotde_ros.geometry.array import MicArray
from geotde_ros.settings import SPEED_OF_SOUND
from geotde_ros.support.types import Floats


@dataclass(frozen=True)
class Layout:
    positions: Floats
    """(M, 3) metres."""
    names: tuple[str, ...] = ()
    channels: tuple[float, ...] = ()
    speed_of_sound: float | None = None
    frame: str = ""
    """The frame that the positions are in, if they come from a tree of frames."""

    def array(self, speed_of_sound: float | None = None) -> MicArray:
        speeds = (speed_of_sound, self.speed_of_sound, SPEED_OF_SOUND.default)
        return MicArray(self.positions, next(each for each in speeds if each is not None))
