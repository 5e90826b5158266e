"""Impulse responses of shoebox rooms, by pyroomacoustics' image sources."""

from __future__ import annotations

import hashlib
import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import eval_legendre, spherical_jn, spherical_yn

from geotde_ros.geometry.directions import spread_directions, unit
from geotde_ros.io.output import replacing
from geotde_ros.settings import SPEED_OF_SOUND
from geotde_ros.support.extras import require
from geotde_ros.support.types import Complexes, Floats

_SPEED = SPEED_OF_SOUND.default


@dataclass(frozen=True)
class Room:
    """A room of `size` metres whose walls absorb by Eyring's formula for `t60` seconds."""

    size: tuple[float, ...]
    t60: float
    rate: int
    cache: Path | None = None
    """A folder that keeps responses, which take far longer to simulate than to use."""

    def responses(self, source: Floats, microphones: Floats, *, rigid: bool = False) -> Floats:
        """Return (samples, M) responses; `rigid` puts the microphones on a rigid sphere."""
        simulate = self._on_sphere if rigid else self._in_free_air
        if self.cache is None:
            return simulate(source, microphones).astype(np.float32)
        scene = np.concatenate([self.size, [self.t60, self.rate, rigid], source, *microphones])
        path = self.cache / f"{hashlib.sha256(scene.round(6).tobytes()).hexdigest()[:24]}.npy"
        if not path.exists():
            self.cache.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                np.save(draft, simulate(source, microphones).astype(np.float32))
        return np.asarray(np.load(path))

    def _in_free_air(self, source: Floats, microphones: Floats) -> Floats:
        room = self._build(source, microphones)
        room.compute_rir()
        length = min(len(each[0]) for each in room.rir)
        return np.stack([each[0][:length] for each in room.rir], 1)

    def _build(self, source: Floats, microphones: Floats) -> Any:
        pra = require("pyroomacoustics", "simulating rooms")
        pra.constants.set("num_threads", 1)
        absorption, order = 1.0, 0
        if self.t60 > 0:
            walls = list(itertools.combinations(self.size, 2))
            area = 2.0 * sum(a * b for a, b in walls)
            absorption = 1.0 - np.exp(-0.161 * np.prod(self.size) / (area * self.t60))
            # Enough reflections to hold every image heard within t60.
            order = int(np.ceil(_SPEED * self.t60 / min(a * b / np.hypot(a, b) for a, b in walls)))
        room = pra.ShoeBox(
            self.size, fs=self.rate, materials=pra.Material(float(absorption)), max_order=order
        )
        room.add_source(source)
        room.add_microphone_array(microphones.T)
        return room

    def _on_sphere(self, source: Floats, microphones: Floats) -> Floats:
        """Treat each image as a plane wave, from the nearest of 300 directions or the source's."""
        centre = microphones.mean(0)
        room = self._build(source, centre[None])
        room.image_source_model()
        offsets = room.sources[0].images.T - centre
        ranges = np.linalg.norm(offsets, axis=1)
        directions = np.vstack([unit(source - centre), spread_directions(300)])
        length = 2 * round((self.t60 + 0.05) * self.rate / 2)
        arrival = np.rint(ranges / _SPEED * self.rate).astype(int) + self.rate // 400
        heard = arrival < length - self.rate // 400
        nearest = cKDTree(directions).query(unit(offsets[heard]))[1]
        trains = np.zeros((len(directions), length))
        np.add.at(trains, (nearest, arrival[heard]), (room.sources[0].damping[0] / ranges)[heard])
        radius = float(np.linalg.norm(microphones - centre, axis=1).mean())
        modes = sphere_modes(2 * np.pi * np.fft.rfftfreq(length, 1 / self.rate) * radius / _SPEED)
        cosines = unit(microphones - centre) @ directions.T
        legendre = eval_legendre(np.arange(len(modes))[:, None, None], cosines)
        spectra = (np.fft.rfft(legendre @ trains) * modes[:, None]).sum(0)
        return np.fft.irfft(spectra).T


def sphere_modes(ka: Floats) -> Complexes:
    """Return each order's pressure on a rigid sphere in a plane wave, (orders, frequencies)."""
    ka = np.maximum(ka, 0.05)
    order = np.arange(int(ka.max()) + 10)[:, None]
    slope = spherical_jn(order, ka, derivative=True) - 1j * spherical_yn(order, ka, derivative=True)
    return (2 * order + 1) * 1j ** (order - 1) / (ka**2 * slope)
