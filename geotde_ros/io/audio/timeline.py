"""Places chunks of audio in time by their stamps, and tells lost audio from mere jitter."""

from __future__ import annotations

from dataclasses import dataclass, replace

_FOLLOW = 0.2  # share of a stamp's error by which the clock is corrected
_LOOP = 0.25  # s; a stamp this far before the last is a bag starting over
_PLAINLY_LOST = 1.0  # s
_PATIENCE = 0.06  # s of audio that must stay late before it counts as a gap
_MOST_HELD = 200


@dataclass(frozen=True)
class Chunk:
    """The audio of one message."""

    data: bytes
    stamp: int
    """Nanoseconds at its first sample; 0 if the driver gave none."""
    arrival: int
    """Nanoseconds at which it was received."""
    missed: int = 0
    """Messages that the transport knows were lost just before it."""


@dataclass(frozen=True)
class Placed:
    data: bytes
    start: int
    """Nanoseconds at its first byte, with the jitter smoothed."""
    gap: float | None = None
    """Seconds lost just before it, 0 where time jumped back, None where it follows on."""


class Timeline:
    """A loss makes every later stamp late, and jitter only a few: late chunks wait to be told."""

    def __init__(self, bytes_a_second: int) -> None:
        self._rate = bytes_a_second
        self._expected: int | None = None  # the start of the next chunk to be placed
        self._held: list[Chunk] = []
        self._last: Chunk | None = None
        self._duration = 0.0  # of the last chunk placed
        self._jitter = 0.0

    def add(self, chunk: Chunk) -> list[Placed]:
        """Return the chunks that can now be placed, in order."""
        last = self._last
        if not chunk.data:
            return []
        self._last = chunk
        seconds = len(chunk.data) / self._rate
        if not chunk.stamp:
            # Arrival times are too uneven to show a loss.
            start = chunk.arrival - round(seconds * 1e9)
            lost = chunk.missed * self._duration or None
            return [*self.flush(), self._place(replace(chunk, stamp=start), lost)]
        if last is None or not last.stamp:
            self._expected = None
        elif chunk.stamp < last.stamp - _LOOP * 1e9:
            return [*self.flush(), self._place(chunk, 0.0)]
        else:
            # Only jitter makes a stamp earlier than the last one foretold.
            early = len(last.data) / self._rate - (chunk.stamp - last.stamp) / 1e9
            self._jitter = max(0.995 * self._jitter, early)
        self._held.append(chunk)
        return self._settle(force=len(self._held) >= _MOST_HELD)

    def flush(self) -> list[Placed]:
        """Place what is held, since no more is coming."""
        return self._settle(force=True)

    def _settle(self, *, force: bool) -> list[Placed]:
        placed = []
        while self._held:
            lateness, seconds = self._lateness()
            first, least = self._held[0], min(lateness)
            tolerance = max(0.5 * min(self._duration, 0.02), 0.6 * self._jitter, 0.001)
            if first.missed:
                gap = least if least > tolerance else first.missed * self._duration
            elif least <= tolerance:
                gap = None
            else:
                catching_up = len(lateness) < 2 or lateness[-1] < lateness[-2] - self._duration / 2
                if not (force or least > _PLAINLY_LOST) and (catching_up or seconds < _PATIENCE):
                    break
                gap = least
            placed.append(self._place(self._held.pop(0), gap))
        return placed

    def _lateness(self) -> tuple[list[float], float]:
        """Return how many seconds late each held chunk is, and how long they are together."""
        expected = self._held[0].stamp if self._expected is None else self._expected
        lateness, seconds = [], 0.0
        for chunk in self._held:
            lateness.append((chunk.stamp - expected) / 1e9 - seconds)
            seconds += len(chunk.data) / self._rate
        return lateness, seconds

    def _place(self, chunk: Chunk, gap: float | None) -> Placed:
        start = chunk.stamp
        if gap is None and self._expected is not None:
            error = chunk.stamp - self._expected
            if abs(error) < _PLAINLY_LOST * 1e9:
                # One late stamp must not pull the clock so far that a loss hides behind it.
                reach = max(self._duration, 0.005) * 1e9
                start = self._expected + round(_FOLLOW * min(error, reach))
        self._duration = len(chunk.data) / self._rate
        self._expected = start + round(self._duration * 1e9)
        return Placed(chunk.data, start, gap)
