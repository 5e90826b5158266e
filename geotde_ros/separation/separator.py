"""The separation's stages in order, from samples and their estimates to voices."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geotde_ros import arguments
from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.separation.beamformer import Beamformer
from geotde_ros.separation.channels import spread_subset, typical_power, working_microphones
from geotde_ros.separation.hermitian import TINY, power
from geotde_ros.separation.mixer import Mixer, Voices
from geotde_ros.separation.sources import Sources
from geotde_ros.separation.stft import StreamingStft
from geotde_ros.settings import Settings
from geotde_ros.support import limits
from geotde_ros.support.types import Complexes

_LOOK_AHEAD = 0.09  # s at most by which the voices trail the frames, for a new track's first sound
_MOST_WINDOWS = 8  # in one step of adaptation
_MOST_GAIN = 2.0  # of a voice's power over the typical microphone's


class Separator:
    """Gives each track of a `Localizer` a signal of its own. Give both the same stream.

    >>> from geotde_ros import Localizer
    >>> array = MicArray([[0, 0, 0], [0.2, 0, 0], [0, 0.2, 0], [0, 0, 0.2]])
    >>> localizer, separator = Localizer(array, 16_000), Separator(array, 16_000)
    >>> block = np.zeros((4000, 4))
    >>> pieces = separator.push(block, localizer.push(block)) + separator.flush()
    >>> [(each.start, len(each.dominant), each.tracks) for each in pieces]
    [(0, 400, {}), (400, 1600, {}), (2000, 2000, {})]
    """

    def __init__(
        self, array: MicArray, sample_rate: float, frame_duration: float = Settings.frame_duration
    ) -> None:
        if not isinstance(array, MicArray) or array.positions.shape[1] != 3:
            raise ValueError("array must be a MicArray with x, y and z for each microphone")
        limits.check_sample_rate(sample_rate)
        self._array, self._rate = array, float(sample_rate)
        duration = Settings().changed(frame_duration=frame_duration).frame_duration
        self._frame_length = round(duration * self._rate)
        self._stft = StreamingStft(self._rate, array.channel_delays)
        self._lag = max(round(_LOOK_AHEAD * self._rate), self._stft.reach - 1)
        self._sources, self._mixer = Sources(array), Mixer(self._stft, self._rate)
        self._faulty: tuple[int, ...] = ()
        self._microphones: list[int] = []
        self._received = self._frame_start = 0

    def push(
        self, samples: ArrayLike, estimates: Sequence[Estimate], *, pose: ArrayLike | None = None
    ) -> list[Voices]:
        """Take what `Localizer.push` was given, and what it returned; return the voices so far."""
        block = arguments.block(samples, len(self._array))
        frames = [list(group) for _, group in itertools.groupby(estimates, lambda each: each.time)]
        complete = (self._received + len(block) - self._frame_start) // self._frame_length
        if any(len(each.delays) + 1 != len(self._array) for each in estimates):
            raise ValueError("the estimates are of another array: it differs in its microphones")
        if len(frames) != complete:
            raise ValueError(
                f"the samples complete {complete} frames, and the estimates are of {len(frames)}: "
                "give the Separator the Localizer's frame_duration, samples and skips"
            )
        if pose is not None:
            self._sources.move(arguments.pose(pose, np.zeros(3)))
        self._stft.append(block)
        self._received += len(block)
        pieces = []
        for frame in frames:
            self._frame_start += self._frame_length
            self._faulty = frame[0].faulty_microphones
            self._sources.update(frame, self._frame_length / self._rate)
            pieces += self._separate(self._frame_start - self._lag)
        return pieces

    def skip(self, samples: int) -> list[Voices]:
        """Note that so many samples were lost; return the voices up to the gap, faded out."""
        position = self._received + arguments.count(samples)
        held = self._received > self._mixer.position
        pieces = self._separate(self._received, last=True) if held else []
        self._sources.update([], (position - self._frame_start) / self._rate)
        self._received = self._frame_start = position
        self._stft.restart(position)
        self._mixer.restart(position)
        return pieces

    def flush(self) -> list[Voices]:
        """Return the rest of the voices, at the end of the stream."""
        return self.skip(0)

    def _separate(self, end: int, *, last: bool = False) -> list[Voices]:
        """Process the windows that start before sample `end`."""
        stft, sources = self._stft, self._sources
        count = -((stft.start - end) // stft.hop)
        if count <= 0 or end <= self._mixer.position:
            return []
        steps = range(0, count, _MOST_WINDOWS)
        spectra = [self._filter(stft.analyse(min(_MOST_WINDOWS, count - done))) for done in steps]
        stop = end if last else None
        return [
            self._mixer.mix(
                np.concatenate(spectra), [NO_TRACK, *sources.ids], sources.dominant, stop
            )
        ]

    def _filter(self, spectra: Complexes) -> Complexes:
        """Turn (M, windows, bins) into (windows, signals, bins): a microphone, then each track."""
        array, ids, powers = self._array, self._sources.ids, power(spectra).sum(-1)
        if not powers.any():
            return np.zeros((spectra.shape[1], 1 + len(ids), spectra.shape[2]), np.complex64)
        microphones = spread_subset(array.positions, working_microphones(powers, self._faulty))
        if microphones != self._microphones:
            self._microphones, positions = microphones, array.positions[microphones]
            self._beamformer = Beamformer(positions, array.speed_of_sound, self._stft.frequencies)
        spectra, seconds = spectra[microphones], spectra.shape[1] * self._stft.hop / self._rate
        voices = self._beamformer.process(
            spectra, ids, self._sources.delays()[microphones], seconds
        )
        signals = np.concatenate([spectra[0, :, None], voices], 1)
        # Whatever has gone wrong, nothing comes out much louder than it went in.
        most = _MOST_GAIN * typical_power(powers[microphones])[:, None]
        gains = np.sqrt(most / np.maximum(power(signals).sum(-1), most + TINY))
        return signals * gains[..., None]
