"""What a file or a preset says of an array."""

from __future__ import annotations

from dataclasses import dataclass

from geotde_ros.geometry.array import MicArray
from geotde_ros.settings import SPEED_OF_SOUND
from geotde_ros.support import limits
from geotde_ros.support.types import Floats

MICROPHONE_LIMIT = f"an array may not have more than {limits.MAX_MICROPHONES} microphones"


@dataclass(frozen=True)
class Layout:
    """What is not stated is empty, or None."""

    positions: Floats
    """(M, 3) metres."""
    names: tuple[str, ...] = ()
    channels: tuple[float, ...] = ()
    """The audio channel of each microphone, from 0."""
    speed_of_sound: float | None = None
    frame: str = ""
    """The frame that the positions are in, if they come from a tree of frames."""
    channel_count: int | None = None
    """Of the device, with the channels that are no microphones."""
    sample_rate: int | None = None
    sample_format: str | None = None
    """GStreamer's or ALSA's name."""
    channel_delays: tuple[float, ...] = ()
    """Seconds by which each microphone's channel is late."""

    def array(self, speed_of_sound: float | None = None) -> MicArray:
        speeds = (speed_of_sound, self.speed_of_sound, SPEED_OF_SOUND.default)
        speed = next(each for each in speeds if each is not None)
        return MicArray(self.positions, speed, self.channel_delays or None)


def check_count(microphones: int) -> None:
    """Refuse too many microphones before anything is spent on them."""
    if microphones > limits.MAX_MICROPHONES:
        raise ValueError(f"has {microphones:,} microphones; {MICROPHONE_LIMIT}")
