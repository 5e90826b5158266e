"""Tests whether the channels' order fits the geometry, and looks for one that does."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from geotde_ros.geometry.region import Region
from geotde_ros.search.candidates import candidate_points
from geotde_ros.search.criterion import correlation_matrix
from geotde_ros.spectra.stft import Stft
from geotde_ros.support.types import Floats, Indices

# Shares of the aperture, as root-mean-square errors of the arrivals.
_CONSISTENT, _NOISE, _FITS = 0.03, 0.008, 0.07
_PLAUSIBLE = 0.15  # a body among the microphones bends the sound by about so much
_BETTER, _ALIKE = 2.5, 1.4  # ratios of misfits
_STRETCHES = (0.9, 1.5)  # echoes shorten delays, and a rigid body lengthens them
_MOST_POINTS = 20_000


@dataclass(frozen=True)
class OrderVerdict:
    fits: bool
    better: Indices
    """Orders that fit far better, and equally well, the fewest changes first. Each row gives for
    every microphone the channel that is really its."""


def arrivals(lags: Floats, tables: Floats, count: int, aperture: float) -> Floats:
    """Return (segments, M) arrivals in metres, of the segments whose pairs agree on them."""
    between = np.triu(correlation_matrix(lags[tables.argmax(2)], count), 1)
    between = between - between.swapaxes(1, 2)
    # The median over the ways round ignores a pair's false peak.
    found = np.median(between[:, :, :, None] + between[:, None, :, :], axis=2).mean(1)
    errors = np.abs(between - (found[:, None, :] - found[:, :, None]))
    return np.asarray(found[np.quantile(errors, 0.85, axis=(1, 2)) < _CONSISTENT * aperture / 2])


class OrderTest:
    """Scores an order by how nearly one source a segment explains the arrivals."""

    def __init__(self, stft: Stft, region: Region, heard: Floats) -> None:
        self._stft, self._region, self._heard = stft, region, heard
        points = candidate_points(stft, region)[0]
        chosen = np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]
        ranges = stft.ranges(points[chosen])
        self._ranges = (ranges - ranges.mean(1, keepdims=True)).astype(np.float32)

    def verdict(self) -> OrderVerdict:
        given = np.arange(self._heard.shape[1])
        orders = np.unique(np.vstack([given, self._candidates(given)]), axis=0)
        misfits, own = self._misfits(orders), self._misfits(given[None])[0]
        best = misfits.min()
        if best > _FITS or own < _BETTER * best:
            return OrderVerdict(bool(own < _PLAUSIBLE), orders[:0])
        alike = np.flatnonzero(misfits <= _ALIKE * best)
        changes = (orders[alike] != given).sum(1)
        return OrderVerdict(False, orders[alike[np.lexsort([misfits[alike], changes])]])

    def _candidates(self, given: Indices) -> Indices:
        """Try every order of a few channels; of more, what sorting the arrivals suggests."""
        if len(given) <= (5 if self._region.spread else 8):
            return np.array(list(itertools.permutations(given)))
        ranks, ascending = self._ranges.argsort(1).argsort(1), np.sort(self._ranges, 1)
        suggested = [
            each.argsort()[ranks[np.abs(ascending - np.sort(each)).sum(1).argsort()[:40]]]
            for each in self._heard
        ]
        orders = np.unique(np.vstack(suggested), axis=0)
        starts = [
            given,
            *orders[self._misfits(orders).argsort()[: 2 if self._region.spread else 8]],
        ]
        return np.array([self._improved(each) for each in starts])

    def _improved(self, order: Indices) -> Indices:
        first, second = self._stft.first, self._stft.second
        rows = 1 + np.arange(len(first))
        while True:
            swaps = np.tile(order, (1 + len(first), 1))
            swaps[rows, first], swaps[rows, second] = order[second], order[first]
            if not (best := self._misfits(swaps).argmin()):
                return order
            order = swaps[best]

    def _misfits(self, orders: Indices) -> Floats:
        heard = self._heard[:, orders]
        squares = self._among(heard) if self._region.spread else self._far(heard)
        errors = np.sqrt(np.maximum(squares, 0) / orders.shape[1]) / self._stft.aperture
        return np.asarray(np.hypot(errors, _NOISE).mean(0))

    def _far(self, heard: Floats) -> Floats:
        """Return the squared error left by the best plane wave, for (..., M) arrivals."""
        slowness = heard @ self._region.plane_wave.T
        size = np.linalg.norm(slowness, axis=-1, keepdims=True) + 1e-12
        # Seen from a flat array, a source overhead has no slowness at all.
        slowness *= np.clip(size, _STRETCHES[0] * (not self._region.flat), _STRETCHES[1]) / size
        return np.asarray(((heard + slowness @ self._stft.microphones.T) ** 2).sum(-1))

    def _among(self, heard: Floats) -> Floats:
        """Return the squared error left by the best of the candidate points."""
        sizes, by_order = (self._ranges**2).sum(1), heard.swapaxes(0, 1).astype(np.float32)
        nearest = [(sizes - 2 * each @ self._ranges.T).min(1) for each in by_order]
        return np.asarray(np.transpose(nearest) + (heard**2).sum(-1))
