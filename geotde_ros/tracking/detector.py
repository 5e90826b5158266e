"""Finds a frame's sources, each from a recursive average of its own cross-spectra."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geotde_ros.geometry.poses import moved
from geotde_ros.geometry.region import Region
from geotde_ros.search.branch_and_bound import BranchAndBound
from geotde_ros.search.refinement import Refinement
from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import WeightedSpectra
from geotde_ros.spectra.weights import likelihood_scale
from geotde_ros.support.types import Floats
from geotde_ros.tracking.detection import Continuity, Detection, Interferers

_SAME_SOURCE = 0.35  # separation, about 20°, below which two peaks are one source
_PERSISTENT = 5.0  # strength from which a source keeps its bins from the others
_MOST_EXCLUDED = 2  # sources in excluded cones that are set aside in one frame
_MEMORY = 1.5  # s in which a silent source's cross-spectra fall to 1/e
_ENOUGH = 400.0  # strength that replaces as much of the average: a clear source needs no memory
_SMEAR = 0.07  # radians that a source may move within its memory
_SUPPORTED = 0.55  # a frame with less of the usual ρ at the peak is searched by itself
_JUMP, _JUMP_WIDTH = 4.0, 3.0  # jump score from which the average is dropped, and for each 1/e
_SIDE_SEARCH_CELLS = 1500
_STALE_SEARCH = 0.35  # share of new weight after which another peak may have become the highest
_LEVEL_FALL = 1.0  # nepers a second; sets for how long a loud bin's echoes are expected


class Detector:
    """Holds no state of a stream, and knows nothing of confidence, which is trained on its output."""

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

    def follow(self, earlier: list[Detection], time: float, step: Floats | None) -> list[Detection]:
        """Return those that are not yet forgotten, as heard after the array moved by `step`."""
        recent = [each for each in earlier if time - each.time < 3 * _MEMORY]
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
        masks = [spectra.mask(each.peak.steering) for each in others]
        left = 1 - np.max(masks, 0) if others else 1.0
        fresh = accumulated = spectra.cross_spectra(left) if others else spectra.whole
        scale = likelihood_scale(spectra.microphones) / spectra.pairs
        jump_score, unsearched = 0.0, 1.0
        if before is not None:
            heard = fresh.support(before.peak.pair_steering)
            # With room for another source, one that has jumped is found as a newcomer.
            if crowded:
                jump_score = scale * self._jump_gain(before, fresh, heard, scale, max_cells)
            kept = _kept(before, time - before.time, scale * heard.sum(), jump_score)
            accumulated = fresh.plus(before.accumulated, kept)
            unsearched = 1 - (1 - before.continuity.unsearched) * (
                1 - fresh.weight / accumulated.weight
            )

        if before is None or unsearched > _STALE_SEARCH:
            search, unsearched = self._search.find(accumulated, max_cells), 0.0
            peak = self._refinement.refine(accumulated, search.point, climb=not search.vague)
        else:
            search, old = before.search, before.peak
            peak = self._refinement.refine(
                accumulated, old.point, climb=not search.vague, stretch=old.stretch
            )

        mask = spectra.mask(peak.steering) * left
        levels = (spectra.levels * (mask > 0.5)).max(0)
        continuity = Continuity(jump_score=jump_score)
        if before is not None:
            continuity = self._continuity(
                before, peak.point, time, fresh.weight / accumulated.weight
            )
            continuity = replace(continuity, jump_score=jump_score, unsearched=unsearched)
            if continuity.duration:
                levels = np.maximum(levels, before.levels - _LEVEL_FALL * (time - before.time))
        return Detection(
            time,
            peak,
            search,
            accumulated,
            fresh,
            scale * accumulated.weight * float(peak.correlations.sum()),
            mask,
            levels,
            continuity,
            self._interferers(spectra, peak.point, mask, others) if others else Interferers(),
            self._region.excludes(peak.point),
        )

    def _jump_gain(
        self, before: Detection, fresh: CrossSpectra, heard: Floats, scale: float, max_cells: int
    ) -> float:
        """Return how much more of this frame's weight another place explains than the old peak."""
        stft, old = self._stft, before.accumulated
        if scale * (fresh.weight * len(stft.first) - heard.sum()) < 2 * _JUMP:
            return 0.0
        # Low tones fit a wrong place almost as well, so the high ones count most here.
        usual = (
            old.support(before.peak.pair_steering)
            @ stft.wavenumbers
            / (old.bin_weights @ stft.wavenumbers + 1e-9)
        )
        if heard @ stft.wavenumbers > _SUPPORTED * usual * (fresh.bin_weights @ stft.wavenumbers):
            return 0.0
        other = self._search.best_match(fresh, min(max_cells, _SIDE_SEARCH_CELLS))
        if self._region.separation(other, before.peak.point) < _SAME_SOURCE / 2:
            return 0.0
        there = fresh.support(stft.pair_steering(stft.steering(stft.ranges(other))))
        return max(float(there.sum() - heard.sum()), 0.0)

    def _continuity(self, before: Detection, point: Floats, time: float, new: float) -> Continuity:
        """`new` is this frame's share of the accumulated weight."""
        old, elapsed = before.continuity, time - before.time
        shift = self._region.place(point) - self._region.place(before.peak.point)
        movement, age = math.hypot(*shift), (old.age + elapsed) * (1 - new)
        if movement > _SAME_SOURCE:
            return Continuity(movement, age=age)
        velocity = 0.3 * shift / elapsed + (0 if old.velocity is None else 0.7 * old.velocity)
        return Continuity(movement, 0.0, old.duration + elapsed, age, velocity)

    def _interferers(
        self, spectra: WeightedSpectra, point: Floats, mask: Floats, others: list[Detection]
    ) -> Interferers:
        own = spectra.weights * mask
        shadowed = own.sum(where=spectra.levels < np.max([each.levels for each in others], 0))
        return Interferers(
            len(others),
            min(self._region.separation(point, each.peak.point) for each in others),
            float(shadowed / (own.sum() + 1e-9)),
            max(each.strength for each in others),
        )


def _holds_bins(detection: Detection) -> bool:
    return detection.excluded or detection.strength > _PERSISTENT


def _kept(before: Detection, elapsed: float, fresh_strength: float, jump_score: float) -> float:
    """Return the forgetting factor: the share of a source's cross-spectra that is still good."""
    velocity = before.continuity.velocity
    speed = 0.0 if velocity is None else min(math.hypot(*velocity), 1.0)
    faded = elapsed * max(1 / _MEMORY, speed / _SMEAR) + max(fresh_strength, 0.0) / _ENOUGH
    return math.exp(-faded - max(jump_score - _JUMP, 0.0) / _JUMP_WIDTH)
