"""Finds a frame's sources, carrying each one's evidence on from the frames before."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.core.analysis import Analysis
from geotde_ros.core.bins import Bins
from geotde_ros.core.evidence import Evidence
from geotde_ros.core.refinement import Peak, Refinement
from geotde_ros.core.region import Region
from geotde_ros.core.search import Search
from geotde_ros.core.trust import Company, judge, trust_features
from geotde_ros.core.types import Floats

_MEMORY = 0.2  # s in which carried evidence falls to 1/e
_SAME = 0.35  # separation, about 20°, below which two peaks are one source
_STANDING = 0.3  # confidence from which a source keeps its bins from the others
_MOST_EXCLUDED = 2  # sources in excluded cones that are set aside in one frame
_FAINT_MASS, _GLANCE = 1.0, 1500  # evidence too light to be trusted gets only so many cells


@dataclass(frozen=True)
class Detection:
    peak: Peak
    evidence: Evidence
    features: Floats
    confidence: float
    uncertainty: float
    """Degrees."""
    strength: float
    """How much weight agrees with it: mass × ρ."""
    standing: float
    """The recent best of its confidence."""
    excluded: bool
    capped: bool
    loudest: Floats | None = None
    """(bins,): the highest level that it claimed in its frame, where other sources may ask."""


class Detector:
    """Holds no state of a stream: what to carry goes in and comes out as `Detection`s."""

    def __init__(self, analysis: Analysis, region: Region) -> None:
        self._analysis, self._region = analysis, region
        self._search = Search(analysis, region)
        self._refinement = Refinement(analysis, region)

    def detect(
        self, bins: Bins, earlier: list[Detection], elapsed: float, sources: int, max_cells: int
    ) -> list[Detection]:
        """Search once for each standing source, and once for a newcomer while there is room.

        Each search is global, over the bins that the other sources leave.
        """
        waiting = list(earlier)
        found: list[Detection] = []
        claims: dict[int, Floats] = {}
        while True:
            before = waiting.pop(0) if waiting else None
            others = [each for each in found + waiting if _holds_bins(each)]
            if before is not None and not before.excluded:
                # A source's bins are not withheld from it by one that is no longer sure of itself.
                others = [each for each in others if not self._same(each, before)]
            for each in others:
                if id(each) not in claims:
                    claims[id(each)] = bins.claim(each.peak.point)
            rivals = [(each, claims[id(each)]) for each in others]
            new = self._detect_one(bins, before, rivals, elapsed, max_cells)
            twin = next((each for each in found if self._same(each, new)), None)
            if twin is None:
                found.append(new)
            elif new.confidence > twin.confidence + 0.3:
                found[[each is twin for each in found].index(True)] = new
            excluded = sum(each.excluded for each in found)
            full = len(found) - excluded >= sources or excluded > _MOST_EXCLUDED
            if full or (not waiting and (twin is not None or not _holds_bins(new))):
                break
        found.sort(key=lambda each: (not _holds_bins(each), -each.strength))
        standing = sum(map(_holds_bins, found))
        return [
            replace(each, loudest=self._loudest(bins, claims[id(each)])) if id(each) in claims else each
            for each in found[: standing + 1]
        ]

    def follow(self, detection: Detection, motion: Floats) -> Detection:
        """Return `detection` as the array hears it after moving; `motion` maps old to new, 4 × 4."""
        analysis, old = self._analysis, detection.peak
        point = motion[:3, :3] @ old.point + motion[:3, 3]
        steering = analysis.pair_steering(analysis.ranges(point))
        return replace(
            detection,
            peak=replace(old, point=point, steering=steering),
            evidence=detection.evidence.shifted(old.steering * steering.conj()),
        )

    def _same(self, first: Detection, second: Detection) -> bool:
        return self._region.separation(first.peak.point, second.peak.point) < _SAME

    def _detect_one(
        self,
        bins: Bins,
        before: Detection | None,
        others: list[tuple[Detection, Floats]],
        elapsed: float,
        max_cells: int,
    ) -> Detection:
        region = self._region
        left = 1 - np.maximum.reduce([claim for _, claim in others]) if others else None
        fresh = carried = bins.whole if left is None else bins.evidence(left)
        kept = math.exp(-elapsed / _MEMORY)
        if before is not None:
            carried = fresh.plus(before.evidence, kept * _faith(before, fresh), elapsed)
        faint = carried.mass < _FAINT_MASS
        found = self._search.find(carried, min(max_cells, _GLANCE) if faint else max_cells)
        peak = self._refinement.refine(carried, found.point, steps=1 if faint else 6)
        movement = None if before is None else region.separation(peak.point, before.peak.point)
        features = trust_features(
            self._analysis,
            region,
            bins,
            fresh,
            carried,
            peak,
            rival=found.rival,
            movement=movement,
            company=Company() if left is None else self._company(bins, peak, left, others),
        )
        confidence, uncertainty = judge(features)
        standing = confidence
        if before is not None and movement is not None and movement < _SAME:
            standing = max(confidence, kept * before.standing)
        strength = carried.mass * max(float(peak.correlations.sum()), 0) / len(peak.correlations)
        return Detection(
            peak,
            carried,
            features,
            confidence,
            uncertainty,
            strength,
            standing,
            excluded=region.excludes(peak.point),
            capped=found.capped,
        )

    def _company(
        self, bins: Bins, peak: Peak, left: Floats, others: list[tuple[Detection, Floats]]
    ) -> Company:
        louder = [self._loudest(bins, claim) for _, claim in others]
        louder += [each.loudest for each, _ in others if each.loudest is not None]
        own = bins.weights * left * bins.claim(peak.point)
        shadowed = own.sum(where=bins.levels < np.maximum.reduce(louder))
        return Company(
            len(others),
            min(self._region.separation(peak.point, each.peak.point) for each, _ in others),
            float(shadowed / (own.sum() + 1e-9)),
            max(each.strength for each, _ in others),
        )

    @staticmethod
    def _loudest(bins: Bins, claim: Floats) -> Floats:
        return np.asarray(bins.levels.max(0, where=claim > 0.9, initial=-2.0))


def _holds_bins(detection: Detection) -> bool:
    return detection.excluded or detection.standing >= _STANDING


def _faith(before: Detection, fresh: Evidence) -> float:
    """Return 1, or less if a frame with much to say does not bear the source out: it has gone."""
    usual = float(before.peak.correlations.sum())
    if usual <= 0:
        return 1.0
    shortfall = 0.5 - float(fresh.correlations(before.peak.steering).sum()) / usual
    return math.exp(-max(shortfall, 0.0) * min(fresh.mass, 30.0) * 0.3)
