"""From an excerpt to the arrivals at an array's microphones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geotde_ros.calibration.adjustment import adjust
from geotde_ros.calibration.arrivals import Arrivals, Correlator
from geotde_ros.calibration.places import merged_places
from geotde_ros.calibration.rig import Rig, shape_basis, stretch_basis
from geotde_ros.calibration.sources import SourceModel
from geotde_ros.calibration.steering import steered_arrivals
from geotde_ros.calibration.survey import Excerpt
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.region import SPREAD_APERTURE
from geotde_ros.support.types import Mask

_TOLERANCES = 0.25, 0.15, 0.08, 0.05  # m of path, as the positions become known


class Measurement:
    """The sound on some `channels` of an excerpt, within `band` Hz."""

    def __init__(
        self, excerpt: Excerpt, channels: Sequence[int], band: tuple[float, float], array: MicArray
    ) -> None:
        self._excerpt = excerpt
        crossing = array.aperture / array.speed_of_sound
        self.correlator = Correlator(excerpt.samples[:, channels], excerpt.rate, band, crossing)
        self.correlator.find_polarity()
        self.arrivals = self._timed(self.correlator.arrivals())
        """Measured with no geometry, and with the inverted channels put right."""

    def direct_arrivals(self, array: MicArray, *, refit: bool) -> Arrivals:
        """Return the arrivals with fewer echoes among them, which across a room takes the geometry.

        With `refit` the positions are fitted and the arrivals measured in turn.
        """
        if array.aperture < SPREAD_APERTURE or not len(self.arrivals):
            return self.arrivals
        drawn, speed = Rig.drawn(array), array.speed_of_sound
        model = SourceModel(drawn.positions)
        basis = np.hstack([shape_basis(drawn.positions, 0.1), stretch_basis(len(array), 0.03)])
        first, *rest = _TOLERANCES if refit else [2 * model.tolerance]
        arrivals = steered_arrivals(self.correlator, drawn, speed, first)
        for tolerance in rest:
            if len(arrivals):
                rig = adjust(model, merged_places(arrivals, array), drawn, basis).rig
                arrivals = steered_arrivals(self.correlator, rig, speed, tolerance)
        return self._timed(arrivals)

    def _timed(self, arrivals: Arrivals) -> Arrivals:
        return replace(arrivals, times=self._excerpt.recording_times(arrivals.times))


def some_microphones(array: MicArray, chosen: Mask) -> MicArray:
    return MicArray(array.positions[chosen], array.speed_of_sound, array.channel_delays[chosen])
