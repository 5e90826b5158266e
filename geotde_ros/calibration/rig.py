"""The model that is fitted: from microphones, channels and a source to the arrivals, in metres."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import unit
from geotde_ros.geometry.shape import line_axis
from geotde_ros.support.types import Floats


@dataclass(frozen=True)
class Rig:
    """All that the sources have in common, as one vector; the properties are views of its parts.

    A source at s reaches channel m after  stretch · (|s - p_m| - |s| + diffraction · detour_m)
    + offset_m + drift_m · time  metres, counted from an instant of its own.
    """

    vector: Floats

    @classmethod
    def of(
        cls,
        positions: Floats,
        offsets: Floats | float = 0.0,
        drifts: Floats | float = 0.0,
        stretch: float = 1.0,
        diffraction: float = 0.0,
    ) -> Rig:
        zeros = np.zeros(len(positions))
        parts: list[Any] = [
            positions.ravel(),
            zeros + offsets,
            zeros + drifts,
            stretch,
            diffraction,
        ]
        return cls(np.hstack(parts))

    @classmethod
    def drawn(cls, array: MicArray) -> Rig:
        return cls.of(array.positions - array.centroid, array.channel_delays * array.speed_of_sound)

    def changed(self, **parts: Any) -> Rig:
        names = "positions", "offsets", "drifts", "stretch", "diffraction"
        return Rig.of(**{name: getattr(self, name) for name in names} | parts)

    def __len__(self) -> int:
        return len(self.vector) // 5

    @property
    def positions(self) -> Floats:
        """(M, 3) metres from the drawing's centroid."""
        return self.vector[: 3 * len(self)].reshape(-1, 3)

    @property
    def offsets(self) -> Floats:
        """(M,) metres of path by which each channel is late."""
        return self.vector[3 * len(self) : 4 * len(self)]

    @property
    def drifts(self) -> Floats:
        """(M,) metres a second by which that grows."""
        return self.vector[4 * len(self) : -2]

    @property
    def stretch(self) -> float:
        """Measured over modelled delays: a wrong scale, speed of sound or sample rate."""
        return float(self.vector[-2])

    @property
    def diffraction(self) -> float:
        """0 in free air, and 1 if sound must go round a rigid sphere (Woodworth's formula)."""
        return float(self.vector[-1])

    def paths(self, sources: Floats, times: Floats | float = 0.0) -> Floats:
        """Return the (K, M) arrivals of (K, 3) sources."""
        travelled = self._ranges(sources)
        if self.diffraction:
            travelled += self.diffraction * self._detours(sources)
        return self.stretch * travelled + self.offsets + np.reshape(times, (-1, 1)) * self.drifts

    def source_slopes(self, sources: Floats) -> Floats:
        """Return the (K, M, 3) derivatives of `paths` by each source's coordinates."""
        toward = unit(sources)[:, None]
        slopes = unit(sources[:, None] - self.positions) - toward
        if self.diffraction:
            shade = np.minimum(self._shade(sources), 0.97)  # the detour has a cusp at 1
            across = self.positions - toward * (toward * self.positions).sum(2, keepdims=True)
            growth = (1 / np.sqrt(1 - shade**2) - 1) / np.linalg.norm(sources, axis=1)[:, None]
            slopes -= self.diffraction * growth[..., None] * across
        return self.stretch * slopes

    def slopes(self, sources: Floats, times: Floats, basis: Floats) -> Floats:
        """Return the (K, M, N) derivatives of `paths` along the N columns of `basis`."""
        count, detours = len(self), self._detours(sources)
        moves = basis[: 3 * count].reshape(count, 3, basis.shape[1])
        away = self.stretch * unit(self.positions - sources[:, None])
        return np.asarray(
            (away.swapaxes(0, 1) @ moves).swapaxes(0, 1)
            + basis[3 * count : 4 * count]
            + basis[4 * count : -2] * times[:, None, None]
            + basis[-2] * (self._ranges(sources) + self.diffraction * detours)[..., None]
            + basis[-1] * self.stretch * detours[..., None]
        )

    def _ranges(self, sources: Floats) -> Floats:
        squares = (sources**2).sum(1, keepdims=True)
        ranges = squares - 2 * sources @ self.positions.T + (self.positions**2).sum(1)
        return np.sqrt(np.maximum(ranges, 0)) - np.sqrt(squares)

    def _shade(self, sources: Floats) -> Floats:
        return np.clip(-unit(sources) @ unit(self.positions).T, 0, 1)

    def _detours(self, sources: Floats) -> Floats:
        shade = self._shade(sources)
        return np.linalg.norm(self.positions, axis=1) * (np.arcsin(shade) - shade)


_FLATTER = 0.7
ON_A_BODY = 1.1, 0.3
"""The mean and standard deviation of `Rig.diffraction` for microphones on a rigid body."""

# Each basis below has a column for each way in which a rig may change, as long as the standard
# deviation that is expected of it beforehand.


def no_basis(rig: Rig) -> Floats:
    return np.zeros((len(rig.vector), 0))


def shape_basis(positions: Floats, spread: float, board: Floats | None = None) -> Floats:
    """Return the moves that do not shift, turn or resize the array.

    `board` is a flat array's normal, along which it is seldom far off.
    """
    kept = [np.tile(axis, len(positions)) for axis in np.eye(3)]
    kept += [np.cross(axis, positions).ravel() for axis in np.eye(3)]
    kept += [positions.ravel()]
    _, sizes, axes = np.linalg.svd(kept)
    moves = axes[(sizes > 1e-9).sum() :].T
    if (axis := line_axis(positions)) is not None:  # a line cannot tell which way it would bend
        along = np.linalg.svd([np.ones(len(positions)), positions @ axis])[2][2:].T
        moves = (along[:, None] * axis[:, None]).reshape(3 * len(along), along.shape[1])
    elif board is not None:
        moves = (
            np.kron(np.eye(len(positions)), np.eye(3) - _FLATTER * np.outer(board, board)) @ moves
        )
    return np.pad(spread * moves, ((0, 2 * len(positions) + 2), (0, 0)))


def offset_basis(count: int, spread: float) -> Floats:
    differences = np.linalg.svd(np.ones((1, count)))[2][1:].T
    return np.pad(spread * differences, ((3 * count, count + 2), (0, 0)))


def stretch_basis(count: int, spread: float) -> Floats:
    return np.pad([[spread]], ((5 * count, 1), (0, 0)))


def diffraction_basis(count: int, spread: float) -> Floats:
    return np.roll(stretch_basis(count, spread), 1, axis=0)
