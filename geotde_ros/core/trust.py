"""How likely a peak is to be a source that is sounding now, and how far off it then is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geotde_ros.core.analysis import Analysis
from geotde_ros.core.bins import Bins
from geotde_ros.core.evidence import Evidence
from geotde_ros.core.network import load_network
from geotde_ros.core.refinement import Peak
from geotde_ros.core.region import Region
from geotde_ros.core.types import Floats


@dataclass(frozen=True)
class Company:
    """How a peak stands to the other sources of its frame."""

    count: int = 0
    separation: float = 2.0
    """From the nearest, as `Region.separation`."""
    shadow: float = 0.0
    """The share of its bins in which another was just as loud a moment before, as for an echo."""
    strength: float = 0.0
    """The greatest mass × ρ among the others."""


def trust_features(
    analysis: Analysis,
    region: Region,
    bins: Bins,
    fresh: Evidence,
    carried: Evidence,
    peak: Peak,
    *,
    rival: float,
    movement: float | None,
    company: Company,
) -> Floats:
    """Describe the peak of `carried`, to which this frame added `fresh`.

    `movement` is the peak's separation from the last frame's, if there was one.
    """
    log, pairs = math.log, bins.microphones * (bins.microphones - 1) / 2
    rho = peak.correlations
    mean, square = float(rho.sum()) / pairs, float(rho @ rho) / pairs
    now = mean if fresh is carried else float(fresh.correlations(peak.steering).sum()) / pairs
    # Noise that is common to all channels, unlike any sound, correlates at no delay.
    undelayed = float(carried.cross.real.sum()) / carried.mass / pairs
    steady = 0.0
    if bins.steady is not None:
        steady = float((bins.steady * peak.steering).real.sum()) / bins.steady.size
    levels, whole = bins.levels, bins.whole.mass
    loudness = np.add.reduce(levels, 1) / levels.shape[1]
    return np.array(
        [
            log(bins.microphones),
            log(analysis.aperture),
            region.flat,
            log(levels.size),
            log(carried.mass),
            log(carried.mass**2 / carried.energy),
            mean,
            log(1.01 - min(mean, 1)),
            math.sqrt(max(square - mean * mean, 0)),
            math.asinh(mean * math.sqrt(pairs / carried.energy) * carried.mass),
            math.asinh(mean * carried.mass),
            rival,
            log(peak.angular_spread + 1e-4),
            log(peak.wavenumber * analysis.aperture + 0.01),
            math.asinh(50 * (mean - undelayed) / (abs(mean) + 1e-3)),
            log(fresh.mass),
            now,
            math.asinh(now * math.sqrt(pairs / fresh.energy) * fresh.mass),
            math.asinh(now * fresh.mass),
            float(np.einsum("tf,tf->", levels, bins.weights)) / whole,
            log(float(loudness.max() - loudness.min()) + 0.01),
            bins.steady is not None,
            steady,
            movement is None,
            log((movement or 0.0) + 0.02),
            min(company.count, 2),
            company.separation,
            company.shadow,
            math.asinh(company.strength),
            fresh.mass / whole,
        ],
        np.float32,
    )


def judge(features: Floats) -> tuple[float, float]:
    """Return the confidence, and the angular uncertainty in degrees."""
    logit, log_error = load_network("trust")(features[:, None])[:, 0].tolist()
    return 1 / (1 + math.exp(min(-logit, 60))), min(math.exp(min(log_error, 60)), 30.0)
