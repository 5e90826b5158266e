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

_MOST_STEPS = 6
_CONVERGED = 0.06  # radians of phase; so short a step is taken without another look
_LONGEST = 0.9  # radians of phase; a longer step could leave the peak
_WIDEST_TURN = 0.35  # radians; the same for low tones, whose peak is wide
_TWINS = 0.012  # m of path difference, which the steps can make up
_MOST_STRETCH = 1.5  # what a sphere does to the delays of low tones
_INVERSE_RANGE_SPREAD = 0.4  # 1/m; how far 1/range is expected to be from 1/USUAL_RANGE
_REGULAR = 1 + 1e-6  # keeps a singular Hessian invertible


def misplacement(aperture: float) -> float:
    """Return by how many metres a carefully measured microphone is still taken to be off."""
    return 0.0004 + 0.003 * aperture


@dataclass(frozen=True)
class Peak:
    point: Floats
    """S, as an offset from the microphones' centroid."""
    correlations: Floats
    """ρ of each pair."""
    steering: Complexes
    """`Stft.steering` for the point."""
    pair_steering: Complexes
    stretch: float
    """How much longer the delays are than in free air."""
    wavenumber: float
    """The root mean square over the sound that makes the peak."""
    angular_spread: float
    """The root-mean-square error in radians that the peak's width and noise suggest."""
    range_spread: float
    """The range's standard deviation as a share of it, with no help from an assumed range."""


@dataclass(frozen=True)
class _Quadratic:
    """Σρ²/2 around a point, along two axes across its ray, the ray, and the delays' stretch."""

    point: Floats
    distance: float
    axes: Floats
    steering: Complexes
    pair_steering: Complexes
    correlations: Floats
    match: float
    """Σρ²."""
    squared_wavenumber: float
    gradient: Floats
    hessian: Floats
    """Negated, and in Gauss and Newton's approximation."""


class Refinement:
    """Maximises Σρ², the leading term of -log J, over direction and range."""

    def __init__(self, stft: Stft, region: Region) -> None:
        self._stft, self._region = stft, region
        # Turns the real and imaginary parts of steered cross-spectra into ρ, ρ' and -ρ''.
        moments = np.zeros((len(stft.wavenumbers), 2, 3), np.float32)
        moments[:, 0, 0] = 1
        moments[:, 1, 1] = -stft.wavenumbers
        moments[:, 0, 2] = stft.wavenumbers**2
        self._moments = moments.reshape(-1, 3)
        each = np.eye(len(stft.microphones))
        self._differences = each[stft.second] - each[stft.first]

    def refine(
        self, spectra: CrossSpectra, point: Floats, *, climb: bool, stretch: float = 1.0
    ) -> Peak:
        """Climb from `point`, or only describe it."""
        region, point = self._region, self._farther_twin(point) if climb else point
        here = self._expand(spectra, point, stretch)
        for _ in range(_MOST_STEPS):
            noise = self._noise(spectra, here)
            step, covariance, prior = self._newton_step(here, noise)
            if not climb:
                break
            pull = here.hessian[:, :3] @ step
            phase = math.sqrt(abs(step @ pull[:3]) / here.match)
            turn = math.hypot(step[0], step[1]) / max(here.distance, region.radius)
            point = self._move(here, step / max(1.0, phase / _LONGEST, turn / _WIDEST_TURN))
            # Around a rigid body sound takes longer than any point in free air explains.
            longer = float(here.gradient[3] - pull[3]) / (here.hessian[3, 3] + 1e-12)
            if phase < 0.3 and longer > 0.03 and stretch < _MOST_STRETCH and not region.spread:
                stretch = min(stretch * (1 + min(longer, 0.15)), _MOST_STRETCH)
            elif phase < _CONVERGED and turn < 0.02:
                break
            there = self._expand(spectra, point, stretch)
            if there.match < here.match - 4 * noise:
                point = here.point
                break
            here = there

        angular = math.sqrt(noise * abs(covariance[0, 0] + covariance[1, 1])) / here.distance
        pairs, count = self._differences.shape
        phase_error = here.squared_wavenumber * misplacement(self._stft.aperture) ** 2
        noise += count * here.match / pairs * phase_error
        radial = math.sqrt(noise / max(1 / covariance[2, 2] - prior, 1e-30))
        measurable = stretch == 1 and region.axis is None
        return Peak(
            point,
            here.correlations,
            here.steering,
            here.pair_steering,
            stretch,
            math.sqrt(here.squared_wavenumber),
            angular,
            radial / max(here.distance, region.radius / 4) if measurable else math.inf,
        )

    def _noise(self, spectra: CrossSpectra, here: _Quadratic) -> float:
        """Return the variance of the gradient, as a share of the Hessian."""
        pairs, count = self._differences.shape
        coherence = min(math.sqrt(here.match / pairs), 0.9995)
        # Echoes bias every bin alike, so more bins do not lower the noise without end.
        return (
            count
            * coherence
            * (1 - coherence)
            * (4 * spectra.squared_weight / spectra.weight**2 + 0.01)
        )

    def _newton_step(self, here: _Quadratic, noise: float) -> tuple[Floats, Floats, float]:
        """Return the step, the inverse Hessian, and the part of it that is the assumed range."""
        region, distance = self._region, here.distance
        lever = max(distance, region.radius)
        # At a flat array's horizon the delays stand still, and only their curvature counts.
        curvature = (abs(here.gradient[3]) + 2 * noise) / lever**2
        prior = 0.0 if region.spread else noise / (_INVERSE_RANGE_SPREAD * distance**2) ** 2
        damping = curvature, curvature, prior + 1e-3 * noise / lever**2
        covariance = _damped_inverse(here.hessian, damping)
        drawn = [0, 0, prior * distance**2 * (1 / distance - 1 / USUAL_RANGE)]
        return covariance @ (here.gradient[:3] + drawn), covariance, prior

    def _farther_twin(self, point: Floats) -> Floats:
        """Return the point at the usual range with nearly these delays, if there is one.

        With few microphones a near point and a far one are twins, and sources are rarely so near.
        """
        region = self._region
        if region.spread or math.hypot(*point) > USUAL_RANGE / 2:
            return point
        ranges = self._stft.ranges(point)
        toward = region.plane_wave @ ranges
        if region.flat and region.side is not None:
            toward += region.side * math.sqrt(max(1 - toward @ toward, 0))
        far = region.confine(toward * (USUAL_RANGE / (math.hypot(*toward) + 1e-9)))
        return far if np.ptp(self._stft.ranges(far) - ranges) < _TWINS else point

    def _expand(self, spectra: CrossSpectra, point: Floats, stretch: float) -> _Quadratic:
        stft = self._stft
        distance, axes = _ray_axes(point)
        offsets = (point - stft.microphones) @ axes.T
        ranges = np.sqrt((offsets * offsets).sum(1, keepdims=True) + 1e-18)
        steering = stft.steering(stretch * ranges[:, 0])
        pair_steering = stft.pair_steering(steering)
        steered = (spectra.values * pair_steering).view(np.float32)
        correlations, slopes, curvatures = (
            product(steered, self._moments).T.astype(float) / spectra.weight
        )
        rho = np.maximum(correlations, 0)
        bends = rho * np.maximum(curvatures, 0)
        jacobian = product(
            self._differences, np.concatenate([offsets / ranges, ranges], 1) * stretch
        )
        match = float(rho @ rho) + 1e-12
        return _Quadratic(
            point,
            distance,
            axes,
            steering,
            pair_steering,
            correlations,
            match,
            float(bends.sum()) / match + 1e-9,
            (rho * slopes) @ jacobian,
            (jacobian.T * bends) @ jacobian,
        )

    def _move(self, here: _Quadratic, step: Floats) -> Floats:
        """Outside the array, delays are nearly linear in direction and in 1/range."""
        region, distance, (across, up, out) = self._region, here.distance, step
        aim = (across, up, distance + out)
        if distance >= region.radius:
            inverse_range = min(max(1 / distance - out / distance**2, 1 / FARTHEST), 2 / distance)
            scale = max(1 / inverse_range, region.nearest) / math.hypot(across, up, distance)
            aim = (scale * across, scale * up, scale * distance)
        return region.confine(np.dot(aim, here.axes))


def _damped_inverse(hessian: Floats, damping: tuple[float, float, float]) -> Floats:
    """Invert the leading 3 × 3 by cofactors: np.linalg.inv takes as long as the rest of a step."""
    (a, d, e), (_, b, f), (_, _, c) = hessian[:3, :3].tolist()
    a, b, c = (each * _REGULAR + more for each, more in zip((a, b, c), damping, strict=True))
    aa, dd, ee, ff = b * c - f * f, e * f - d * c, d * f - e * b, d * e - a * f
    cofactors = [[aa, dd, ee], [dd, a * c - e * e, ff], [ee, ff, a * b - d * d]]
    return np.array(cofactors) / (a * aa + d * dd + e * ee)


def _ray_axes(point: Floats) -> tuple[float, Floats]:
    """Return a point's distance, and rows of two axes across its direction and one along."""
    distance = math.hypot(*point) + 1e-9
    x, y, z = (point / distance).tolist()
    sign = math.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    rows = [[1 + sign * x * x * a, sign * b, -sign * x], [b, sign + y * y * a, -y], [x, y, z]]
    return distance, np.array(rows)
