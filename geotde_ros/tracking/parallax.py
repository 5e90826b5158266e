"""One track's place from the array's motion, if its bearings are those of a standing source.

A walker and a robot that both keep their velocity give the bearings of a standing source
somewhere else. So a fit must do more than match: see `_moves` and `_could_be_walker`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from geotde_ros.geometry.directions import unit
from geotde_ros.support.types import Floats
from geotde_ros.tracking.covariance import UP
from geotde_ros.tracking.measurement import KNOWN_RANGE_SPREAD
from geotde_ros.tracking.triangulation import Bearing, Bearings, Fix, Place, triangulate

MEMORY = 20.0
"""Seconds for which a bearing is kept."""
_MEMORY_IN_DOUBT = 6.0  # s, once the bearings disagree
_SPACING, _REFIT = 0.09, 0.35  # s between bearings, and between fits
# Bearings share their errors: in time by accumulation, and in place by the room's echoes.
_ACCUMULATION, _DECORRELATION_TIME, _DECORRELATION_LENGTH = 0.5, 4.0, 0.35  # s, s, m
_FEWEST, _LEAST_BASELINE, _LEAST_PARALLAX = 12, 0.5, math.radians(20)
_USUAL_SCATTER, _MOST_SCATTER = 0.4, 1.5  # of the residuals, in standard deviations
_MOVING = 2.7  # standard deviations of the source's velocity
_SWAY = 0.1  # m/s; a velocity that small is a calibration error, or someone shifting their feet
_SURE_VELOCITY = 0.1  # m/s, as a standard deviation
_HYSTERESIS = 1.25  # so that the point does not flit between its place and the nominal range
_LEAST_GATE = math.radians(2.5)
_PROBATION = 1.0  # s for which the bearings must have agreed
_USUAL_SPEED = 0.5  # m/s, as a standard deviation
_WALKER_SPEED, _WALKER_RANGE = 0.35, 3.2  # m/s and m: the slowest and farthest that is ruled out
_MANOEUVRE = math.radians(2.5)
_HEADING_DRIFT, _SCALE_ERROR, _WANDER = math.radians(0.7), 0.02, 0.015  # per m, share, m/s


@dataclass
class Parallax:
    """The bearings of one track in the fixed frame."""

    bearings: list[Bearing] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    heard: float = -math.inf
    place: Place | None = None
    """None unless the range is known."""
    _fitted: float = -math.inf
    _disagreed: float = -math.inf

    def resumed(self) -> Parallax:
        """Return a copy for a new track, which may be another source's: it must agree first."""
        return Parallax([*self.bearings], [*self.weights], _disagreed=self._disagreed)

    def add(self, time: float, bearing: Bearing, speed: float) -> None:
        """Take the bearing of the frame at `time`, while the array moves at `speed`."""
        if time - self.heard < _SPACING:
            return
        # A pause does not make the next bearing worth more.
        lasting = min(time - self.heard, 1.5 * _SPACING)
        rate = min(speed / _DECORRELATION_LENGTH + 1 / _DECORRELATION_TIME, 1 / _ACCUMULATION)
        self.heard = time
        self.bearings.append(bearing)
        self.weights.append(lasting * rate)
        self._forget(time - MEMORY)
        if time - self._fitted >= _REFIT:
            self._fitted, self.place = time, self._fit(time)

    def place_for(self, bearing: Bearing) -> Place | None:
        """Return the place unless this bearing misses it: a fit is slow to see a source go."""
        if self.place is None:
            return None
        miss = bearing.error.axes[0] @ unit(self.place.point - bearing.origin)
        return self.place if abs(miss) < math.hypot(2 * bearing.spreads[0], _LEAST_GATE) else None

    def _forget(self, before: float) -> None:
        while len(self.bearings) > 1 and self.bearings[0].time < before:
            del self.bearings[0], self.weights[0]

    def _fit(self, time: float) -> Place | None:
        if len(self.bearings) < _FEWEST:
            return None
        extent = np.ptp([each.origin for each in self.bearings[::5]], axis=0)
        if math.hypot(*extent) < _LEAST_BASELINE:
            return None
        bearings = Bearings(self.bearings, self.weights)
        fix = triangulate(bearings)
        velocity = None if fix is None else _Velocity(bearings, fix)
        if fix is None or velocity is None or _moves(fix, velocity):
            self._disagreed = time
            self._forget(time - _MEMORY_IN_DOUBT)
            return None
        rays = unit(fix.point - bearings.origins)
        if (
            time - self._disagreed < _PROBATION
            or (rays @ rays[(rays @ rays[0]).argmin()]).min() > math.cos(_LEAST_PARALLAX)
            or velocity.spread > _SURE_VELOCITY
            or _could_be_walker(bearings, fix.point)
        ):
            return None
        covariance = _covariance(bearings, fix, velocity.scatter, time)
        # The error of a flat array's elevation is none of the range's.
        level = rays[-1] * [1, 1, 0]
        spread = math.sqrt(unit(level) @ covariance @ unit(level))
        limit = KNOWN_RANGE_SPREAD * (1.0 if self.place is None else _HYSTERESIS)
        if spread > limit * math.dist(fix.point, bearings.origins[-1]):
            return None
        return Place(fix.without_echo_bias(bearings), covariance)


class _Velocity:
    """The level velocity of the source that would explain a fix's residuals: a score test."""

    def __init__(self, bearings: Bearings, fix: Fix) -> None:
        elapsed = bearings.times - bearings.times.mean()
        patterns = np.moveaxis(fix.jacobian[:, :, :2] * elapsed[:, None, None], 2, 0)
        patterns = patterns - np.moveaxis(fix.jacobian @ fix.shift(patterns).T, 2, 0)
        weighted = (patterns * fix.weights).reshape(2, -1)
        information, score = weighted @ patterns.reshape(2, -1).T, weighted @ fix.residuals.ravel()
        # Along a straight path at one speed, only the velocity across it can be told.
        velocity = np.linalg.solve(information + np.eye(2) / _USUAL_SPEED**2, score)
        left = fix.residuals[:, 0] - velocity @ patterns[:, :, 0]
        measured = 1.48 * float(np.median(np.abs(left)))
        self.scatter = math.sqrt((measured**2 + _USUAL_SCATTER**2) / 2)
        """Of the residuals that a velocity does not explain, in standard deviations."""
        self.speed = math.hypot(*velocity)
        self.significance = math.sqrt(max(velocity @ score, 0.0)) / self.scatter
        self.spread = self.scatter / math.sqrt(abs(np.trace(information)) + 1e-9)
        """The standard deviation of its better known component."""


def _moves(fix: Fix, velocity: _Velocity) -> bool:
    """Return whether the source, or the fixed frame, has moved: lately, or all along."""
    lately = abs(float(np.median(fix.residuals[-5:, 0])))
    return (
        velocity.scatter > _MOST_SCATTER
        or lately > 5 * velocity.scatter
        or (velocity.significance > _MOVING and velocity.speed > _SWAY)
    )


def _could_be_walker(bearings: Bearings, point: Floats) -> bool:
    """Return whether someone farther off, who walks the other way, would give these bearings.

    Only a change in the array's velocity tells the two apart.
    """
    elapsed, path = bearings.times - bearings.times.mean(), bearings.origins
    velocity = elapsed @ path / (elapsed @ elapsed)
    offsets, speed = point - path, math.hypot(*velocity)
    distances = np.hypot(offsets[:, 0], offsets[:, 1])
    if distances.min() * (speed + _WALKER_SPEED) > _WALKER_RANGE * speed:
        return False
    swerves = path - path.mean(0) - np.outer(elapsed, velocity)
    angles = np.cross(unit(offsets), swerves)[:, 2] / (distances + 1e-9)
    return bool(np.sqrt(np.mean(angles**2)) < _MANOEUVRE)


def _covariance(bearings: Bearings, fix: Fix, scatter: float, time: float) -> Floats:
    """Add what no residual shows: the odometry's drift, and the source's own since it was seen."""
    steps = np.linalg.norm(np.diff(bearings.origins, axis=0, append=bearings.origins[-1:]), axis=1)
    drift = _HEADING_DRIFT * np.cumsum(steps[::-1])[::-1, None]
    turned = (bearings.whitening @ np.cross(UP, bearings.directions)[:, :, None])[:, :, 0]
    offset = fix.point - bearings.origins[-1]
    age = time - np.average(bearings.times, weights=bearings.weights)
    shifts = np.vstack([fix.shift((drift * turned)[None]), _SCALE_ERROR * offset])
    unseen = shifts.T @ shifts + (_WANDER * age) ** 2 * np.diag([1.0, 1.0, 0.25])
    return np.asarray(max(1.75 * scatter, 0.7) ** 2 * fix.covariance + unseen)
