"""Everything that can be run on a single cut, behind one call that returns a direction."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geotde_ros.baselines.methods import BASELINES
from geotde_ros.evaluation import ablation
from geotde_ros.geometry.array import MicArray
from geotde_ros.localizer import Localizer
from geotde_ros.settings import METHODS
from geotde_ros.support.extras import require
from geotde_ros.support.types import Floats

Contender = Callable[[Floats], Floats | None]
"""From a frame to a vector toward the source, or None if it finds none."""

LIBRARY_METHODS = {"SRP": (128, (100, 1200)), "NormMUSIC": (128, (100, 2000))}
"""pyroomacoustics' methods, with the window length at 16 kHz and the band.

These were the best of windows from 64 samples up and bands ending at 1,200 to 3,000 Hz.
"""
ALL_METHODS = (*METHODS, *LIBRARY_METHODS)


def contender(name: str, microphones: Floats, rate: int) -> Contender:
    array = MicArray(microphones)
    if name in LIBRARY_METHODS:
        return library_method(name, array, rate, *LIBRARY_METHODS[name])
    if name in ablation.STEPS:
        return ablation.Ablation(name, array, rate).locate
    if name == "bnb":
        localizer = Localizer(array, rate)
        return lambda frame: localizer.locate(frame).direction
    # Not through Localizer, which also runs bnb to judge the result.
    baseline = BASELINES[name](array, rate)
    return lambda frame: baseline.solve(frame).point


def library_method(
    name: str, array: MicArray, rate: int, window: int, band: tuple[int, int]
) -> Contender:
    pra = require("pyroomacoustics", "comparing with SRP and NormMUSIC")
    pra.constants.set("num_threads", 1)
    window = round(window * rate / 16_000)
    centred = (array.positions - array.centroid).T
    doa = pra.doa.algorithms[name](
        centred, rate, window, c=array.speed_of_sound, dim=3, n_grid=2000
    )
    taper = np.hanning(window)

    def locate(frame: Floats) -> Floats:
        windows = np.lib.stride_tricks.sliding_window_view(frame.T, window, 1)[:, :: window // 4]
        doa.locate_sources(np.fft.rfft(windows * taper).swapaxes(1, 2), freq_range=list(band))
        return np.asarray(doa.grid.cartesian[:, doa.grid.values.argmax()])

    return locate
