"""Notices bytes that were read in the wrong sample format, or dealt to the wrong channel count.

Sound changes little from one sample of a microphone to its next, so the right reading is the one
in which it changes least.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from geotde_ros.support.types import Floats

_BETTER, _ALIKE = 0.5, 1.5  # ratios of roughness
_SMOOTH = 0.5
_LOUD = 0.15  # of full scale; the low bytes of a sample, read as its high ones, fill it
_EVEN = 1.08  # ratio within which positions that hold the same microphones in turn must agree
_MOST_CHANNELS = 32


def better_readings(samples: Floats, formats: Mapping[str, Floats]) -> tuple[list[str], int | None]:
    """Return the sample formats and the channel count that suit some consecutive samples better.

    `samples` is (samples, channels) as read, and `formats` holds the same bytes in other formats,
    still interleaved. If both a format and a count are returned, either would do.
    """
    channels, flat = samples.shape[1], samples.ravel()
    own = _roughness(flat, channels)
    counts = {
        count: _roughness(flat, count)
        for count in range(2, min(3 * channels, _MOST_CHANNELS) + 1)
        if _is_interleaved(samples, count, own)
    }
    counts = {count: each for count, each in counts.items() if each < _BETTER * min(own, 1)}
    count = min(counts, key=counts.__getitem__, default=None)
    if count:  # a multiple of the true count is smooth too
        divisors = (each for each in range(2, count + 1) if count % each == 0)
        count = min(divisors, key=lambda each: _roughness(flat, each))
    with np.errstate(over="ignore", invalid="ignore"):
        garbled = 2 * (~(samples.std(0) < _LOUD)).sum() >= channels
    torn = channels % 2 == 0 and not samples[:, ::2].any() and samples[:, 1::2].any(0).all()
    scores = {name: _roughness(each, channels) for name, each in formats.items()}
    limit = min(_BETTER * own, _SMOOTH, _ALIKE * min([own, *scores.values(), *counts.values()]))
    names = sorted((name for name in scores if scores[name] < limit), key=scores.__getitem__)
    if garbled and names:
        return names, None
    return names if count or torn else [], count


def _roughness(flat: Floats, channels: int) -> float:
    """Return the power of the changes between samples over that of white noise: 0 to 2."""
    samples = flat[: len(flat) // channels * channels].reshape(-1, channels)
    if not (np.abs(samples) < 1e6).all() or not samples.var(0).sum():
        return math.inf
    return float((np.diff(samples, axis=0) ** 2).mean(0).sum() / (2 * samples.var(0).sum()))


def _is_interleaved(samples: Floats, count: int, own: float) -> bool:
    """Return whether `count` channels could have been dealt to those of `samples` in turn.

    Every supposed channel then holds the same microphones as some others, and changes as much.
    That tells it from a source whose delays happen to be whole steps of the interleaving.
    """
    channels = samples.shape[1]
    if count == channels or not math.isfinite(own):
        return False
    if count % channels == 0:
        return own < 1  # or else it is a high tone
    flat = samples.ravel()
    changes = (flat[count:] - flat[:-count]) ** 2
    changes = changes[: len(changes) // channels * channels]
    powers = changes.reshape(-1, channels).mean(0).reshape(-1, math.gcd(count, channels))
    return bool((powers.max(0) <= _EVEN * powers.min(0)).all())
