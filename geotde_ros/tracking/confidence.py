"""How likely a peak is to be a source that is sounding now, and how far off it then is."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geotde_ros.geometry.region import Region
from geotde_ros.search.branch_and_bound import SearchResult
from geotde_ros.search.refinement import Peak
from geotde_ros.spectra.cross_spectra import CrossSpectra, steered_sum
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import WeightedSpectra
from geotde_ros.support.network import load_network
from geotde_ros.support.types import Floats
from geotde_ros.tracking.tracker import Track

NETWORK = Path(__file__).with_suffix(".json")
_NOTICEABLE, _PROMINENT = 0.05, 0.25  # ρ
_STEADY_SWING = 0.7  # of the mean log power from window to window
_AUDIBLE = 2.0  # ρ over its spread by chance
_HOLD = 0.15  # s for which carried evidence alone may speak for a source
_MOST_UNCERTAINTY = 30.0  # degrees: an inlier is no farther off


@dataclass(frozen=True)
class Rating:
    features: Floats
    confidence: float
    uncertainty: float
    """Degrees."""
    unheard: float
    """Seconds since a frame by itself bore the peak out."""
    freshness: float
    """The share of the peak that this frame made."""


@dataclass(frozen=True)
class Interferers:
    """How a peak stands to the other sources of its frame."""

    count: int = 0
    separation: float = 2.0
    """From the nearest, as `Region.separation`."""
    shadow: float = 0.0
    """The share of its bins in which another was just as loud a moment before, as for an echo."""
    strength: float = 0.0
    """The greatest mass × ρ among the others."""


def judge(
    stft: Stft,
    region: Region,
    bins: WeightedSpectra,
    fresh: CrossSpectra,
    carried: CrossSpectra,
    peak: Peak,
    found: SearchResult,
    *,
    movement: float | None,
    challenge: float,
    unheard: float,
    track: Track | None,
    company: Interferers,
) -> Rating:
    """Judge the peak of `carried`, to which this frame added `fresh`.

    `movement` is the peak's separation from the last frame's, if there was one; `challenge` is how
    much better another place fits this frame alone; `track` is the nearest source heard lately;
    `unheard` is what `Rating.unheard` will be if this frame does not bear the peak out.
    """
    log, pairs = math.log, bins.microphones * (bins.microphones - 1) / 2
    mean, square = peak.total / pairs, float(peak.correlations @ peak.correlations) / pairs
    now = mean if fresh is carried else fresh.total(peak.steering) / pairs
    # Noise that is common to all channels, unlike any sound, correlates at no delay.
    undelayed = float(np.add.reduce(carried.cross, None).real) / carried.mass / pairs
    steady = 0.0
    if bins.steady is not None:
        steady = steered_sum(bins.steady, peak.steering) / bins.whole.mass / pairs
    familiar = math.exp(-((2 * track.misfit(region.place(peak.point))) ** 2)) if track else 0.0
    levels, whole = bins.levels, bins.whole.mass
    loudness = np.add.reduce(levels, 1).tolist()
    loudness = loudness[1:-1] or loudness  # the outer windows of a cut are half empty
    sharp = usually_sharp = carried.sharp_total(peak.steering, stft.wavenumbers) / pairs
    if fresh is not carried:
        sharp = fresh.sharp_total(peak.steering, stft.wavenumbers) / pairs
    surprise = now * math.sqrt(pairs / fresh.energy) * fresh.mass
    unheard = 0.0 if surprise > _AUDIBLE else unheard
    freshness = min(max(sharp * fresh.moment / (abs(usually_sharp) * carried.moment + 1e-20), 0), 1)
    swing = (max(loudness) - min(loudness)) / levels.shape[1]
    features = np.array(
        [
            log(bins.microphones),
            log(stft.aperture),
            region.flat,
            log(levels.size),
            log(carried.mass),
            log(carried.mass**2 / carried.energy),
            mean,
            log(1.01 - min(mean, 1)),
            math.sqrt(max(square - mean * mean, 0)),
            math.asinh(mean * math.sqrt(pairs / carried.energy) * carried.mass),
            math.asinh(mean * carried.mass),
            found.rival,
            log(found.match * carried.mass**2 / carried.energy / pairs + 0.1),
            log(peak.angular_spread + 1e-4),
            log(peak.wavenumber * stft.aperture + 0.01),
            math.asinh(50 * (mean - undelayed) / (abs(mean) + 1e-3)),
            log(fresh.mass),
            now,
            math.asinh(surprise),
            math.asinh(now * fresh.mass),
            float(np.einsum("tf,tf->", levels, bins.weights)) / whole,
            log(swing + 0.01),
            bins.steady is not None,
            bins.warming_up,
            steady,
            movement is None,
            log((movement or 0.0) + 0.02),
            challenge,
            log(1.001 - min(found.share, 1.0)),
            found.vague,
            unheard,
            sharp,
            sharp / (abs(usually_sharp) + 0.02),
            log(peak.bandwidth + 0.01),
            log(1.02 - min(found.rival, 1.0)),
            familiar,
            familiar * (log(track.silence + 0.1) if track else 0.0),
            familiar * (log(track.measurements) if track else 0.0),
            min(company.count, 2),
            company.separation,
            company.shadow,
            math.asinh(company.strength),
            fresh.mass / whole,
            bins.ringing is not None,
        ],
        np.float32,
    )
    # These are not left to the network, because a robot meets them all day long.
    unchanging = bins.steady is None and swing < _STEADY_SWING and bins.ringing is None
    background = steady > _NOTICEABLE and now < steady
    electrical = unchanging and undelayed > 0.99 * mean
    # Across a room, even a talker's ρ is small.
    faint = mean < _PROMINENT and not region.spread
    ambience = unchanging and faint and bins.warming_up and track is None
    if background or electrical or ambience or unheard > _HOLD:
        return Rating(features, 0.0, _MOST_UNCERTAINTY, unheard, freshness)
    logit, log_error = load_network(NETWORK)(features[:, None])[:, 0].tolist()
    uncertainty = min(math.exp(min(log_error, 60)), _MOST_UNCERTAINTY)
    return Rating(features, 1 / (1 + math.exp(min(-logit, 60))), uncertainty, unheard, freshness)
