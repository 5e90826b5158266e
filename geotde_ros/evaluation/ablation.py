"""The steps from the paper's method to bnb, one at a time, to show what each contributes."""

from __future__ import annotations

import numpy as np

from geotde_ros.baselines.criterion import PlainCriterion
from geotde_ros.core import criterion
from geotde_ros.core.analysis import Analysis
from geotde_ros.core.array import MicArray
from geotde_ros.core.bins import Bins
from geotde_ros.core.evidence import Evidence
from geotde_ros.core.listener import Listener
from geotde_ros.core.region import Region
from geotde_ros.core.search import Search
from geotde_ros.core.settings import Settings
from geotde_ros.core.types import Floats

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
        self._analysis = Analysis(array, rate, Settings())
        self._search = Search(self._analysis, Region(array, Settings()))

    def locate(self, frame: Floats) -> Floats | None:
        return self._on_plain_signals(frame) if self._step < 3 else self._on_phases(frame)

    def _on_plain_signals(self, frame: Floats) -> Floats:
        points, count = self._search.cells.points, len(self._array)
        plain, ranges = (
            PlainCriterion(self._array, self._analysis.rate, frame),
            self._analysis.ranges(points),
        )
        rho = plain.correlations(ranges[:, plain.second] - ranges[:, plain.first])
        rho = np.maximum(rho, 0) if self._step >= 1 else rho
        rho = criterion.loading(count) * rho if self._step >= 2 else rho
        return np.asarray(points[criterion.cost(rho, count).argmin()])

    def _on_phases(self, frame: Floats) -> Floats | None:
        analysis = self._analysis
        hearing = Listener(analysis).hear(frame, keep_steady=True)
        if hearing is None:
            return None
        bins = Bins(analysis, hearing, None)
        evidence = bins.whole
        if self._step < 6:
            above = np.maximum(1 - 2 * np.exp(-bins.levels), 1e-6) ** 2
            weights = (np.ones_like(above), above, bins.weights)[self._step - 3]
            evidence = Evidence(bins.cross_spectra(weights), weights.sum(), (weights**2).sum(), 1.0)
        found = self._search.find(evidence, Settings.max_cells)
        return found.point if self._step == 7 else found.least
