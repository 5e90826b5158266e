"""The steps from the paper's method to bnb, one at a time, to show what each contributes."""

from __future__ import annotations

import numpy as np

from geotde_ros.baselines.criterion import PlainCriterion
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.region import Region
from geotde_ros.search import criterion
from geotde_ros.search.branch_and_bound import BranchAndBound
from geotde_ros.settings import Settings
from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.front_end import FrontEnd
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import PairProducts
from geotde_ros.support.types import Floats

STEPS = (
    "only places where a source can be",
    "ρ clipped at 0",
    "diagonal loading",
    "phases only (PHAT)",
    "bins weighted by their SNR",
    "learnt weights instead",
    "diffuse echo taken out",
    "the middle of the likely places",
)


class Ablation:
    """Takes `name` and all the steps before it."""

    def __init__(self, name: str, array: MicArray, rate: int) -> None:
        self._step, self._array = STEPS.index(name), array
        self._stft = Stft(array, rate, Settings())
        self._search = BranchAndBound(self._stft, Region(array, Settings()))

    def locate(self, frame: Floats) -> Floats | None:
        return self._on_plain_signals(frame) if self._step < 3 else self._on_phases(frame)

    def _on_plain_signals(self, frame: Floats) -> Floats:
        points, count = self._search.cells.points, len(self._array)
        plain, ranges = (
            PlainCriterion(self._array, self._stft.rate, frame),
            self._stft.ranges(points),
        )
        rho = plain.correlations(ranges[:, plain.second] - ranges[:, plain.first])
        rho = np.maximum(rho, 0) if self._step >= 1 else rho
        rho = criterion.loading(count) * rho if self._step >= 2 else rho
        return np.asarray(points[criterion.cost(rho, count).argmin()])

    def _on_phases(self, frame: Floats) -> Floats | None:
        stft = self._stft
        bins = FrontEnd(stft).process(frame, keep_steady=True)
        if bins is None:
            return None
        cross = bins.whole
        if self._step < 6:
            above = np.maximum(1 - 2 * np.exp(-bins.levels), 1e-6) ** 2
            weights = (np.ones_like(above), above, bins.weights)[self._step - 3]
            cross = CrossSpectra.weighted(
                PairProducts(stft, bins.bins.phases).sum(weights), weights
            )
        found = self._search.find(cross, Settings.max_cells)
        return found.point if self._step == 7 else found.least
