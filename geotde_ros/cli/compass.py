"""The live view on a terminal: a compass of the sources, and the level of each channel."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product, zip_longest
from typing import IO, Any

import numpy as np

from geotde_ros.cli.located import LocatedFrame
from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.directions import to_angles
from geotde_ros.io.audio.levels import LevelMeter

_RADIUS = 7  # rows, at most; a character is about twice as high as wide
_TRAIL = 1.5  # s
_BAR, _RANGE = 16, 80.0  # characters, and the decibels that they span
_COLOURS = (36, 33, 35, 32, 34, 31)


class Compass:
    """Seen from above, with +x up the screen and so +y to the left."""

    def __init__(self, screen: IO[str], title: str, channels: Sequence[int], meter: LevelMeter):
        self._screen, self._title, self._channels, self._meter = screen, title, channels, meter
        self._trail: deque[Estimate] = deque()
        self._rows = 0

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Warnings go above the picture, where they stay."""
        show_warning = warnings.showwarning

        def above(*arguments: Any, **options: Any) -> None:
            self._write([])
            show_warning(*arguments, **options)

        warnings.showwarning = above
        try:
            yield
        finally:
            warnings.showwarning = show_warning

    def draw(self, frame: LocatedFrame) -> None:
        now, sources = frame.results[0].time, [each for each in frame.results if each.inlier]
        self._trail.extend(sources)
        while self._trail and self._trail[0].time < now - _TRAIL:
            self._trail.popleft()
        columns, rows = os.get_terminal_size(self._screen.fileno())
        columns, rows = columns or 80, rows or 24
        radius = max(min(_RADIUS, (rows - 8) // 2), 2)
        width = 4 * radius + 11
        dial, latest = (
            self._dial(sources, radius, width),
            {each.track_id: each for each in self._trail},
        )
        texts = [
            _described(latest[each], each in {s.track_id for s in sources})
            for each in sorted(latest)
        ]
        levels = self._levels(max(rows - 7, 1), max(columns - width, 1))
        panel = [left + right for left, right in zip_longest(dial, levels, fillvalue="")]
        panel[len(dial) :] = [" " * width + each for each in panel[len(dial) :]]
        heading = f"{self._title}, {frame.rate} Hz, {now:.1f} s; Ctrl-C ends"
        self._write([heading, *panel, *(texts or ["no source"])][: rows - 1])

    def _dial(self, sources: list[Estimate], radius: int, width: int) -> list[str]:
        cells = [[" "] * width for _ in range(2 * radius + 3)]

        def put(x: float, y: float, text: str, track: int | None = None) -> None:
            row, column = round(radius * (1 - x)) + 1, round(2 * radius * (1 - y)) + 4
            for index, letter in enumerate(text, column - len(text) // 2):
                cells[row][index] = letter if track is None else _coloured(letter, track)

        for x, y in product(np.linspace(-1, 1, 2 * radius + 1), repeat=2):
            if abs(np.hypot(x, y) - 1) < 0.5 / radius:
                put(x, y, ".")
        out = 1 + 1 / radius
        for x, y, text in [
            (0, 0, "+"),
            (out, 0, "+x"),
            (0, out, "+y"),
            (-out, 0, "-x"),
            (0, -out - 0.5 / radius, "-y"),
        ]:
            put(x, y, text)
        for each in self._trail:
            put(each.direction[0], each.direction[1], "*", each.track_id)
        for each in sources:
            put(each.direction[0], each.direction[1], f"({_label(each)})", each.track_id)
        return ["".join(each) for each in cells]

    def _levels(self, rows: int, columns: int) -> list[str]:
        """Many channels get narrower bars, in several columns."""
        levels, peaks = self._meter.read()
        stacks = -(-len(levels) // rows)
        width = min(_BAR, max(columns // max(stacks, 1) - 19, 0))
        cells = []
        for channel, (level, peak) in enumerate(zip(levels, peaks, strict=True)):
            bar = "#" * round(width * min(max(1 + level / _RANGE, 0), 1))
            role = "CLIP" if peak > 0.99 else "mic" if channel in self._channels else ""
            cells.append(f"{channel:3} |{bar:{width}}| {level:4.0f} {role:5}")
        height = -(-len(cells) // max(stacks, 1))
        return ["channel levels, dBFS", *("".join(cells[row::height]) for row in range(height))]

    def _write(self, lines: list[str]) -> None:
        """Replace what was drawn. Long lines are cut, since wrapping would upset the count."""
        back = f"\x1b[{self._rows}A" if self._rows else ""
        text = "".join(f"{each}\x1b[K\n" for each in lines)
        self._screen.write(f"\r{back}\x1b[?7l{text}\x1b[J\x1b[?7h")
        self._screen.flush()
        self._rows = len(lines)


def _label(estimate: Estimate) -> str:
    return "?" if estimate.track_id == NO_TRACK else str(estimate.track_id % 100)


def _coloured(text: str, track: int) -> str:
    if os.environ.get("NO_COLOR"):
        return text
    return f"\x1b[1;{_COLOURS[track % len(_COLOURS)]}m{text}\x1b[0m"


def _described(estimate: Estimate, sounding: bool) -> str:
    azimuth, elevation = to_angles(estimate.direction)
    return (
        _coloured(f"({_label(estimate)})", estimate.track_id)
        + f" azimuth {azimuth:4.0f}°  elevation {elevation:3.0f}°"
        + f"  ±{estimate.angular_uncertainty:.0f}°  confidence {estimate.confidence:.2f}"
        + ("" if sounding else "  (silent)")
    )
