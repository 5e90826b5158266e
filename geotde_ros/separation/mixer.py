"""From spectra to signals that never click: fades where a track or the stream begins or ends."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geotde_ros.estimate import NO_TRACK
from geotde_ros.separation.stft import StreamingStft
from geotde_ros.support.types import Complexes, Floats

_FADE = 0.01  # s


@dataclass(frozen=True, eq=False)
class Voices:
    """A piece of each voice, all equally long, with full scale at 1."""

    start: int
    """The number of its first sample in the stream, lost samples counted."""
    dominant: Floats
    """The dominant voice; a bare microphone while there is no track."""
    dominant_id: int
    """Its `track_id`; -1 for the bare microphone."""
    tracks: dict[int, Floats]
    """The voice of each track that is alive, by `track_id`."""


class Mixer:
    def __init__(self, stft: StreamingStft, rate: float) -> None:
        self._stft, self._fade_length = stft, round(_FADE * rate)
        self.restart(0)

    def restart(self, position: int) -> None:
        self.position = position
        """Of the next sample to come out."""
        self._overlaps: dict[int, Floats] = {}
        self._dominant: int | None = None

    def mix(self, spectra: Complexes, ids: list[int], dominant: int, stop: int | None) -> Voices:
        """Take the (windows, ids, bins) just analysed; with `stop`, fade out at that sample."""
        before = self._overlaps
        # A new track takes its first half window from the bare microphone.
        bare = before.get(NO_TRACK, np.zeros(self._stft.hop, np.float32))
        rows, after = self._stft.synthesise(spectra, np.stack([before.get(i, bare) for i in ids]))
        self._overlaps = dict(zip(ids, after, strict=True))
        first = self._stft.start - rows.shape[1]
        rows = rows[:, self.position - first : None if stop is None else stop - first]
        length = rows.shape[1]
        rise = self._rise(length)
        signals = dict(zip(ids, rows.astype(float), strict=True))
        for ended in before.keys() - signals.keys():
            signals[ended] = np.pad(before[ended], (0, length))[:length].astype(float)

        old = 0.0 if self._dominant is None else signals[self._dominant]
        mixed, self._dominant = old + rise * (signals[dominant] - old), dominant
        fall = 1.0 if stop is None else rise[::-1]
        tracks = {
            i: signal * fall * (1.0 if i in before else rise)
            for i, signal in signals.items()
            if i != NO_TRACK
        }
        self.position += length
        return Voices(self.position - length, mixed * fall, dominant, tracks)

    def _rise(self, length: int) -> Floats:
        steps = np.arange(1, length + 1) / min(self._fade_length, length)
        return np.sin(np.pi / 2 * np.minimum(steps, 1)) ** 2
