"""Finds the channels that hold no microphone of their own: dead, hissing, copied or mixed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geotde_ros.calibration.onsets import short_time_spectra
from geotde_ros.calibration.survey import Excerpt
from geotde_ros.support.types import Floats

_OFTEN = 0.1  # of the frames
_FRAME, _STRETCH = 0.1, 0.5  # s
_SOUND, _HISS = 0.3, 0.15  # likeness of the better channels; a share of that
_QUIET = 0.1  # of the loud frames' amplitude
_COPY, _MIX = 1e-6, 1e-3  # shares of the power that are left unexplained


@dataclass(frozen=True)
class ChannelFault:
    kind: str
    """One of "dead", "hiss", "copy" and "mix"."""
    share: float = 1.0
    """Of the frames."""
    origins: tuple[int, ...] = ()
    """The channels that it is a copy or a mix of."""


def channel_faults(
    excerpt: Excerpt, channels: Sequence[int], crossing: float
) -> dict[int, ChannelFault]:
    """Return what is wrong with any of `channels`. Sound crosses the array in `crossing` s."""
    shares = _dead(excerpt)
    faults = {
        each: ChannelFault("dead", shares[each]) for each in channels if shares[each] > _OFTEN
    }
    faults |= _dependent(excerpt, [each for each in channels if each not in faults], shares < 1)
    left = [each for each in channels if each not in faults]
    if len(left) > 2:
        hissing = _hissing(excerpt.samples[:, left], excerpt.rate, crossing)
        often = np.clip(excerpt.rate / len(excerpt.samples), _OFTEN, 0.4)  # and for a second
        shown = zip(left, hissing, strict=True)
        faults |= {each: ChannelFault("hiss", share) for each, share in shown if share > often}
    return faults


def _dead(excerpt: Excerpt) -> Floats:
    """Return the share of the frames with sound in which each channel does not vary."""
    frames = max(1, round(len(excerpt.samples) / excerpt.rate / _FRAME))
    swings = np.array([np.ptp(each, axis=0) for each in np.array_split(excerpt.samples, frames)])
    level = np.sort(swings, 1)[:, -min(2, swings.shape[1])]  # one channel alone may be crackling
    # In a pause a coarse converter or a noise gate stands still too.
    heard = swings[level >= _QUIET * np.quantile(level, 0.9)]
    return np.asarray((heard <= 1e-6 * swings.max()).mean(0))


def _dependent(excerpt: Excerpt, channels: list[int], live: Floats) -> dict[int, ChannelFault]:
    """Real microphones differ by their own hiss, which the changes between samples bring out."""
    changes = np.diff(excerpt.samples[: 1 << 19], axis=0).astype(float)
    products = changes.T @ changes
    sizes = np.sqrt(np.diag(products)) + 1e-150
    likeness, faults = products / np.outer(sizes, sizes), {}
    for index, channel in enumerate(channels):
        if twins := [each for each in channels[:index] if abs(likeness[channel, each]) > 1 - _COPY]:
            faults[channel] = ChannelFault("copy", origins=(twins[0],))
    for channel in [each for each in channels if each not in faults]:
        others = np.flatnonzero(live & (np.abs(likeness[channel]) <= 1 - _COPY))
        if len(others) < 2:
            continue
        among = likeness[np.ix_(others, others)] + 1e-9 * np.eye(len(others))
        weights = np.linalg.solve(among, likeness[others, channel])
        gains = weights / sizes[others]
        parts = np.abs(gains) > 0.05 * np.abs(gains).max()
        even = parts.sum() > 1 and gains[parts].min() > 0.8 * gains[parts].max() > 0
        if even and 1 - weights @ likeness[others, channel] < _MIX:
            faults[channel] = ChannelFault("mix", origins=tuple(others[parts].tolist()))
    return faults


def _hissing(samples: Floats, rate: float, crossing: float) -> Floats:
    """Return the share of the stretches with sound in which each channel only hisses.

    The spectrogram of such a channel does not rise and fall with that of any other.
    """
    slow = max(1.0, 3 * crossing / 0.016)  # windows must be long against the time across the array
    magnitudes = np.array([np.abs(short_time_spectra(x, slow * rate)[::2]) for x in samples.T])
    bins = magnitudes.shape[2]
    magnitudes = magnitudes[..., max(1, int(200 / rate * bins)) : int(16_000 / rate * bins)]
    magnitudes /= magnitudes.max() + 1e-30
    stretches, hissing = max(1, round(len(samples) / rate / _STRETCH / np.sqrt(slow))), []
    for stretch in np.array_split(magnitudes, stretches, axis=1):
        changes = (stretch - stretch.mean(1, keepdims=True)).reshape(len(stretch), -1)
        changes /= np.linalg.norm(changes, axis=1, keepdims=True) + 1e-20
        likeness = (changes @ changes.T - np.eye(len(changes))).max(1)
        if np.median(likeness) > _SOUND or likeness.max() > 2 * _SOUND:
            hissing.append(likeness < _HISS * likeness.max())
    return np.asarray(np.mean(hissing or [np.zeros(len(magnitudes))], axis=0))
