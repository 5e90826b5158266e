"""Finds tones that ring on in a room, of which only the start says where they come from.

A tone's echoes add up to a standing wave, whose phases are as steady as a plane wave's, and wrong.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geotde_ros.spectra.stft import Stft
from geotde_ros.support.types import Complexes, Floats, Mask

_WIDTH = 3  # bins from a tone at which the window has let go of it
# Ratios of a tone's power: to that so far beside it, to the floor, and to that before its start.
_NARROW, _LOUD, _RISE = 30.0, 30.0, 30.0
_STEADY = 0.9  # coherence of the phase's step from window to window
_DIRECT = 0.018  # s from its start in which a tone is still ahead of most echoes
_HELD = 1.0  # s for which its start speaks for a tone, which may have moved by then
_LONGEST = 2.5  # s for which a tone is followed; by then it is background
_FADED = 0.25  # of a tone's greatest power; less is only its echo
_SPOILT = 0.02  # of its weight, for a bin in a standing wave
_WAVERING = 0.1  # nepers by which echoes, and not noise or motion, change a microphone's level


@dataclass(frozen=True)
class Ringing:
    spoilt: Mask
    """(windows, bins): what a tone's echoes have reached."""
    lasting: Mask
    """(bins,): around the tones that began in a recent frame and still sound."""
    clean: Floats
    """(windows, bins): each tone's power, from 0 to 1, once it is known to have no echoes."""

    def reweigh(self, weights: Floats, echo: Floats) -> None:
        """Correct in place the results of `bin_weights`, which sees too little of a tone."""
        weights[self.spoilt] *= _SPOILT
        np.copyto(weights, self.clean, where=self.clean > 0)
        echo[:, self.clean.any(0)] = 0


@dataclass
class _Tone:
    age: int
    """Windows from its start to the beginning of the frame; negative if it starts within it."""
    power: float = 0.0
    """The greatest of a frame."""
    risen: Floats | None = None
    """(M, 1): the logarithms of its magnitudes as soon as it had risen."""
    echoing: bool = False


class Tones:
    """Follows each tone from its start, by the bin of its peak."""

    def __init__(self, stft: Stft) -> None:
        self._direct, self._held, self._longest = (
            round(each * stft.rate / stft.hop) for each in (_DIRECT, _HELD, _LONGEST)
        )
        # A shorter wave fits several directions, among which only its start can choose.
        self._unambiguous = stft.wavenumbers * stft.aperture < 2 * np.pi
        self._tones: dict[int, _Tone] = {}

    def forget(self) -> None:
        self._tones = {}

    def follow(
        self, spectra: Complexes, scale: Floats, power: Floats, mean: Floats, floor: Floats
    ) -> Ringing | None:
        """Take a frame's (M, windows, bins) `spectra`, whose channels were divided by `scale`.

        `power` is (windows, bins) and may begin before the frame; `mean` is the frame's own.
        """
        if self._direct < 2:  # the long windows of a room's array cannot set a start apart
            return None
        beside = np.maximum(mean[: -2 * _WIDTH], mean[2 * _WIDTH :])
        peaks = _WIDTH + (mean[_WIDTH:-_WIDTH] > _NARROW * beside).nonzero()[0]
        count, earlier, self._tones = spectra.shape[1], self._tones, {}
        if not (len(peaks) or earlier) or count < 2:
            return None
        spoilt, lasting = np.zeros(spectra.shape[1:], bool), np.zeros(len(mean), bool)
        clean = np.zeros(spoilt.shape, np.float32)
        for peak in [*earlier, *peaks[(-mean[peaks]).argsort()].tolist()]:
            if mean[peak] < _LOUD * floor[peak] or any(abs(peak - k) < _WIDTH for k in self._tones):
                continue
            line, tone = spectra[:, :, peak], earlier.get(peak)
            sounding = tone is not None and power[-count:, peak][:2].max() > _FADED * tone.power
            if not sounding:
                tone = _started(line, power[:, peak], mean[peak]) or tone
            if tone is None or tone.age > self._longest:
                continue
            start = max(self._direct - tone.age, 0)
            if start < count and not tone.echoing:
                noise = np.sqrt(floor[peak] / mean[peak])
                tone.echoing = _wavers(tone, np.abs(line[:, start:]) * scale[:, None], noise)
            near = slice(peak - _WIDTH, peak + _WIDTH + 1)
            if tone.echoing:
                spoilt[start:, near] = True
                lasting[near] |= 0 < tone.age < self._held and (sounding or not tone.power)
            elif tone.age + count > 3 * self._direct and self._unambiguous[peak]:
                heard = power[-count:, near]
                clean[start:, near] = heard[start:] / heard.max()
            tone.age, tone.power = tone.age + count, max(tone.power, mean[peak])
            self._tones[peak] = tone
        return Ringing(spoilt, lasting, clean) if self._tones else None


def _started(line: Complexes, course: Floats, mean: float) -> _Tone | None:
    """Return the tone of (M, windows) spectra, if its pitch is steady and its start was heard."""
    earlier = len(course) - line.shape[1]
    quiet = (course[: earlier + course[earlier:].argmax()] < mean / _RISE).nonzero()[0]
    steps = np.add.reduce(line[:, 1:] * line[:, :-1].conj())
    if not len(quiet) or abs(steps.sum()) < _STEADY * np.abs(steps).sum():
        return None
    return _Tone(earlier - 1 - int(quiet[-1]))


def _wavers(tone: _Tone, magnitudes: Floats, noise: float) -> bool:
    """Return whether echoes change the (M, windows) levels; `noise` is its share of them."""
    levels = np.log(magnitudes + 1e-300)
    tone.risen = levels[:, :1] if tone.risen is None else tone.risen
    changes = np.abs(levels - tone.risen).mean(0)
    return bool(np.median(changes) > _WAVERING + noise)
