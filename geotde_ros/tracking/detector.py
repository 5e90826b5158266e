"""Finds a frame's sources, each from a recursive average of its own cross-spectra."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geotde_ros.geometry.poses import moved
from geotde_ros.geometry.region import Region
from geotde_ros.search.branch_and_bound import BranchAndBound, SearchResult
from geotde_ros.search.refinement import Peak, Refinement
from geotde_ros.spectra.bin_features import BinFeature
from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import WeightedSpectra, mask_of
from geotde_ros.support.types import Floats
from geotde_ros.tracking.detection import Continuity, Detection, Interferers

_SAME_SOURCE = 0.35  # separation, about 20°, below which two peaks are one source
_PERSISTENT = 12.0  # strength from which a source keeps its bins from the others
_MOST_EXCLUDED = 2  # sources in excluded cones that are set aside in one frame
_MEMORY = 1.5  # s in which a silent source's cross-spectra fall to 1/e
_ENOUGH = 400.0  # strength that replaces as much of the average: a clear source needs no memory
_SMEAR = 0.07  # radians that a source may move within its memory
_SUPPORTED = 0.55  # a frame with less of the usual ρ at the peak is searched by itself
_FAINT = 40.0  # unless it leaves less strength than this unexplained
_JUMP, _JUMP_WIDTH = 7.0, 3.5  # jump score from which the average is dropped, and for each 1/e
_ONSET = 1.0  # nepers by which a bin must rise to speak for a jump: a standing wave does not
_SIDE_SEARCH_CELLS = 1500
_STALE_SEARCH = 0.35  # share of new weight after which another peak may have become the highest
_SETTLED, _STALE_WHEN_SETTLED = 30.0, 0.85  # the same, for a strong peak that frames go on to fit
_WORTH_A_STEP = 0.1  # a frame with a lesser share of the weight hardly moves the peak
_LEVEL_FALL = 1.0  # nepers a second at which a source's loudest bins are forgotten


class Detector:
    """Holds no state of a stream, and knows nothing of confidence, which is fitted to it."""

    def __init__(self, stft: Stft, region: Region) -> None:
        self._stft, self._region = stft, region
        self._search, self._refinement = BranchAndBound(stft, region), Refinement(stft, region)

    def detect(
        self,
        spectra: WeightedSpectra,
        earlier: Sequence[Detection],
        time: float,
        sources: int,
        max_cells: int,
    ) -> list[Detection]:
        """Look once for each `earlier` source, and once for a newcomer while there is room.

        Each search is global, over the bins that the other sources leave.
        """
        waiting, found = list(earlier), list[Detection]()
        crowded = sum(each.strength > _PERSISTENT for each in earlier) >= sources or sources == 1
        while True:
            before = waiting.pop(0) if waiting else None
            others = [
                each
                for each in found + waiting
                if _holds_bins(each) and not (before and self._same(each, before))
            ]
            new = self._detect_one(spectra, before, others, time, max_cells, crowded)
            twin = any(self._same(each, new) for each in found)
            found += [] if twin else [new]
            excluded = sum(each.excluded for each in found)
            full = len(found) - excluded >= sources or excluded > _MOST_EXCLUDED
            if full or (not waiting and (twin or not _holds_bins(new))):
                break
        found.sort(key=lambda each: -each.strength)
        return found[: sum(map(_holds_bins, found)) + 1]

    def follow(
        self, earlier: list[Detection], time: float, step: Floats | None, *, resumed: bool = False
    ) -> list[Detection]:
        """Return those that are not yet forgotten, as heard after the array moved by `step`.

        If poses have just `resumed`, what was heard meanwhile was heard from an unknown one.
        """
        recent = [each for each in earlier if time - each.time < 3 * _MEMORY]
        if resumed:
            return [replace(each, accumulated=each.accumulated.faded(0.1)) for each in recent]
        return recent if step is None else [self._moved(each, step) for each in recent]

    def _moved(self, detection: Detection, step: Floats) -> Detection:
        stft, old = self._stft, detection.peak
        point = moved(step, old.point)
        steering = stft.steering(old.stretch * stft.ranges(point))
        peak = replace(
            old,
            point=self._region.fold(point),
            steering=steering,
            pair_steering=stft.pair_steering(steering),
        )
        accumulated = detection.accumulated.shifted(old.pair_steering * peak.pair_steering.conj())
        return replace(detection, peak=peak, accumulated=accumulated)

    def _same(self, first: Detection, second: Detection) -> bool:
        return self._region.separation(first.peak.point, second.peak.point) < _SAME_SOURCE

    def _detect_one(
        self,
        spectra: WeightedSpectra,
        before: Detection | None,
        others: list[Detection],
        time: float,
        max_cells: int,
        crowded: bool,
    ) -> Detection:
        fresh = spectra.whole
        if others:
            theirs = np.max([spectra.agreement(each.peak.steering) for each in others], 0)
            taken = mask_of(theirs)
            fresh = spectra.cross_spectra(1 - taken)
        if before is None:
            accumulated, search = fresh, self._search.find(fresh, max_cells)
            peak = self._refinement.refine(fresh, search.point, climb=not search.vague)
            continuity = Continuity()
        else:
            accumulated, search, peak, continuity = self._update(
                before, spectra, fresh, time, max_cells, crowded
            )

        agreement = spectra.agreement(peak.steering)
        mask, interferers = mask_of(agreement), Interferers()
        if others:
            mask *= agreement >= theirs  # low tones fit every source, yet belong to one
        own_weights = spectra.weights * mask
        if others:
            nearest = min(self._region.separation(peak.point, each.peak.point) for each in others)
            interferers = Interferers(len(others), nearest, _trailing(spectra, own_weights, taken))
        levels = (spectra.levels * (mask > 0.5)).max(0)
        if before is not None and continuity.duration:
            levels = np.maximum(levels, before.levels - _LEVEL_FALL * (time - before.time))
        return Detection(
            time,
            peak,
            search,
            accumulated,
            fresh,
            spectra.scale * accumulated.weight * float(peak.correlations.sum()),
            float(np.einsum("tf,tf->", spectra.bins.power, mask)),
            own_weights,
            levels,
            continuity,
            interferers,
            self._region.excludes(peak.point),
        )

    def _update(
        self,
        before: Detection,
        spectra: WeightedSpectra,
        fresh: CrossSpectra,
        time: float,
        max_cells: int,
        crowded: bool,
    ) -> tuple[CrossSpectra, SearchResult, Peak, Continuity]:
        """Add a frame to a source's average, and do only the work that can change its peak."""
        search, peak, past = before.search, before.peak, before.continuity
        heard, elapsed = fresh.support(peak.pair_steering), time - before.time
        supported, jump_score = self._supports(before, fresh, heard, spectra.scale), 0.0
        # With room for another source, one that has jumped is found as a newcomer.
        if crowded and not supported:
            jump_score = self._jump_score(peak, spectra, fresh, heard, max_cells)
        kept = _kept(past, elapsed, spectra.scale * float(heard.sum()), jump_score)
        accumulated = fresh.plus(before.accumulated, kept)

        new, refine = fresh.weight / accumulated.weight, self._refinement.refine
        unsearched = 1 - (1 - past.unsearched) * (1 - new)
        settled = supported and before.strength > _SETTLED and not search.vague
        if unsearched > (_STALE_WHEN_SETTLED if settled else _STALE_SEARCH):
            search, unsearched = self._search.find(accumulated, max_cells), 0.0
            peak = refine(accumulated, search.point, climb=not search.vague)
        elif new > _WORTH_A_STEP and not search.vague:
            peak = refine(accumulated, peak.point, climb=True, stretch=peak.stretch)
        else:
            peak = replace(peak, correlations=accumulated.correlations(peak.pair_steering))

        shift = self._region.place(peak.point) - self._region.place(before.peak.point)
        age = (past.age + elapsed) * (1 - new)
        duration, velocity = 0.0, None
        if shift @ shift <= _SAME_SOURCE**2:
            duration = past.duration + elapsed
            velocity = 0.3 / elapsed * shift + (0 if past.velocity is None else 0.7 * past.velocity)
        continuity = Continuity(
            past.lineage, elapsed, duration, age, velocity, unsearched, jump_score
        )
        return accumulated, search, peak, continuity

    def _supports(
        self, before: Detection, fresh: CrossSpectra, heard: Floats, scale: float
    ) -> bool:
        """Return whether a frame fits the old peak as well as usual, or is too faint to deny it."""
        k, old = self._stft.wavenumbers, before.accumulated
        if scale * (fresh.weight * len(fresh.values) - heard.sum()) < _FAINT:
            return True
        # Low tones fit a wrong place almost as well, so the high ones count most here.
        usual = old.support(before.peak.pair_steering) @ k / (old.bin_weights @ k + 1e-9)
        return bool(heard @ k > _SUPPORTED * usual * (fresh.bin_weights @ k))

    def _jump_score(
        self,
        old: Peak,
        spectra: WeightedSpectra,
        fresh: CrossSpectra,
        heard: Floats,
        max_cells: int,
    ) -> float:
        """Return how much likelier this frame's onsets make another place than the old peak."""
        stft = self._stft
        other = self._search.best_match(fresh, min(max_cells, _SIDE_SEARCH_CELLS))
        if self._region.separation(other, old.point) < _SAME_SOURCE / 2:
            return 0.0
        there = fresh.support(stft.pair_steering(stft.steering(stft.ranges(other))))
        onsets = spectra.bins.features[BinFeature.RISE_OVER_PAST].max(0) > _ONSET
        return max(spectra.scale * float((there - heard) @ onsets), 0.0)


def _holds_bins(detection: Detection) -> bool:
    return detection.excluded or detection.strength > _PERSISTENT


def _kept(past: Continuity, elapsed: float, fresh_strength: float, jump_score: float) -> float:
    """Return the forgetting factor: the share of a source's cross-spectra that is still good."""
    speed = 0.0 if past.velocity is None else min(math.sqrt(past.velocity @ past.velocity), 1.0)
    faded = elapsed * max(1 / _MEMORY, speed / _SMEAR) + max(fresh_strength, 0.0) / _ENOUGH
    return math.exp(-faded - max(jump_score - _JUMP, 0.0) / _JUMP_WIDTH)


def _trailing(spectra: WeightedSpectra, own_weights: Floats, taken: Floats) -> float:
    """Return `Interferers.trailing`; `taken` is the others' mask."""
    own = own_weights * (1 - taken)
    loudest = np.maximum.accumulate(spectra.levels * (taken > 0.9), 0)
    return float(own.sum(where=spectra.levels < loudest) / (own.sum() + 1e-9))
