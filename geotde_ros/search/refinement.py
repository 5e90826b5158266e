"""Newton steps from a candidate point to the peak, on the exact correlations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geotde_ros.geometry.region import FARTHEST, USUAL_RANGE, Region
from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.stft import Stft
from geotde_ros.support.products import product
from geotde_ros.support.types import Complexes, Floats

_CONVERGED = 0.06  # radians of phase; so short a step is taken without another look
_LONGEST = 0.9  # radians of phase
_WIDEST_TURN = 0.35  # radians
_TWINS = 0.012  # m of path difference, which the steps can make up
_MOST_STRETCH = 1.5  # what a sphere does to the delays of low tones
_NEARNESS_SPREAD = 0.4  # 1/m; how far 1/range is expected to be from 1/USUAL_RANGE


def misplacement(aperture: float) -> float:
    """Return by how many metres a carefully measured microphone is still taken to be off."""
    return 0.0004 + 0.003 * aperture


@dataclass(frozen=True)
class Peak:
    point: Floats
    correlations: Floats
    """ρ of each pair."""
    total: float
    """Their sum."""
    steering: Complexes
    """`Stft.pair_steering` for the point."""
    wavenumber: float
    """The root mean square over the sound that makes the peak."""
    bandwidth: float
    """Their variance, as a share of the mean square: 0 for a pure tone, which fits many places."""
    angular_spread: float
    """The root-mean-square error in radians that the peak's width and noise suggest."""
    range_spread: float
    """The range's standard deviation as a share of it, with no help from an assumed range."""


@dataclass(frozen=True)
class _LocalModel:
    """Σρ²/2 around a point, along the two axes across, the range, and the delays' stretch."""

    point: Floats
    distance: float
    axes: Floats
    steering: Complexes
    correlations: Floats
    match: float
    sharpness: float
    """The mean square wavenumber."""
    pitch: float
    """The mean wavenumber."""
    slope: list[float]
    bend: list[list[float]]


class Refinement:
    """Maximises Σρ², the leading term of -log J, over direction and range."""

    def __init__(self, stft: Stft, region: Region) -> None:
        self._stft, self._region = stft, region
        # Turns the real and imaginary parts of steered cross-spectra into ρ, ρ', -ρ'' and kρ.
        moments = np.zeros((len(stft.wavenumbers), 2, 4), np.float32)
        moments[:, 0, 0] = 1
        moments[:, 1, 1] = -stft.wavenumbers
        moments[:, 0, 2] = stft.wavenumbers**2
        moments[:, 0, 3] = stft.wavenumbers
        self._moments = moments.reshape(-1, 4)
        each = np.eye(len(stft.microphones))
        self._differences = each[stft.second] - each[stft.first]

    def refine(self, evidence: CrossSpectra, point: Floats, *, steps: int) -> Peak:
        """Climb from `point`; with no `steps`, only describe it."""
        region, (pairs, count) = self._region, self._differences.shape
        stretch, point = 1.0, self._farther(point) if steps else point
        here = self._survey(evidence, point, stretch)
        for _ in range(max(steps, 1)):
            coherence = min(math.sqrt(here.match / pairs), 0.9995)
            # Echoes bias every bin alike, so more bins do not lower the noise without end.
            noise = count * coherence * (1 - coherence)
            noise *= 4 * evidence.energy / evidence.mass**2 + 0.01
            distance, (across, up, out, longer) = here.distance, here.slope
            lever = max(distance, region.radius)
            (a, b, c, _), (_, d, e, _), (_, _, f, _), (g, h, i, stiffness) = here.bend
            # At a flat array's horizon the delays stand still, and only their curvature counts.
            curvature = (abs(longer) + 2 * noise) / lever**2
            firmness = 0.0 if region.spread else noise / (_NEARNESS_SPREAD * distance**2) ** 2
            out += firmness * distance**2 * (1 / distance - 1 / USUAL_RANGE)
            held = f + firmness + 1e-3 * noise / lever**2
            covariance = _inverse(a + curvature, b, c, d + curvature, e, held)
            x, y, z = (p * across + q * up + r * out for p, q, r in covariance)
            gain = a * x * x + d * y * y + f * z * z + 2 * (b * x * y + c * x * z + e * y * z)
            phase, turn = math.sqrt(abs(gain) / here.match), math.hypot(x, y) / lever
            shorten = max(1.0, phase / _LONGEST, turn / _WIDEST_TURN)
            if not steps:
                break
            point = self._move(here, x / shorten, y / shorten, z / shorten)
            # Around a rigid body sound takes longer than any point in free air explains.
            longer = (longer - g * x - h * y - i * z) / (stiffness + 1e-12)
            if phase < 0.3 and longer > 0.03 and not region.spread:
                stretch = min(stretch * (1 + min(longer, 0.15)), _MOST_STRETCH)
            elif phase < _CONVERGED and turn < 0.02:
                break
            there = self._survey(evidence, point, stretch)
            if there.match < here.match - 4 * noise:
                point = here.point
                break
            here = there

        angular = math.sqrt(noise * abs(covariance[0][0] + covariance[1][1])) / distance
        noise += count * coherence**2 * here.sharpness * misplacement(self._stft.aperture) ** 2
        radial = math.sqrt(noise / max(1 / covariance[2][2] - firmness, 1e-30))
        spread = (
            math.inf
            if stretch > 1 or region.axis is not None
            else radial / max(distance, region.radius / 4)
        )
        rho, wavenumber = here.correlations, math.sqrt(here.sharpness)
        total, bandwidth = sum(rho.tolist()), max(1 - here.pitch**2 / here.sharpness, 0.0)
        return Peak(point, rho, total, here.steering, wavenumber, bandwidth, angular, spread)

    def _farther(self, point: Floats) -> Floats:
        """Return the point at the usual range with nearly these delays, if there is one.

        With few microphones a near point and a far one are twins, and sources are rarely so near.
        """
        region = self._region
        if region.spread or math.hypot(*point.tolist()) > USUAL_RANGE / 2:
            return point
        ranges = self._stft.ranges(point)
        toward = region.plane_wave @ ranges
        if region.flat and region.side is not None:
            toward += region.side * math.sqrt(max(1 - toward @ toward, 0))
        far = region.confine(toward * (USUAL_RANGE / (math.hypot(*toward.tolist()) + 1e-9)))
        changes = (self._stft.ranges(far) - ranges).tolist()
        return far if max(changes) - min(changes) < _TWINS else point

    def _survey(self, evidence: CrossSpectra, point: Floats, stretch: float) -> _LocalModel:
        stft = self._stft
        distance, axes = _axes(*point.tolist())
        offsets = (point - stft.microphones) @ axes.T
        ranges = np.sqrt(np.add.reduce(offsets * offsets, 1) + 1e-18)[:, None]
        steering = stft.pair_steering(stretch * ranges[:, 0])
        steered = (evidence.cross * steering).view(np.float32)
        values = product(steered, self._moments).T * (1 / evidence.mass)
        rho, _, curvatures, pitches = np.maximum(values, 0).astype(float)
        bends = rho * curvatures
        # How each pair's path difference changes along each of the four ways.
        ways = product(self._differences, np.concatenate([offsets / ranges, ranges], 1) * stretch)
        match = float(rho @ rho) + 1e-12
        return _LocalModel(
            point,
            distance,
            axes,
            steering,
            values[0],
            match,
            float(rho @ curvatures) / match + 1e-9,
            float(rho @ pitches) / match,
            ((rho * values[1]) @ ways).tolist(),
            ((ways.T * bends) @ ways).tolist(),
        )

    def _move(self, here: _LocalModel, across: float, up: float, out: float) -> Floats:
        """Outside the array, delays are nearly linear in direction and in 1/range."""
        region, distance = self._region, here.distance
        aim = (across, up, distance + out)
        if distance >= region.radius:
            nearness = min(max(1 / distance - out / distance**2, 1 / FARTHEST), 2 / distance)
            scale = max(1 / nearness, region.nearest) / math.hypot(across, up, distance)
            aim = (scale * across, scale * up, scale * distance)
        return region.confine(np.dot(aim, here.axes))


def _axes(x: float, y: float, z: float) -> tuple[float, Floats]:
    """Return a point's distance, and rows of two axes across its direction and one along."""
    distance = math.hypot(x, y, z) + 1e-9
    x, y, z = x / distance, y / distance, z / distance
    sign = math.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    rows = [[1 + sign * x * x * a, sign * b, -sign * x], [b, sign + y * y * a, -y], [x, y, z]]
    return distance, np.array(rows)


def _inverse(a: float, b: float, c: float, d: float, e: float, f: float) -> list[list[float]]:
    """Invert the positive definite matrix with this upper triangle, far sooner than LAPACK."""
    a, d, f = a * (1 + 1e-9), d * (1 + 1e-9), f * (1 + 1e-9)
    ad, bd, cd = d * f - e * e, c * e - b * f, b * e - c * d
    scale = 1 / max(a * ad + b * bd + c * cd, 1e-300)
    rows = [[ad, bd, cd], [bd, a * f - c * c, b * c - a * e], [cd, b * c - a * e, a * d - b * b]]
    return [[scale * each for each in row] for row in rows]
