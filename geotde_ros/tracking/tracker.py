"""Gives each source an identity, and smooths its path."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from geotde_ros.geometry.poses import moved
from geotde_ros.geometry.region import Region
from geotde_ros.support.types import Floats
from geotde_ros.tracking.measurement import Measurement

LIFETIME = 2.5
"""Seconds of silence after which a track ends."""
_MOST_TRACKS = 8
# Places are as `Region.place` has them: for a small array a unit vector, so these are in radians.
_GATE, _WIDEST_GATE = 0.35, 0.6
_AGILITY = 0.15  # variance that the speed gains in a second
_FIRST_SPEED = 0.5  # its standard deviation in a new track
_MOVING = 0.3  # speed
_COASTING = 1.0  # s of silence for which a source is taken to keep moving
_RANGE_DRIFT = 0.5  # m²/s
_DOMINANCE = 2.5  # how many times stronger a source must be to take over
_STRENGTH_MEMORY = 0.7  # s


@dataclass(eq=False)
class Track:
    """A constant-velocity Kalman filter, the same along every axis, and one for the range."""

    identity: int
    place: Floats
    range: float
    velocity: Floats = field(default_factory=lambda: np.zeros(3))
    covariance: tuple[float, float, float] = (1.0, 0.0, _FIRST_SPEED**2)
    """Of place, of place with velocity, and of velocity."""
    range_variance: float = math.inf
    silence: float = 0.0
    strength: float = 0.0

    @property
    def point(self) -> Floats:
        return self.place * (self.range / (math.sqrt(self.place @ self.place) + 1e-300))

    def predict(self, elapsed: float) -> None:
        step = min(elapsed, max(_COASTING - self.silence, 0.0))
        self.place = self.place + step * self.velocity
        pp, pv, vv = self.covariance
        self.covariance = (
            pp + 2 * elapsed * pv + elapsed**2 * vv + _AGILITY * elapsed**3 / 3,
            pv + elapsed * vv + _AGILITY * elapsed**2 / 2,
            vv + _AGILITY * elapsed,
        )
        self.range_variance += _RANGE_DRIFT * elapsed
        self.silence += elapsed
        self.strength *= math.exp(-elapsed / _STRENGTH_MEMORY)

    def misfit(self, place: Floats, spread: float = 0.0) -> float:
        """Return below 1 if `place` may be this source's, which may have gone on or stopped."""
        coasted = min(self.silence, _COASTING)
        (x, y, z), (u, v, w) = (place - self.place).tolist(), self.velocity.tolist()
        # The faster it went, the less sure it is where a pause has taken it.
        gate = min(_GATE + 2 * spread + 0.1 * self.silence, _WIDEST_GATE)
        gate += 0.4 * min(math.hypot(u, v, w), 1.0) * coasted
        along = (x * u + y * v + z * w) / (u * u + v * v + w * w + 1e-12)
        along = min(max(along, -coasted - 0.2), self.silence - coasted / 2)
        # Of two tracks that fit, the one heard more recently wins.
        return math.hypot(x - along * u, y - along * v, z - along * w) / gate + 0.04 * self.silence

    def correct(self, place: Floats, measurement: Measurement) -> None:
        pp, pv, vv = self.covariance
        # A lag is made up for only in clear motion: a standing source's velocity is noise.
        age = measurement.age * min(float(self.velocity @ self.velocity) / _MOVING**2, 1.0)
        # The spread of both axes together stands for one, since measurements share their spectra.
        noise = measurement.angular_spread**2
        error = place - (self.place - age * self.velocity)
        expected = pp - 2 * age * pv + age * age * vv + noise
        # A step too large for the filter is a jump, not speed.
        jump = max(float(error @ error) / 9 - expected, 0.0) * 9
        pp, expected = pp + jump, expected + jump
        on_place, on_velocity = pp - age * pv, pv - age * vv
        self.place = self.place + on_place / expected * error
        self.velocity = self.velocity + on_velocity / expected * error
        self.covariance = (
            pp - on_place**2 / expected,
            pv - on_place * on_velocity / expected,
            vv - on_velocity**2 / expected,
        )
        measured = math.hypot(*measurement.point.tolist()) + 1e-9
        if self.range_variance == math.inf:
            self.range = measured
        if measurement.range_spread is not None:
            variance = (measurement.range_spread * measured) ** 2 + 1e-12
            gain = 1 / (1 + variance / self.range_variance)
            self.range += gain * (measured - self.range)
            self.range_variance = gain * variance
        self.silence = 0.0
        self.strength += measurement.strength


class Tracker:
    """Tracks live in the array's own coordinates, and are moved when it moves."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self.tracks: list[Track] = []
        self._count = 0
        self._dominant: Track | None = None

    def advance(self, elapsed: float, motion: Floats | None) -> None:
        """Let time pass; `motion`, 4 × 4, maps the array's old coordinates to its new."""
        self.tracks = [each for each in self.tracks if each.silence + elapsed <= LIFETIME]
        for track in self.tracks:
            track.predict(elapsed)
            if motion is not None:
                point = moved(motion, track.point)
                if self._region.axis is not None:
                    point = self._region.fold(point)
                track.place = self._region.place(point)
                track.velocity = motion[:3, :3] @ track.velocity
                track.range = math.sqrt(point @ point) + 1e-9

    def update(self, measurements: list[Measurement]) -> list[tuple[int, Track]]:
        """Return each measurement's index and track, the dominant source first."""
        places = [self._region.place(each.point) for each in measurements]
        pairs = sorted(
            (misfit, index, rank)
            for index, place in enumerate(places)
            for rank, track in enumerate(self.tracks)
            if (misfit := track.misfit(place, measurements[index].angular_spread)) < 1
        )
        chosen: dict[int, Track] = {}
        for _, index, rank in pairs:
            if index not in chosen and self.tracks[rank] not in chosen.values():
                chosen[index] = self.tracks[rank]
        for index, measurement in enumerate(measurements):
            if index not in chosen:
                chosen[index] = Track(self._count, places[index], math.hypot(*measurement.point))
                self._count += 1
                self.tracks.append(chosen[index])
            chosen[index].correct(places[index], measurement)
        self.tracks = sorted(self.tracks, key=lambda each: each.silence)[:_MOST_TRACKS]

        def weight(item: tuple[int, Track]) -> float:
            return item[1].strength * (_DOMINANCE if item[1] is self._dominant else 1.0)

        ranked = sorted(chosen.items(), key=weight, reverse=True)
        self._dominant = ranked[0][1] if ranked else self._dominant
        return ranked
