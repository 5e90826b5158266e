"""An open sound file, of whatever kind."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from geotde_ros.support import limits
from geotde_ros.support.types import Floats


@dataclass(frozen=True)
class SoundFile:
    rate: int
    channels: int
    length: int
    """Samples a channel; 0 if that is not known, as in a pipe."""
    blocks: Iterator[Floats]
    """(samples, channels) with full scale at ±1; can be read once."""

    def __post_init__(self) -> None:
        if self.channels > limits.MAX_CHANNELS:
            raise ValueError(
                f"the recording's {self.channels} channels are over the limit of "
                f"{limits.MAX_CHANNELS}"
            )

    def check_channels(self, channels: Sequence[int], *, chosen: bool) -> None:
        """Unless the `channels` were `chosen`, a file with more is refused, not guessed at."""
        if self.channels <= max(channels):
            raise ValueError(
                f"too few channels: the recording has {self.channels}, "
                f"and the {len(channels)} microphones need {max(channels) + 1}"
                + "; if each has a file of its own, name them all" * (self.channels == 1)
                + "; if it holds only them, number them from 0 with --channels"
                * (self.channels == len(channels))
            )
        if self.channels > len(channels) and not chosen:
            raise ValueError(
                f"the recording has {self.channels} channels for {len(channels)} microphones: say "
                "which is whose, from 0, with --channels or with `channels:` in the array file"
            )


def warn_truncated(name: str, seconds: float) -> None:
    text = f"{name} is truncated or damaged; using the {seconds:.2f} s that can be read"
    warnings.warn(text, stacklevel=1)
