"""Sound in a room while the array and the source move, with no data and no extras."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve
from scipy.spatial.transform import Rotation

from geotde_ros.geometry.poses import moved, pose_from
from geotde_ros.settings import SPEED_OF_SOUND
from geotde_ros.simulation.talker import LAP, synthetic_voice
from geotde_ros.support.types import Complexes, Floats

_SPEED = SPEED_OF_SOUND.default
_STEP = 0.025  # s between responses
_EARLY = 0.04  # s after the direct sound within which image sources move
_OVERSAMPLING = 4


@dataclass(frozen=True)
class ImageRoom:
    """A shoebox from the origin to `size`, whose walls absorb by Eyring's formula for `t60`."""

    size: tuple[float, ...]
    t60: float
    rate: int

    def hear(
        self, voice: Floats, source: Callable[[float], Floats], array: Callable[[float], Floats]
    ) -> Floats:
        """Return (samples, M) of `voice`, given its place and the (M, 3) microphones' over time.

        The direct sound and 40 ms of reflections are simulated every 25 ms and cross-faded.
        Later reflections, a thousand times as many, keep their paths of the middle instant.
        """
        rate, middle = self.rate, len(voice) / self.rate / 2
        signs, shifts, gains = self._images()
        images, microphones = signs * source(middle) + shifts, array(middle)
        ranges = np.linalg.norm(images - microphones.mean(0), axis=1)
        early = ranges < ranges.min() + _EARLY * _SPEED
        late = ~early & (ranges < self.t60 * _SPEED)
        # Images of one sign would add up to an offset that no real room has.
        gains[late] *= np.random.default_rng(0).choice([-1.0, 1.0], late.sum())
        size = fft.next_fast_len(round((self.t60 + 0.1) * rate), real=True)
        tail = fft.irfft(self._transfer(images[late], gains[late], microphones, size), size)
        audio = fftconvolve(voice[None], tail, axes=1)

        signs, shifts, gains, step = signs[early], shifts[early], gains[early], round(_STEP * rate)
        longest = _EARLY + 2 * np.linalg.norm(self.size) / _SPEED
        size = fft.next_fast_len(2 * step + round(longest * rate), real=True)
        audio, padded = np.pad(audio, [(0, 0), (step, size)]), np.pad(voice, (step, 2 * step))
        window, before = np.hanning(2 * step + 1)[:-1], np.zeros(0)
        for start in range(0, len(voice) + step, step):
            place, microphones = source(start / rate), array(start / rate)
            if not np.array_equal(now := np.vstack([place, microphones]), before):
                transfer = self._transfer(signs * place + shifts, gains, microphones, size)
            piece, before = fft.rfft(window * padded[start : start + 2 * step], size), now
            audio[:, start : start + size] += fft.irfft(piece * transfer, size)
        return np.asarray(audio[:, step : step + len(voice)].T)

    def _images(self) -> tuple[Floats, Floats, Floats]:
        """Return signs, shifts and gains: the images of S are at signs × S + shifts."""
        size = np.array(self.size)
        area = 2 * sum(a * b for a, b in itertools.combinations(size, 2))
        reflected = np.exp(-0.161 * size.prod() / (2 * area * self.t60))
        orders = [np.arange(-n, n + 1) for n in (self.t60 * _SPEED // size + 1).astype(int)]
        cells = np.stack(np.meshgrid(*orders), -1).reshape(-1, 3)
        odd = cells % 2
        return 1.0 - 2 * odd, (cells + odd) * size, reflected ** np.abs(cells).sum(1)

    def _transfer(self, images: Floats, gains: Floats, microphones: Floats, size: int) -> Complexes:
        """Return (M, bins) of a real FFT of `size`, by impulses interpolated on a finer grid."""
        ranges = np.linalg.norm(images - microphones[:, None], axis=2)
        length = _OVERSAMPLING * size
        share, whole = np.modf(ranges * (_OVERSAMPLING * self.rate / _SPEED))
        index = (whole.astype(int) + length * np.arange(len(microphones))[:, None]).ravel()
        impulses = np.zeros(length * len(microphones), np.float32)
        for offset, weight in enumerate([1 - share, share]):
            impulses += np.bincount(
                index + offset, (weight * gains / ranges).ravel(), len(impulses)
            )
        return np.asarray(fft.rfft(impulses.reshape(-1, length))[:, : size // 2 + 1])


def level_pose(position: Floats, yaw: float) -> Floats:
    """Return the 4 × 4 pose at `position`, turned by `yaw` radians about z."""
    return pose_from(Rotation.from_rotvec([0.0, 0.0, yaw]).as_matrix(), position)


@dataclass(frozen=True)
class DrivingRobot:
    """A robot that drives 3.2 m past standing talkers and backs up again, once a LAP.

    Its fixed frame has the origin on the floor, in the middle of the path, which runs along x.
    """

    microphones: Floats
    count: int = 1
    rate: int = 16_000

    def pose(self, time: float) -> Floats:
        """Return the 4 × 4 pose of the microphones' coordinates in the fixed frame."""
        centre = np.array([-1.6 * np.cos(2 * np.pi * time / LAP), 0.0, 0.6])
        return level_pose(centre - self.microphones.mean(0), 0.0)

    @property
    def places(self) -> Floats:
        """The (talkers, 3) mouths in the fixed frame."""
        every = [[0.3, 2.2, 1.6], [-0.5, -2.0, 1.5], [2.6, 1.5, 1.7], [-2.7, -1.3, 1.6]]
        return np.array(every[: self.count])

    def positions(self, time: float) -> Floats:
        """Return (talkers, 3), in the microphones' coordinates."""
        return self.places - self.pose(time)[:3, 3]

    def audio(self) -> Floats:
        """Return one LAP as (samples, M), which joins up with itself, at 25 dB over hiss."""
        rng, length = np.random.default_rng(0), round(LAP * self.rate)
        audio = np.sum([self._heard(rng, place, length) for place in self.places], 0)
        audio += rng.normal(0, 0.056 * audio.std(), audio.shape)
        return np.asarray(0.5 * audio / np.abs(audio).max())

    def _heard(self, rng: np.random.Generator, place: Floats, length: int) -> Floats:
        room, origin = ImageRoom((7.0, 6.0, 2.8), 0.3, self.rate), np.array([3.4, 2.9, 0.0])
        voice = synthetic_voice(rng, length, self.rate)
        # The lap's last second comes first, for its echoes.
        return room.hear(
            np.concatenate([voice[-self.rate :], voice]),
            lambda _: origin + place,
            lambda time: origin + moved(self.pose(time - 1.0), self.microphones),
        )[self.rate :]
