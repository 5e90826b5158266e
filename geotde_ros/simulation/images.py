"""Room responses in a few milliseconds each, for the thousands that training needs.

Early image sources are exact. The late ones are a random sample of the same lattice, scaled to the
same energy. Unlike `rooms.py`, it has unequal walls, a table, and a talker who faces away.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft
from scipy.interpolate import RegularGridInterpolator
from scipy.special import eval_legendre

from geotde_ros.geometry.directions import unit
from geotde_ros.settings import SPEED_OF_SOUND
from geotde_ros.simulation.rooms import sphere_modes
from geotde_ros.support.types import Complexes, Floats

_EXACT_RADIUS = 30.0  # m
_LATE_IMAGES = 4000
_OVERSAMPLING = 4
_LEAD = 24  # samples ahead of the sound, for the ringing of a fractional delay


@dataclass(frozen=True)
class Shoebox:
    """Everything is in the room's coordinates, with a corner at the origin."""

    size: Floats
    t60: float
    """By Eyring's formula; 0 in the open."""
    absorption_shares: Floats
    """(3, 2): each wall's absorption against their mean."""
    damping: float = 0.0
    """How much the walls and the air take from an echo at 4 kHz, in nepers."""
    table: float | None = None
    """The height of a table under the microphones, or of the ground."""
    speed: float = SPEED_OF_SOUND.default

    def responses(
        self,
        rng: np.random.Generator,
        source: Floats,
        microphones: Floats,
        rate: int,
        *,
        body: Floats | None = None,
        shadow: Floats | float = 0.0,
    ) -> Floats:
        """Return (samples, M). `body` is the centre of a rigid sphere that bears the microphones.

        `shadow` is what a talker who faces away takes from the direct sound at 4 kHz, in nepers:
        one value, or (M, 1).
        """
        centre = microphones.mean(0) if body is None else body
        images, gains = self._echoes(rng, source, centre)
        ranges = np.linalg.norm(np.vstack([source, images])[:, None] - microphones, axis=2)
        gains = gains[:, None] / ranges[1:]
        if body is not None:
            ranges[1:], gains = _around_sphere(images - body, microphones - body, gains)
        length = fft.next_fast_len(int(ranges.max() / self.speed * rate) + 8 * _LEAD, real=True)
        frequencies = fft.rfftfreq(length, 1 / rate)
        wavenumbers, tilt = 2 * np.pi * frequencies / self.speed, np.sqrt(frequencies / 4000)
        if body is None:
            direct = np.exp(-1j * np.outer(ranges[0], wavenumbers)) / ranges[0, :, None]
        else:
            direct = _on_sphere(source - body, microphones - body, wavenumbers)
        echoes = _impulses(ranges[1:] / self.speed * rate, gains, length)
        spectra = direct * np.exp(-shadow * tilt) + echoes * np.exp(-self.damping * tilt)
        return np.roll(fft.irfft(spectra.astype(np.complex64), length), _LEAD, 1).T

    def _echoes(
        self, rng: np.random.Generator, source: Floats, centre: Floats
    ) -> tuple[Floats, Floats]:
        """Return the (N, 3) images and their (N,) gains."""
        images, gains = np.zeros((0, 3)), np.zeros(0)
        if self.t60 > 0:
            cells, gains = self._cells(rng, centre)
            images = cells * self.size + np.where(cells % 2, self.size - source, source)
            nepers = 0.161 / (4 * (1 / self.size).sum() * self.t60) * self.absorption_shares
            hits = np.abs(cells // 2) * nepers[:, 0] + np.abs(-(-cells // 2)) * nepers[:, 1]
            gains = gains * np.exp(-hits.sum(1))
        if self.table is not None and source[2] > self.table:
            gains = np.append(np.where(images[:, 2] < self.table, 0.4, 1.2) * gains, 0.8)
            images = np.vstack([images, source * [1, 1, -1] + [0, 0, 2 * self.table]])
        return images, gains

    def _cells(self, rng: np.random.Generator, centre: Floats) -> tuple[Floats, Floats]:
        """Return which copies of the room hold images, and for how much each stands."""
        reach = np.ceil(_EXACT_RADIUS / self.size).astype(int)
        early = np.indices(2 * reach + 1).reshape(3, -1).T - reach
        distances = np.linalg.norm((early + 0.5) * self.size - centre, axis=1)
        early = early[(distances < _EXACT_RADIUS) & early.any(1)]
        depth = max(self.speed * self.t60 - _EXACT_RADIUS, 1.0)
        radii = _EXACT_RADIUS + depth * rng.random(_LATE_IMAGES)
        points = centre + radii[:, None] * unit(rng.normal(size=(_LATE_IMAGES, 3)))
        shares = 4 * np.pi * radii**2 * depth / (self.size.prod() * _LATE_IMAGES)
        late_gains = np.sqrt(shares) * rng.choice([-1, 1], _LATE_IMAGES)
        cells = np.vstack([early, (points // self.size).astype(int)])
        return cells, np.concatenate([np.ones(len(early)), late_gains])


def _impulses(delays: Floats, gains: Floats, length: int) -> Complexes:
    """Return the (M, frequencies) spectra of (N, M) impulses, `delays` samples late."""
    fine, count = _OVERSAMPLING * length, delays.shape[1]
    whole, part = np.divmod(_OVERSAMPLING * delays, 1)
    places = (whole.astype(int) + fine * np.arange(count)).ravel()
    trains = np.bincount(places, (gains * (1 - part)).ravel(), fine * count)
    trains = trains + np.bincount(places + 1, (gains * part).ravel(), fine * count)
    return fft.rfft(trains.reshape(count, fine).astype(np.float32))[:, : length // 2 + 1]


def _around_sphere(images: Floats, microphones: Floats, gains: Floats) -> tuple[Floats, Floats]:
    """Return the paths and gains of rays that creep round a sphere at the origin."""
    angles = np.arccos(np.clip(unit(images) @ unit(microphones).T, -1, 1))
    beyond = np.where(angles < np.pi / 2, -np.cos(angles), angles - np.pi / 2)
    paths = np.linalg.norm(images, axis=1)[:, None] + np.linalg.norm(microphones, axis=1) * beyond
    return paths, gains * (1.1 + 0.5 * np.cos(angles))


def _on_sphere(source: Floats, microphones: Floats, wavenumbers: Floats) -> Complexes:
    """Return the exact (M, frequencies) pressure on a rigid sphere in a plane wave."""
    distance, radii = np.linalg.norm(source), np.linalg.norm(microphones, axis=1)
    cosines = np.clip(unit(microphones) @ unit(source), -1, 1)[:, None]
    sizes = np.outer(radii, wavenumbers)
    scattering = _scattering()((np.broadcast_to(cosines, sizes.shape), np.minimum(sizes, 24)))
    return scattering * np.exp(1j * (sizes * cosines - wavenumbers * distance)) / distance


@cache
def _scattering() -> RegularGridInterpolator:
    """Return the pressure on a sphere over that in free air, by the angle's cosine and ka."""
    cosines, sizes = -np.cos(np.linspace(0, np.pi, 181)), np.linspace(0, 24, 241)
    modes = sphere_modes(sizes)
    pressure = eval_legendre(np.arange(len(modes)), cosines[:, None]) @ modes
    return RegularGridInterpolator(
        (cosines, sizes), pressure * np.exp(-1j * np.outer(cosines, sizes))
    )
