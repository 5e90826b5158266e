"""Gives a source the range that the delays alone cannot, and every position its covariance."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import unit
from geotde_ros.geometry.poses import moved, pose_from
from geotde_ros.geometry.region import USUAL_RANGE, Region
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats
from geotde_ros.tracking.covariance import (
    UP,
    angular_error,
    cone_covariance,
    ray_covariance,
    symmetry_axis,
)
from geotde_ros.tracking.ego_motion import EgoMotion
from geotde_ros.tracking.height import held_to_height, place_at_height
from geotde_ros.tracking.measurement import Measurement
from geotde_ros.tracking.odometry import Odometry
from geotde_ros.tracking.parallax import MEMORY, Parallax
from geotde_ros.tracking.triangulation import Bearing, Place

_SAME_SOURCE = math.radians(15)
_MOST_KEPT = 16


class Ranging:
    """Only reads what the detector and the tracker find, so that a wrong range cannot last."""

    def __init__(self, array: MicArray, region: Region, settings: Settings) -> None:
        self._array, self._region, self._heights = array, region, settings.source_height
        self._axis = symmetry_axis(region)
        self._side_stated = bool(settings.half_space or settings.search_volume)
        self._pose: Floats | None = pose_from(np.eye(3), array.centroid)
        """Of the centroid in the fixed frame; None while it is unknown."""
        self._time = 0.0
        self._odometry: Odometry | None = None  # until the array first moves
        self._tracks: dict[int, Parallax] = {}

    def advance(self, elapsed: float, motion: EgoMotion) -> None:
        """Called once a frame of a stream, ahead of `refine`."""
        self._time += elapsed
        if motion.unknown:
            self._pose = None
        elif motion.pose is not None:
            self._pose = motion.pose
            if motion.step is not None and self._odometry is None:
                self._odometry = Odometry()
            if self._odometry is not None and self._odometry.update(self._time, motion.pose):
                self._tracks.clear()

    def refine(self, estimate: Estimate, measurement: Measurement) -> Estimate:
        """Called for every estimate, with the unsmoothed measurement behind it."""
        pose = self._pose
        # A range would not place the source of a line, which may be anywhere on a cone.
        line = self._region.axis is not None
        if pose is not None and estimate.inlier and not (estimate.range_known or line):
            place = self._from_motion(estimate, measurement, pose)
            if place is None and self._heights:
                place = self._from_height(estimate, measurement, pose)
            if place is not None:
                return self._placed(estimate, measurement, place, pose)
        error = angular_error(
            estimate.direction, measurement.angular_spread, estimate.ambiguity, self._axis
        )
        distance = math.dist(estimate.position, self._array.centroid)
        spread = measurement.range_spread if estimate.range_known else None
        covariance = ray_covariance(estimate.direction, distance, error, spread)
        if line:
            covariance += cone_covariance(
                estimate.direction, distance, self._axis, front_only=self._side_stated
            )
        estimate.covariance[:] = covariance  # a copy of the estimate would cost as much again
        return estimate

    def _from_motion(
        self, estimate: Estimate, measurement: Measurement, pose: Floats
    ) -> Place | None:
        odometry, time = self._odometry, self._time
        if odometry is None or estimate.track_id == NO_TRACK:
            return None
        # Accumulated spectra follow the measured point, so the ray to it from where the array
        # was `age` ago is right at any range.
        then = time - measurement.age
        point = moved(pose, measurement.point)
        bearing = self._bearing(then, odometry.position(then), point, measurement, pose)
        if estimate.track_id not in self._tracks:
            self._start_track(estimate.track_id, bearing)
        parallax = self._tracks[estimate.track_id]
        parallax.add(time, bearing, math.dist(pose[:3, 3], odometry.position(time - 0.5)) / 0.5)
        place = parallax.place_for(bearing)
        return place and held_to_height(place, self._heights)

    def _start_track(self, identity: int, bearing: Bearing) -> None:
        """A source that has paused for longer than a track lives keeps its bearings."""
        recent = sorted(self._tracks.items(), key=lambda item: -item[1].heard)[:_MOST_KEPT]
        self._tracks = {key: each for key, each in recent if each.heard > self._time - MEMORY}
        earlier = (each for each in self._tracks.values() if self._continues(each, bearing))
        self._tracks[identity] = next(earlier, Parallax()).resumed()

    def _continues(self, parallax: Parallax, bearing: Bearing) -> bool:
        last = parallax.bearings[-1]
        guess = last.origin + 1.25 * USUAL_RANGE * last.direction
        point = guess if parallax.place is None else parallax.place.point
        return parallax.heard < self._time and bearing.angle_to(point) < _SAME_SOURCE

    def _from_height(
        self, estimate: Estimate, measurement: Measurement, pose: Floats
    ) -> Place | None:
        point = moved(pose, estimate.direction)
        bearing = self._bearing(self._time, pose[:3, 3], point, measurement, pose)
        return place_at_height(bearing, self._heights)

    def _bearing(
        self, time: float, origin: Floats, point: Floats, measurement: Measurement, pose: Floats
    ) -> Bearing:
        # An array with depth errs most toward the floor and ceiling, however it is mounted.
        axis = pose[:3, :3] @ self._axis if self._region.flat else UP
        spread, ambiguity = measurement.angular_spread, self._region.ambiguity
        return Bearing.toward(time, origin, point, spread, ambiguity, axis)

    def _placed(
        self, estimate: Estimate, measurement: Measurement, place: Place, pose: Floats
    ) -> Estimate:
        rotation = pose[:3, :3]
        offset = (place.point - pose[:3, 3]) @ rotation
        position = self._array.centroid + offset
        own_delays = measurement.solution.delays is not None
        return replace(
            estimate,
            direction=unit(offset),
            position=position,
            range_known=True,
            delays=estimate.delays if own_delays else self._array.delays(position),
            covariance=rotation.T @ place.covariance @ rotation,
        )
