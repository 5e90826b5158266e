"""Sources and their places, from the tracks of several arrays in one frame."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geotde_ros.estimate import Ambiguity, Estimate
from geotde_ros.geometry.directions import unit
from geotde_ros.support.types import Floats
from geotde_ros.tracking.association import associate
from geotde_ros.tracking.covariance import UP, cone_covariance, ray_covariance
from geotde_ros.tracking.height import place_at_height
from geotde_ros.tracking.measurement import TYPICAL_ERROR
from geotde_ros.tracking.timebase import Timebase
from geotde_ros.tracking.trace import MEMORY, Trace
from geotde_ros.tracking.triangulation import Bearing, Place

_KNOWN_SPREAD = 0.1  # of the distance from the farthest array
# Seconds for which a track waits for a partner: if no other array hears anything, and if one does.
_PATIENCE_ALONE, _PATIENCE = 0.7, 2.0
_STALE = 1.0  # s after which an array's last frame no longer says what is sounding
_SAME_PLACE = 0.7  # m
_DOMINANCE = 4.0  # dB by which a source must be louder to take over


@dataclass(frozen=True)
class Observation:
    """One array's inlier in one frame, in the common frame. The fields are as an `Estimate`'s."""

    track_id: int
    origin: Floats
    position: Floats
    angular_uncertainty: float
    confidence: float
    level: float
    ambiguity: Ambiguity
    axis: Floats
    """A flat array's normal, or a line's axis."""

    def bearing(self, time: float) -> Bearing:
        axis = UP if self.ambiguity == "none" else self.axis
        spread = TYPICAL_ERROR * math.radians(self.angular_uncertainty)
        return Bearing.toward(time, self.origin, self.position, spread, self.ambiguity, axis)


@dataclass(eq=False)
class _Source:
    identity: int
    traces: list[Trace]
    place: Place | None = None
    placed: float = -math.inf


class Crossing:
    """`heights` and `nominal_range` are as the settings `source_height` and `nominal_range`."""

    def __init__(self, heights: Sequence[float] = (), nominal_range: float = 1.5) -> None:
        self._heights, self._nominal_range = heights, nominal_range
        self._timebase = Timebase()
        self._traces: dict[tuple[int, int], Trace] = {}
        self._latest: dict[Trace, Observation] = {}
        self._sounding: dict[int, list[Trace]] = {}  # in each array's last frame
        self._sources: list[_Source] = []
        self._identities = itertools.count()
        self._dominant: int | None = None

    def push(
        self, array: int, stamp: float, arrival: float, observations: Sequence[Observation]
    ) -> list[tuple[Estimate, Floats]] | None:
        """Take a frame of one array, with its `stamp` on that array's clock.

        A frame of the leading array returns each sounding source, the dominant first, and where
        its `direction` starts. The others return None.
        """
        time, correction = self._timebase.time(array, stamp, arrival)
        for trace in (each for each in self._traces.values() if each.array == array):
            trace.shift(correction)
        for each in observations:
            if (key := (array, each.track_id)) in self._traces:
                self._traces[key].add(each.bearing(time), each.level)
            else:
                self._traces[key] = Trace(array, each.bearing(time), each.level)
            self._latest[self._traces[key]] = each
        self._sounding[array] = [self._traces[array, each.track_id] for each in observations]
        if array != self._timebase.leader:
            return None
        self._forget(time)
        found = [
            self._estimate(time, source.identity, traces, place)
            for source, (traces, place) in self._located(time).items()
            if any(t in self._sounding[t.array] and time - t.heard < _STALE for t in traces)
        ]
        found.sort(key=lambda each: self._rank(each[0]), reverse=True)
        self._dominant = found[0][0].track_id if found else self._dominant
        return found

    def _forget(self, time: float) -> None:
        self._traces = {k: t for k, t in self._traces.items() if abs(time - t.heard) < MEMORY}
        self._latest = {each: self._latest[each] for each in self._traces.values()}
        self._sources = [each for each in self._sources if self._latest.keys() & each.traces]

    def _rank(self, estimate: Estimate) -> tuple[bool, float]:
        favour = _DOMINANCE * (estimate.track_id == self._dominant)
        return estimate.range_known, estimate.level + favour

    def _located(self, time: float) -> dict[_Source, tuple[list[Trace], Place | None]]:
        every = list(self._traces.values())
        located: dict[_Source, tuple[list[Trace], Place | None]] = {}
        for traces, place in associate(every, self._heights):
            source = self._continued(traces, place, time)
            located[source] = traces, place if _is_sure(place, traces) else None
        crossed = {each for traces, _ in located.values() for each in traces}
        for trace in (each for each in every if each not in crossed):
            own = [each for each in self._sources if trace in each.traces and each not in located]
            earlier = max(own, key=lambda each: each.placed, default=None)
            company = any(each.array != trace.array for each in every)
            waited = time - max(trace.begun, earlier.placed if earlier else -math.inf)
            if waited > (_PATIENCE if company else _PATIENCE_ALONE):
                source = earlier or self._new_source([trace])
                source.traces, located[source] = [trace], ([trace], None)
        return located

    def _continued(self, traces: list[Trace], place: Place, time: float) -> _Source:
        """Return the source that these traces have been, or a new one."""

        def continues(source: _Source) -> bool:
            shared = len(set(source.traces) & set(traces))
            if source.place is None or shared > 1:
                return shared > 0
            return math.dist(source.place.point, place.point) < _SAME_PLACE

        free = (each for each in self._sources if each.placed != time)
        source = next(filter(continues, free), None) or self._new_source(traces)
        source.traces, source.place, source.placed = traces, place, time
        return source

    def _new_source(self, traces: list[Trace]) -> _Source:
        self._sources.append(_Source(next(self._identities), traces))
        return self._sources[-1]

    def _estimate(
        self, time: float, identity: int, traces: list[Trace], place: Place | None
    ) -> tuple[Estimate, Floats]:
        # The ray is that of the first array, so that it does not flit between them.
        first, heard = min(traces, key=lambda each: each.array), [self._latest[t] for t in traces]
        bearing, seen = first.bearing, self._latest[first]
        if place is None and self._heights:
            place = place_at_height(bearing, self._heights)
        known, place = place is not None, place or self._guess(bearing, seen)
        estimate = Estimate(
            time=time,
            direction=unit(place.point - bearing.origin),
            position=place.point,
            range_known=known,
            delays=np.zeros(0),
            cost=0.0,
            inlier=True,
            confidence=min(each.confidence for each in heard),
            track_id=identity,
            angular_uncertainty=seen.angular_uncertainty,
            capped=False,
            faulty_microphones=(),
            ambiguity=_shared_ambiguity(heard) if known else seen.ambiguity,
            covariance=place.covariance,
            level=max(each.level for each in heard),
        )
        return estimate, bearing.origin

    def _guess(self, bearing: Bearing, seen: Observation) -> Place:
        reach, direction = self._nominal_range, bearing.direction
        covariance = ray_covariance(direction, reach, bearing.error, None)
        if seen.ambiguity == "cone":
            covariance += cone_covariance(direction, reach, seen.axis, front_only=False)
        return Place(bearing.origin + reach * direction, covariance)


def _is_sure(place: Place, traces: list[Trace]) -> bool:
    """Rays that cross at a glancing angle, as near the line through two arrays, give no place."""
    farthest = max(math.dist(place.point, each.bearing.origin) for each in traces)
    return bool(np.linalg.eigvalsh(place.covariance[:2, :2])[-1] < (_KNOWN_SPREAD * farthest) ** 2)


def _shared_ambiguity(heard: list[Observation]) -> Ambiguity:
    """Lines alone leave a curve open, and flat arrays that face one way a mirror image."""
    kinds = {each.ambiguity for each in heard}
    if kinds == {"mirror"} and all(each.axis @ heard[0].axis > 0.95 for each in heard):
        return "mirror"
    return "cone" if kinds == {"cone"} else "none"
