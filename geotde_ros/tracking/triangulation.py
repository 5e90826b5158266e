"""The point that bearings from several places agree on: a robust fit in inverse depth.

Bearings are nearly linear in 1/range however little parallax they have, and a source at infinity
is an ordinary value of it. Each fit starts afresh, so an early wrong guess leaves no trace.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geotde_ros.estimate import Ambiguity
from geotde_ros.geometry.directions import unit
from geotde_ros.support.types import Floats
from geotde_ros.tracking.covariance import LEAST_SPREAD, UP, AngularError, angular_error

_NEAREST, _FARTHEST = 0.2, 50.0  # m
_INVERSE_DEPTHS = np.geomspace(1 / _FARTHEST, 1 / _NEAREST, 24)
_STEPS = 5
_CAUCHY = 2.4  # standard deviations at which a bearing's weight is halved
# Echoes draw a flat array's rays toward its normal; near its plane some of that is left.
_PULL_TO_NORMAL = 0.7  # of the angular spread
# Image sources are farther than the source, so those that are not resolved reduce its parallax.
_ECHO_BIAS, _MOST_ECHO_BIAS = 0.7, 0.05  # shares of the range: per radian of spread, and at most


@dataclass(frozen=True, eq=False)
class Bearing:
    """A ray toward a source, in a fixed frame."""

    time: float
    origin: Floats
    direction: Floats
    error: AngularError
    whitening: Floats
    """(2, 3): from an error of the direction to standard deviations, the better angle first."""

    @classmethod
    def toward(
        cls,
        time: float,
        origin: Floats,
        point: Floats,
        angular_spread: float,
        ambiguity: Ambiguity = "none",
        axis: Floats = UP,
    ) -> Bearing:
        """`axis` is the array's `symmetry_axis`."""
        direction = unit(point - origin)
        if ambiguity == "mirror":
            direction = _lowered(direction, axis, _PULL_TO_NORMAL * angular_spread)
        error = angular_error(direction, angular_spread, ambiguity, axis)
        rows = error.axes.copy()
        if ambiguity == "cone":  # this row is the same for every ray of the cone
            rows[0] = axis / max(rows[0] @ axis, 0.3)
        return cls(time, origin, direction, error, rows / error.spreads[:, None])

    @property
    def spreads(self) -> Floats:
        return self.error.spreads

    def changed(self, direction: Floats, spreads: Floats) -> Bearing:
        """Return it turned a little, to `direction`, and with other standard deviations."""
        whitening = self.whitening * (self.spreads / spreads)[:, None]
        error = AngularError(self.error.axes, spreads)
        return Bearing(self.time, self.origin, direction, error, whitening)

    def angle_to(self, point: Floats) -> float:
        """Return the radians by which it misses `point`, counting each angle as it is trusted."""
        miss = unit(point - self.origin) - self.direction
        if miss @ miss > 1:
            return math.pi
        return math.hypot(*(self.whitening @ miss)) * float(self.spreads.min())


def _lowered(direction: Floats, normal: Floats, angle: float) -> Floats:
    """Return `direction` turned toward a flat array's plane, by up to `angle` near that plane."""
    rise = float(direction @ normal)
    drop = min(angle * (1 - rise * rise) ** 2, abs(rise))
    return unit(direction - math.copysign(drop, rise) * normal)


@dataclass(frozen=True)
class Place:
    point: Floats
    covariance: Floats


class Bearings:
    """N bearings as arrays. `weights` is the share of an independent measurement in each."""

    def __init__(self, bearings: Sequence[Bearing], weights: Sequence[float]) -> None:
        self.times = np.array([each.time for each in bearings])
        self.origins = np.array([each.origin for each in bearings])
        self.directions = np.array([each.direction for each in bearings])
        self.whitening = np.array([each.whitening for each in bearings])
        self.weights = np.array(weights)
        self.spreads = np.array([each.spreads for each in bearings])

    def residuals(self, rays: Floats) -> Floats:
        """Return (..., N, 2) standard deviations by which (..., N, 3) unit `rays` are off."""
        return np.asarray(np.einsum("nij,...nj->...ni", self.whitening, rays - self.directions))

    def linearized(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Return the residuals of (N, 3) `offsets` from the origins, and (N, 2, 3) slopes."""
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-9
        rays = offsets / lengths
        across = self.whitening - (self.whitening @ rays[:, :, None]) * rays[:, None]
        return self.residuals(rays), across / lengths[:, None]


@dataclass(frozen=True)
class Fix:
    """A triangulated point, and the linear model of the bearings around it."""

    point: Floats
    residuals: Floats
    """(N, 2)"""
    jacobian: Floats
    """(N, 2, 3): of the residuals by the point."""
    weights: Floats
    """(N, 2), with outliers weighted down."""
    inverse_information: Floats
    """The point's covariance if the bearings have no error in common."""

    def shift(self, errors: Floats) -> Floats:
        """Return (K, 3): how far each of (K, N, 2) patterns of error would move the point."""
        pull = (errors * self.weights).reshape(len(errors), -1) @ self.jacobian.reshape(-1, 3)
        return np.asarray(pull @ self.inverse_information)

    @property
    def covariance(self) -> Floats:
        """Allows for a bias in elevation, as from a floor or ceiling, which no average removes."""
        bias = self.shift(np.broadcast_to([0.0, 0.7], (1, *self.residuals.shape)))
        return self.inverse_information + bias.T @ bias

    def without_echo_bias(self, bearings: Bearings) -> Floats:
        """Return the point, nearer by as much as echoes usually make it seem farther."""
        bias = min(
            _ECHO_BIAS * (float(np.median(bearings.spreads[:, 1])) - LEAST_SPREAD), _MOST_ECHO_BIAS
        )
        centre = np.average(bearings.origins, axis=0, weights=bearings.weights)
        return np.asarray(centre + (self.point - centre) * (1 - bias))


def triangulate(bearings: Bearings) -> Fix | None:
    """Return None if the rays do not meet ahead.

    The point is anchor + (ray + α e₁ + β e₂) / ρ, with the last origin as the anchor.
    """
    anchor = bearings.origins[-1]
    baselines = anchor - bearings.origins
    near = np.linalg.norm(baselines[-3:], axis=1) < _NEAREST
    ray = unit(np.median(bearings.directions[-3:][near], 0))
    across = angular_error(ray if ray.any() else UP, 0.0, "none", UP).axes.T

    tried = bearings.residuals(unit(ray + _INVERSE_DEPTHS[:, None, None] * baselines))
    costs = np.log1p((tried / (2 * _CAUCHY)) ** 2).sum(2) @ bearings.weights
    state = np.array([0.0, 0.0, _INVERSE_DEPTHS[costs.argmin()]])
    for step in range(_STEPS):
        aim, rho = ray + across @ state[:2], state[2]
        residuals, slopes = bearings.linearized(aim + rho * baselines)
        jacobian = np.concatenate([slopes @ across, slopes @ baselines[:, :, None]], 2)
        # The first step is lenient, since it starts from the last few bearings alone.
        weights = _robust(bearings, residuals / (1 if step else 3))
        information, gradient = _normal_equations(jacobian, residuals, weights)
        state -= np.linalg.solve(information + 1e-6 * np.eye(3), gradient)
        state[2] = min(max(state[2], rho / 3, 1 / _FARTHEST), 1 / _NEAREST)

    point = anchor + (ray + across @ state[:2]) / state[2]
    offsets = point - bearings.origins
    ahead = (offsets * bearings.directions).sum(1) > 0
    if not 1 / _FARTHEST < state[2] < 1 / _NEAREST or ahead.mean() < 0.9:
        return None
    residuals, jacobian = bearings.linearized(offsets)
    weights = _robust(bearings, residuals)
    information = _normal_equations(jacobian, residuals, weights)[0]
    information += np.eye(3) / _FARTHEST**2
    return Fix(point, residuals, jacobian, weights, np.linalg.inv(information))


def _robust(bearings: Bearings, residuals: Floats) -> Floats:
    return np.asarray(bearings.weights[:, None] / (1 + (residuals / _CAUCHY) ** 2))


def _normal_equations(
    jacobian: Floats, residuals: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    rows = jacobian.reshape(-1, 3)
    weighted = rows.T * weights.ravel()
    return weighted @ rows, weighted @ residuals.ravel()
