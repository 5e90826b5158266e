"""Counts the faulty frames of a recording and keeps an excerpt of it, in bounded memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geotde_ros.support.types import Floats

_STRETCH, _LONGEST = 2.0, 160.0  # s
_MOST_SAMPLES = 24_000_000  # of all channels together
_FADE = 0.01  # s


@dataclass(frozen=True)
class Excerpt:
    """Stretches of a recording, end to end."""

    samples: Floats
    """(samples, channels)"""
    rate: float
    joins: Floats
    """(stretches, 2) seconds at which each begins: here, and in the recording."""

    @classmethod
    def whole(cls, samples: Floats, rate: float) -> Excerpt:
        return cls(samples, rate, np.zeros((1, 2)))

    def recording_times(self, times: Floats) -> Floats:
        here, there = self.joins[np.searchsorted(self.joins[:, 0], times, "right") - 1].T
        return np.asarray(times - here + there)


class Survey:
    """Takes every channel of a recording. Of a long one it keeps loud stretches from all over."""

    def __init__(self, rate: float, channels: int) -> None:
        self.rate, self.channels = rate, channels
        self.frames, self.seconds = 0, 0.0
        self.not_finite, self.clipped = np.zeros((2, channels), dtype=int)
        """How many frames of each channel were so."""
        self._end = 0  # samples, the lost ones too
        self._open: list[Floats] = []
        self._kept: dict[int, tuple[float, int, Floats]] = {}  # by slot: loudness, start, samples
        self._stretches, self._per_slot = 0, 1
        self._room = min(_LONGEST * rate, _MOST_SAMPLES / channels)

    def add(self, samples: Floats, skipped: int, clipped: Sequence[int]) -> None:
        """Take a frame of (samples, channels) that follows `skipped` lost samples."""
        if skipped or sum(map(len, self._open)) >= _STRETCH * self.rate:
            self._close()
        self._end += skipped + len(samples)
        self.frames, self.seconds = self.frames + 1, self.seconds + len(samples) / self.rate
        usable = (np.abs(samples) < 1e15).all(0)
        self.not_finite += ~usable
        self.clipped[list(clipped)] += 1
        self._open.append(np.where(usable, samples, 0).astype(np.float32))

    def excerpt(self) -> Excerpt:
        self._close()
        _, starts, parts = zip(*self._kept.values(), strict=True)
        ends = np.cumsum([len(each) for each in parts])
        samples, begins = np.vstack(parts), np.r_[0, ends[:-1]]
        samples -= samples.mean(0, dtype=float).astype(np.float32)
        # A join would click in all channels at once, like a source at no delay.
        fade = round(_FADE * self.rate)
        for join in begins[1:][np.diff(np.array(starts) - begins) != 0]:
            near = np.arange(max(join - fade, 0), min(join + fade, len(samples)))
            samples[near] *= np.sin(np.pi / 2 * (near - join + 0.5) / fade)[:, None] ** 2
        return Excerpt(samples, self.rate, np.column_stack([begins, starts]) / self.rate)

    def _close(self) -> None:
        if not self._open:
            return
        samples, self._open = np.vstack(self._open), []
        loudness = float(np.median(np.diff(samples, axis=0).std(0)))
        self._offer(
            self._stretches // self._per_slot, (loudness, self._end - len(samples), samples)
        )
        self._stretches += 1
        if sum(len(each[2]) for each in self._kept.values()) > self._room:
            kept, self._kept, self._per_slot = self._kept, {}, 2 * self._per_slot
            for slot, stretch in kept.items():
                self._offer(slot // 2, stretch)

    def _offer(self, slot: int, stretch: tuple[float, int, Floats]) -> None:
        if slot not in self._kept or stretch[0] > self._kept[slot][0]:
            self._kept[slot] = stretch
