"""Finds a frame's sources, carrying each one's evidence on from the frames before."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.geometry.poses import moved
from geotde_ros.geometry.region import Region
from geotde_ros.search.branch_and_bound import BranchAndBound
from geotde_ros.search.refinement import Peak, Refinement
from geotde_ros.settings import Settings
from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import WeightedSpectra
from geotde_ros.support.types import Floats
from geotde_ros.tracking.confidence import Interferers, Rating, judge
from geotde_ros.tracking.ego_motion import EgoMotion
from geotde_ros.tracking.tracker import Track

# Seconds in which carried evidence falls to 1/e: the fainter a source, the longer it needs.
_MEMORY_AT_UNIT_RHO, _SHORTEST_MEMORY, _LONGEST_MEMORY = 0.12, 0.2, 0.6
_SAME = 0.35  # separation, about 20°, below which two peaks are one source
_STANDING = 0.3  # confidence from which a source keeps its bins from the others
_MOST_EXCLUDED = 2  # sources in excluded cones that are set aside in one frame
_GLANCE = 1500  # cells for a side question, or a frame in which nothing rises above the noise
_NEWS = 0.4  # of a source's weight; a frame with less does not end its tone's turn
_OWNED = 0.3  # share of a source's peak that makes a tone its own
_SMEAR = 0.1  # radians that a source may move within the memory
# A frame of some weight that bears a source out too little is searched by itself. If another
# place fits it far better, the source has gone, and its evidence goes too.
_WEIGHTY, _SUPPORTED, _HARMLESS, _DOUBT = 0.15, 0.55, 0.2, 20.0


@dataclass(frozen=True, eq=False)
class Detection:
    peak: Peak
    evidence: CrossSpectra
    trust: Rating
    strength: float
    """How much weight agrees with it: mass × ρ."""
    standing: float
    """The recent best of its confidence."""
    age: float
    """Seconds by which its peak lags behind the frame, if the source moves."""
    excluded: bool
    capped: bool
    level: float
    loudest: Floats | None = None
    """(bins,): the highest level that it claimed in its frame, where other sources may ask."""


@dataclass(frozen=True)
class History:
    """What a stream knew before this frame; nothing, for a frame on its own."""

    detections: Sequence[Detection] = ()
    elapsed: float = 0.0
    tracks: Sequence[Track] = ()


class Detector:
    """Holds no state of a stream: what to carry goes in and comes out as `Detection`s."""

    def __init__(self, stft: Stft, region: Region) -> None:
        self._stft, self._region = stft, region
        self._search = BranchAndBound(stft, region)
        self._refinement = Refinement(stft, region)

    def detect(
        self,
        bins: WeightedSpectra | None,
        past: History,
        settings: Settings,
        *,
        alone: bool = False,
    ) -> list[Detection]:
        """Search once for each standing source, and once for a newcomer while there is room.

        Each search is global, over the bins that the other sources leave.
        """
        if bins is None:
            return []
        sources, max_cells = 1 if alone else settings.max_sources, settings.max_cells
        waiting = list(past.detections)
        found: list[Detection] = []
        claims: dict[Detection, Floats] = {}
        while True:
            before = waiting.pop(0) if waiting else None
            others = [each for each in found + waiting if _holds_bins(each)]
            if before is not None:  # a twin must not take a source's own bins from it
                others = [each for each in others if not self._same(each, before)]
            for each in others:
                if each not in claims:
                    claims[each] = bins.claim(each.peak.point)
            rivals = [(each, claims[each]) for each in others]
            new = self._detect_one(bins, before, rivals, past, max_cells, alone=sources == 1)
            twin = next((each for each in found if self._same(each, new)), None)
            if twin is None:
                found.append(new)
            elif new.trust.confidence > twin.trust.confidence + 0.3:
                found[found.index(twin)] = new
            excluded = sum(each.excluded for each in found)
            full = len(found) - excluded >= sources or excluded > _MOST_EXCLUDED
            if full or (not waiting and (twin is not None or not _holds_bins(new))):
                break
        found.sort(key=lambda each: (not _holds_bins(each), -each.strength))
        standing = sum(map(_holds_bins, found))
        return [
            replace(each, loudest=self._loudest(bins, claims[each])) if each in claims else each
            for each in found[: standing + 1]
        ]

    def follow(self, detections: list[Detection], motion: EgoMotion) -> list[Detection]:
        if motion.step is None or motion.resumed:
            return detections
        return [self._moved(each, motion.step) for each in detections]

    def _moved(self, detection: Detection, motion: Floats) -> Detection:
        """Return `detection` as heard after the array moved; `motion`, 4 × 4, maps old to new."""
        stft, old = self._stft, detection.peak
        point = moved(motion, old.point)
        turn = stft.pair_steering(stft.ranges(old.point) - stft.ranges(point))
        return replace(
            detection,
            peak=replace(old, point=point, steering=old.steering * turn.conj()),
            evidence=detection.evidence.shifted(turn),
        )

    def _same(self, first: Detection, second: Detection) -> bool:
        return self._region.separation(first.peak.point, second.peak.point) < _SAME

    def _detect_one(
        self,
        bins: WeightedSpectra,
        before: Detection | None,
        others: list[tuple[Detection, Floats]],
        past: History,
        max_cells: int,
        *,
        alone: bool,
    ) -> Detection:
        region, elapsed = self._region, past.elapsed
        left = 1 - np.maximum.reduce([claim for _, claim in others]) if others else None
        fresh = carried = bins.whole if left is None else bins.evidence(left)
        if before is not None and _rings_on(before, bins, fresh):
            return before
        challenge = 0.0
        if before is not None:
            # With room for several sources, one that has jumped is found as a newcomer.
            challenge = self._challenge(before, fresh, max_cells) if alone else 0.0
            say = fresh.mass / (fresh.mass + before.evidence.mass)
            kept = _kept(before, self._track_at(before.peak, past), elapsed)
            kept *= math.exp(-_DOUBT * say * max(challenge - _HARMLESS, 0.0))
            carried = fresh.plus(before.evidence, kept)
        faint = bins.quiet and (before is None or not _holds_bins(before))
        found = self._search.find(carried, min(max_cells, _GLANCE) if faint else max_cells)
        peak = self._refinement.refine(carried, found.point, steps=0 if faint or found.vague else 6)
        movement = None if before is None else region.separation(peak.point, before.peak.point)
        trust = judge(
            self._stft,
            region,
            bins,
            fresh,
            carried,
            peak,
            found,
            movement=movement,
            challenge=challenge,
            unheard=0.0 if before is None else before.trust.unheard + elapsed,
            track=self._track_at(peak, past),
            company=Interferers() if left is None else self._company(bins, peak, left, others),
        )
        standing = trust.confidence
        if before is not None and movement is not None and movement < _SAME:
            standing = max(standing, before.standing * math.exp(-elapsed / _LONGEST_MEMORY))
        strength = carried.mass * max(peak.total, 0) / len(peak.correlations)
        return Detection(
            peak,
            carried,
            trust,
            strength,
            standing,
            age=0.0 if before is None else (before.age + elapsed) * (1 - trust.freshness),
            excluded=region.excludes(peak.point),
            capped=found.capped,
            level=10
            * math.log10(
                max(
                    (bins.own_power * bins.claim(peak.point) * (1 if left is None else left)).sum(),
                    1e-20,
                )
            ),
        )

    def _track_at(self, peak: Peak, past: History) -> Track | None:
        place = self._region.place(peak.point)
        misfits = {track: track.misfit(place) for track in past.tracks}
        return min((t for t in misfits if misfits[t] < 1), key=misfits.__getitem__, default=None)

    def _challenge(self, before: Detection, fresh: CrossSpectra, max_cells: int) -> float:
        """Return by what share of a standing source's ρ another place fits this frame better."""
        if fresh.mass < _WEIGHTY * before.evidence.mass or before.standing < _STANDING:
            return 0.0
        stft, steering = self._stft, before.peak.steering
        usual = before.evidence.sharp_total(steering, stft.wavenumbers)
        here = fresh.sharp_total(steering, stft.wavenumbers)
        if here > _SUPPORTED * usual:
            return 0.0
        other = self._search.find(fresh, min(max_cells, _GLANCE)).least
        there = fresh.sharp_total(stft.pair_steering(stft.ranges(other)), stft.wavenumbers)
        return min(max(there - here, 0.0) / max(usual, 1e-3), 2.0)

    def _company(
        self,
        bins: WeightedSpectra,
        peak: Peak,
        left: Floats,
        others: list[tuple[Detection, Floats]],
    ) -> Interferers:
        louder = [self._loudest(bins, claim) for _, claim in others]
        louder += [each.loudest for each, _ in others if each.loudest is not None]
        own = bins.weights * left * bins.claim(peak.point)
        shadowed = own.sum(where=bins.levels < np.maximum.reduce(louder))
        return Interferers(
            len(others),
            min(self._region.separation(peak.point, each.peak.point) for each, _ in others),
            float(shadowed / (own.sum() + 1e-9)),
            max(each.strength for each, _ in others),
        )

    @staticmethod
    def _loudest(bins: WeightedSpectra, claim: Floats) -> Floats:
        return np.asarray(bins.levels.max(0, where=claim > 0.9, initial=-2.0))


def _holds_bins(detection: Detection) -> bool:
    return detection.excluded or detection.standing >= _STANDING


def _rings_on(before: Detection, bins: WeightedSpectra, fresh: CrossSpectra) -> bool:
    """Return whether this frame holds little but a tone whose start `before` has placed."""
    if bins.ringing is None or fresh.mass > _NEWS * before.evidence.mass:
        return False
    support = np.add.reduce(before.evidence.cross * before.peak.steering).real
    return bool(support[bins.ringing.lasting].sum() > _OWNED * support.sum())


def _kept(before: Detection, track: Track | None, elapsed: float) -> float:
    """Return the share of a source's evidence that is still good after `elapsed` seconds."""
    usual = max(before.peak.total / len(before.peak.correlations), 1e-3)
    memory = min(max(_MEMORY_AT_UNIT_RHO / usual, _SHORTEST_MEMORY), _LONGEST_MEMORY)
    speed = 0.0 if track is None else math.hypot(*track.velocity.tolist())
    return math.exp(-elapsed * max(1 / memory, min(speed, 1.0) / _SMEAR))
