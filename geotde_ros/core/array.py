"""The microphones' geometry: from a source to its delays, and back in closed form."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr

from geotde_ros.core import limits
from geotde_ros.core.settings import SPEED_OF_SOUND
from geotde_ros.core.types import Floats, Mask

# Extents below this share of the array's largest are rounding, not shape.
_FLAT = 1e-4
# Path differences that agree to this share of the aperture are the same.
_EXACT = 1e-7


class MicArray:
    """M microphones at `positions`: (M, 3) metres from any origin, or (M, 2) in the plane.

    >>> array = MicArray([[0, 0, 0], [0.2, 0, 0], [0, 0.2, 0], [0, 0, 0.2]])
    >>> array.locate(array.delays([1.0, 2.0, -0.5]))[0].round(6).tolist()
    [1.0, 2.0, -0.5]

    `positions`, `speed_of_sound` (ν), `centroid` and `aperture` (the longest baseline) are
    attributes to read.
    """

    def __init__(
        self, positions: ArrayLike, speed_of_sound: float = SPEED_OF_SOUND.default
    ) -> None:
        self.speed_of_sound: float = SPEED_OF_SOUND.check(speed_of_sound)
        self.positions = _checked_positions(positions)
        self.centroid: Floats = self.positions.mean(0)
        self._centred = self.positions - self.centroid
        self._spacing = np.linalg.norm(self._centred[:, None] - self._centred, axis=-1)
        self.aperture = float(self._spacing.max())
        _check_spacing(self._spacing)
        for shared in (self.positions, self.centroid):
            shared.setflags(write=False)

        _, extents, axes = np.linalg.svd(self._centred)
        rank = int((extents > _FLAT * extents[0]).sum())
        if rank < 2:
            raise ValueError(
                "the microphones are collinear, so they cannot tell directions around their "
                "line apart; move one off the line"
            )
        # A planar array is solved within its plane; the height over it follows from the range.
        self._normal: Floats | None = axes[2] if rank < len(axes) else None
        self._baselines = self._centred[1:] - self._centred[0]
        # Pivoting picks the best-conditioned rows for M_L.
        self._chosen = np.sort(qr(self._baselines.T, mode="r", pivoting=True)[1][:rank])
        rows = 2.0 * self._baselines[self._chosen]  # the paper omits the 2
        self._inverse = np.linalg.pinv(rows)  # M_L⁻¹

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"MicArray({self.positions.tolist()}, speed_of_sound={self.speed_of_sound})"

    def delays(self, point: ArrayLike) -> Floats:
        """Return t_{1,2} ... t_{1,M} in seconds for a source at `point`: (..., N) to (..., M-1)."""
        offset = _numbers(point, "point", self.positions.shape[1]) - self.centroid
        ranges = np.linalg.norm(offset[..., None, :] - self._centred, axis=-1)
        # The difference of squares keeps its precision however far the source is.
        squares = (self._centred[1:] + self._centred[0] - 2.0 * offset[..., None, :]) * (
            self._baselines
        )
        return squares.sum(-1) / (ranges[..., 1:] + ranges[..., :1]) / self.speed_of_sound

    def locate(self, delays: ArrayLike, *, tolerance: float = 0.0) -> list[Floats]:
        """Return the 0, 1 or 2 points that produce `delays`, the farther first (the mapping L).

        With more than four microphones measured delays never agree exactly (ℰ ≠ 0): `tolerance`
        is how many seconds each may be off. A planar array returns a point and its mirror image.
        Where a whole curve of points fits, as it does for three microphones in space, the
        result is empty.
        """
        times = _numbers(delays, "delays", len(self) - 1)
        if times.ndim != 1:
            raise ValueError(f"delays must be one set of {len(self) - 1}, not shape {times.shape}")
        if not tolerance >= 0:
            raise ValueError(f"tolerance must be 0 or more seconds, not {tolerance!r}")
        slack = tolerance + _EXACT * self.aperture / self.speed_of_sound
        if not self._within_bounds(times, slack):
            return []
        roots = self._roots(times) if self._normal is None else self._mirror_images(times)
        # Squaring admitted roots with w < 0 or w + d < 0: only the delays tell the genuine ones.
        points = [self.positions[0] + root for root in roots]
        points = [point for point in points if np.abs(self.delays(point) - times).max() <= slack]
        if len(points) == 2 and np.linalg.norm(points[0] - points[1]) < 1e-6 * self.aperture:
            points = [(points[0] + points[1]) / 2.0]
        return sorted(points, key=lambda point: -np.linalg.norm(point - self.centroid))

    def _within_bounds(self, delays: Floats, slack: float = 0.0) -> Mask:
        """Whether delays (..., M-1) lie in ℬ: no pair's delay is longer than its baseline."""
        arrivals = np.concatenate([np.zeros_like(delays[..., :1]), delays], -1)
        between = np.abs(arrivals[..., :, None] - arrivals[..., None, :])
        return np.asarray((between <= self._spacing / self.speed_of_sound + slack).all((-2, -1)))

    def _system(self, delays: Floats) -> tuple[Floats, Floats]:
        """Return P and Q for delays (..., M-1), with the origin at the first microphone."""
        paths = self.speed_of_sound * delays
        return 2.0 * paths, paths**2 - (self._baselines**2).sum(-1)

    def _line(self, delays: Floats) -> tuple[Floats, Floats]:
        """Return A and B - M_1 of the line S = A w + B, for delays (..., M-1)."""
        p, q = self._system(delays)
        return -p[..., self._chosen] @ self._inverse.T, -q[..., self._chosen] @ self._inverse.T

    def _discriminant(self, delays: Floats) -> Floats:
        """Return Δ for delays (..., M-1)."""
        a, b = self._line(delays)
        return (a * b).sum(-1) ** 2 - (b * b).sum(-1) * ((a * a).sum(-1) - 1.0)

    def _residual(self, delays: Floats, point: Floats) -> Floats:
        """Return ℰ at `point` for every row of M; those of M_L vanish at L(delays)."""
        p, q = self._system(delays)
        offset = point - self.positions[0]
        w = np.linalg.norm(offset, axis=-1, keepdims=True)
        return 2.0 * offset @ self._baselines.T + p * w + q

    def _roots(self, delays: Floats) -> list[Floats]:
        """Return S - M_1 at the real roots w, genuine or not."""
        a, b = self._line(delays)
        leading, half_linear, constant = a @ a - 1.0, a @ b, b @ b
        # Rounding can push a double root's Δ below 0; a false root is rejected afterwards.
        root = np.sqrt(max(half_linear**2 - leading * constant, 0.0))
        # This form survives ‖A‖ → 1, where one root goes to infinity.
        stable = -(half_linear + np.copysign(root, half_linear))
        ranges = [constant / stable if stable else 0.0]
        if abs(leading) > 1e-13:
            ranges.append(stable / leading)
        return [a * w + b for w in ranges]

    def _mirror_images(self, delays: Floats) -> list[Floats]:
        """Return S - M_1 on both sides of a planar array, with w from ℰ = 0."""
        assert self._normal is not None
        a, b = self._line(delays)
        p, q = self._system(delays)
        slope, offset = 2.0 * self._baselines @ a + p, 2.0 * self._baselines @ b + q
        if np.linalg.norm(slope) < 1e-11 * self.aperture:
            return []
        w = -(slope @ offset) / (slope @ slope)
        foot = a * w + b
        height = np.sqrt(max(w * w - foot @ foot, 0.0))
        return [foot + height * self._normal, foot - height * self._normal]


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
    if not 3 <= len(points) <= limits.MAX_MICROPHONES:
        raise ValueError(
            f"an array needs at least 3 and at most {limits.MAX_MICROPHONES} microphones, "
            f"not {len(points)}"
        )
    for index in np.flatnonzero(~np.isfinite(points).all(1)):
        raise ValueError(f"the position of microphone {index} is not finite: {points[index]}")
    return points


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
