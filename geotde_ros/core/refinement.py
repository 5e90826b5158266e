"""Newton steps from a candidate point to the peak, on the exact correlations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geotde_ros.core.analysis import Analysis
from geotde_ros.core.evidence import Evidence
from geotde_ros.core.products import product
from geotde_ros.core.region import FARTHEST, USUAL_RANGE, Region
from geotde_ros.core.types import Complexes, Floats

_CONVERGED = 0.05  # radians of phase; so short a step is taken without another look
_LONGEST = 0.9  # radians of phase
_WIDEST_TURN = 0.35  # radians
_NEARNESS_SPREAD = 0.4  # 1/m; how far 1/range is expected to be from 1/USUAL_RANGE
_MISPLACEMENT = (0.0004, 0.003)  # a microphone is off by so many metres, plus this of the aperture


@dataclass(frozen=True)
class Peak:
    point: Floats
    correlations: Floats
    """ρ of each pair."""
    steering: Complexes
    """`Analysis.pair_steering` for the point."""
    wavenumber: float
    """The root mean square over the sound that makes the peak."""
    angular_spread: float
    """The root-mean-square error in radians that the peak's width and noise suggest."""
    range_spread: float
    """The range's standard deviation as a share of it, with no help from an assumed range."""


class Refinement:
    """Maximises Σρ², the leading term of -log J, over direction and range."""

    def __init__(self, analysis: Analysis, region: Region) -> None:
        self._analysis, self._region = analysis, region
        # Turns the real and imaginary parts of steered cross-spectra into ρ, ρ' and -ρ''.
        moments = np.zeros((len(analysis.wavenumbers), 2, 3), np.float32)
        moments[:, 0, 0] = 1
        moments[:, 1, 1] = -analysis.wavenumbers
        moments[:, 0, 2] = analysis.wavenumbers**2
        self._moments = moments.reshape(-1, 3)
        self._misplacement = _MISPLACEMENT[0] + _MISPLACEMENT[1] * analysis.aperture

    def refine(self, evidence: Evidence, point: Floats, *, steps: int) -> Peak:
        analysis = self._analysis
        count = len(analysis.microphones)
        ranges, steering, values = self._measure(evidence, point)
        for _ in range(steps):
            rho = np.maximum(values[0], 0)
            match = float(rho @ rho) + 1e-12
            coherence = min(math.sqrt(match / len(rho)), 0.9995)
            # Echoes bias every bin alike, so more bins do not lower the noise without end.
            noise = count * coherence * (1 - coherence)
            noise *= 4 * evidence.energy / evidence.mass**2 + 0.01
            distance = math.sqrt(point @ point) + 1e-9
            axes = _axes(point / distance)
            toward = (point - analysis.microphones) @ axes.T / (ranges[:, None] + 1e-9)
            slopes = toward[analysis.second] - toward[analysis.first]
            bends = rho * np.maximum(values[2], 0)
            sharpness = float(bends.sum()) / match + 1e-9  # the mean square wavenumber
            information = (slopes.T * bends) @ slopes
            pull = rho * values[1]
            gradient = pull @ slopes
            # At a flat array's horizon the delays stand still, and only their curvature counts.
            lags = ranges[analysis.second] - ranges[analysis.first]
            across = (abs(pull @ lags) + 2 * noise) / max(distance, self._region.radius) ** 2
            firmness = noise / (_NEARNESS_SPREAD * distance**2) ** 2 * (not self._region.spread)
            gradient[2] += firmness * distance**2 * (1 / distance - 1 / USUAL_RANGE)
            hessian = information.tolist()
            hessian[0][0] += across
            hessian[1][1] += across
            hessian[2][2] += firmness + noise / (distance + self._region.radius) ** 2 * 1e-3
            covariance = _inverse(hessian)
            step = covariance @ gradient
            change = slopes @ step
            size = math.sqrt(sharpness * (change @ change) / len(change))
            turn = math.hypot(step[0], step[1]) / max(distance, self._region.radius)
            step /= max(1.0, size / _LONGEST, turn / _WIDEST_TURN)
            moved = self._move(point, distance, axes, step)
            if size < _CONVERGED and turn < 0.02:
                point = moved
                break
            measured = self._measure(evidence, moved)
            gained = np.maximum(measured[2][0], 0)
            if gained @ gained < match - 4 * noise:
                break
            point, (ranges, steering, values) = moved, measured

        angular = math.sqrt(noise * (covariance[0, 0] + covariance[1, 1])) / distance
        radial = max(1 / covariance[2, 2] - firmness, 1e-30)
        noise += count * coherence**2 * sharpness * self._misplacement**2
        range_spread = math.sqrt(noise / radial) / max(distance, self._region.radius / 4)
        return Peak(point, values[0], steering, math.sqrt(sharpness), angular, range_spread)

    def _measure(self, evidence: Evidence, point: Floats) -> tuple[Floats, Complexes, Floats]:
        """Return the point's ranges, its steering, and the rows ρ, ρ' and -ρ'' by path difference."""
        ranges = self._analysis.ranges(point)
        steering = self._analysis.pair_steering(ranges)
        steered = (evidence.cross * steering).view(np.float32)
        return ranges, steering, product(steered, self._moments).T.astype(float) / evidence.mass

    def _move(self, point: Floats, distance: float, axes: Floats, step: Floats) -> Floats:
        """Outside the array, delays are nearly linear in direction and in 1/range."""
        region = self._region
        if distance < region.radius:
            return region.confine(point + step @ axes)
        aim = point + step[:2] @ axes[:2]
        nearness = min(max(1 / distance - step[2] / distance**2, 1 / FARTHEST), 2 / distance)
        return region.confine(aim * (max(1 / nearness, region.nearest) / math.sqrt(aim @ aim)))


def _axes(direction: Floats) -> Floats:
    """Return two rows across `direction`, and `direction`."""
    x, y, z = direction.tolist()
    sign = math.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    return np.array([[1 + sign * x * x * a, sign * b, -sign * x], [b, sign + y * y * a, -y], [x, y, z]])


def _inverse(matrix: list[list[float]]) -> Floats:
    """Invert a positive definite 3 × 3 matrix; LAPACK would take longer, and may wake threads."""
    (a, b, c), (_, d, e), (_, _, f) = matrix
    a, d, f = a * (1 + 1e-9), d * (1 + 1e-9), f * (1 + 1e-9)
    ad, bd, cd = d * f - e * e, c * e - b * f, b * e - c * d
    rows = [[ad, bd, cd], [bd, a * f - c * c, b * c - a * e], [cd, b * c - a * e, a * d - b * b]]
    return np.array(rows) / max(a * ad + b * bd + c * cd, 1e-300)
