"""The microphones' geometry: from a source to its delays, and back in closed form."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from geotde_ros.geometry.mapping import Mapping
from geotde_ros.settings import SPEED_OF_SOUND
from geotde_ros.support import limits
from geotde_ros.support.types import Floats

# Path differences that agree to this share of the aperture are the same.
_EXACT = 1e-7


class MicArray:
    """M microphones at `positions`: (M, 3) metres from any origin, or (M, 2) in the plane.

    >>> array = MicArray([[0, 0, 0], [0.2, 0, 0], [0, 0.2, 0], [0, 0, 0.2]])
    >>> array.locate(array.delays([1.0, 2.0, -0.5]))[0].round(6).tolist()
    [1.0, 2.0, -0.5]

    `channel_delays` are the seconds by which each microphone's channel is late. `positions`,
    `speed_of_sound` (ν), `channel_delays`, `centroid` and `aperture` (the longest baseline) are
    attributes to read.
    """

    def __init__(
        self,
        positions: ArrayLike,
        speed_of_sound: float = SPEED_OF_SOUND.default,
        channel_delays: ArrayLike | None = None,
    ) -> None:
        self.speed_of_sound: float = SPEED_OF_SOUND.check(speed_of_sound)
        self.positions = _checked_positions(positions)
        self.centroid: Floats = self.positions.mean(0)
        self.channel_delays = _checked_delays(channel_delays, len(self.positions))
        self._lateness = self.channel_delays[1:] - self.channel_delays[0]
        for shared in (self.positions, self.centroid, self.channel_delays):
            shared.setflags(write=False)
        spacing = np.linalg.norm(self.positions[:, None] - self.positions, axis=-1)
        _check_spacing(spacing)
        self.aperture = float(spacing.max())
        self._baselines = self.positions[1:] - self.positions[0]
        self._mapping = Mapping(self.positions)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        late = f", channel_delays={self.channel_delays.tolist()}" * bool(self.channel_delays.any())
        return f"MicArray({self.positions.tolist()}, speed_of_sound={self.speed_of_sound}{late})"

    def delays(self, point: ArrayLike) -> Floats:
        """Return t_{1,2} ... t_{1,M} in seconds for a source at `point`: (..., N) to (..., M-1)."""
        toward = self.positions - _numbers(point, "point", self.positions.shape[1])[..., None, :]
        ranges = np.linalg.norm(toward, axis=-1)
        # The difference of squares keeps its precision however far the source is.
        squares = ((toward[..., 1:, :] + toward[..., :1, :]) * self._baselines).sum(-1)
        paths = squares / (ranges[..., 1:] + ranges[..., :1])
        return paths / self.speed_of_sound + self._lateness

    def locate(self, delays: ArrayLike, *, tolerance: float = 0.0) -> list[Floats]:
        """Return the 0, 1 or 2 points that produce `delays`, the farther first (the mapping L).

        With more than four microphones measured delays never agree exactly (ℰ ≠ 0): `tolerance`
        is how many seconds each may be off. A planar array returns a point and its mirror image.
        Where a whole curve of points fits, as it does for three microphones or a line in
        space, the result is empty.
        """
        times = _numbers(delays, "delays", len(self) - 1)
        if times.ndim != 1:
            raise ValueError(f"delays must be one set of {len(self) - 1}, not shape {times.shape}")
        if not tolerance >= 0:
            raise ValueError(f"tolerance must be 0 or more seconds, not {tolerance!r}")
        speed, mapping = self.speed_of_sound, self._mapping
        slack, paths = tolerance + _EXACT * self.aperture / speed, speed * (times - self._lateness)
        if mapping.missing_dimensions > 1 or not mapping.within_bounds(paths, 2 * speed * slack):
            return []
        roots = mapping.roots(paths) if mapping.normal is None else mapping.mirror_images(paths)
        points = [self.positions[0] + root for root in roots]
        # Squaring let in roots with w < 0 or w + d < 0: only the genuine give the delays back.
        points = [point for point in points if np.abs(self.delays(point) - times).max() <= slack]
        if len(points) == 2 and np.linalg.norm(points[0] - points[1]) < 1e-6 * self.aperture:
            points = [(points[0] + points[1]) / 2.0]
        return sorted(points, key=lambda point: -np.linalg.norm(point - self.centroid))


def longest_delay(array: MicArray) -> float:
    """Return the most seconds by which one channel can lag behind another."""
    return float(array.aperture / array.speed_of_sound + np.ptp(array.channel_delays))


def _numbers(values: ArrayLike, name: str, length: int) -> Floats:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be {length} numbers, not {values!r}") from None
    if numbers.shape[-1:] != (length,):
        raise ValueError(f"{name} must be {length} numbers, not shape {numbers.shape}")
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be finite, not NaN or infinite")
    return numbers


def _checked_positions(positions: ArrayLike) -> Floats:
    try:
        points = np.array(positions, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("microphone positions must be rows of numbers x, y, z") from None
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise ValueError(
            f"microphone positions must have shape (M, 3), one row each, not {points.shape}"
        )
    if not limits.MIN_MICROPHONES <= len(points) <= limits.MAX_MICROPHONES:
        raise ValueError(
            f"an array needs at least {limits.MIN_MICROPHONES} and at most "
            f"{limits.MAX_MICROPHONES} microphones, not {len(points)}"
        )
    for index in np.flatnonzero(~np.isfinite(points).all(1)):
        raise ValueError(f"the position of microphone {index} is not finite: {points[index]}")
    return points


def _checked_delays(channel_delays: ArrayLike | None, count: int) -> Floats:
    if channel_delays is None:
        return np.zeros(count)
    seconds = _numbers(channel_delays, "channel_delays", count).copy()
    if seconds.ndim != 1 or np.abs(seconds).max() > limits.MAX_CHANNEL_DELAY:
        raise ValueError(
            f"channel_delays must be {count} numbers within ±{limits.MAX_CHANNEL_DELAY:g} s; "
            "they are in seconds: were these samples or milliseconds?"
        )
    return seconds


def _check_spacing(spacing: Floats) -> None:
    for first, second in np.argwhere(np.triu(spacing < limits.MIN_SPACING, 1)):
        raise ValueError(
            f"microphones {first} and {second} (counted from 0) are coincident: "
            f"less than {1000 * limits.MIN_SPACING:g} mm apart"
        )
    if spacing.max() > limits.MAX_APERTURE:
        raise ValueError(
            f"the array is {spacing.max():g} m across, over the limit of "
            f"{limits.MAX_APERTURE:g} m; positions are in metres: were these millimetres?"
        )
