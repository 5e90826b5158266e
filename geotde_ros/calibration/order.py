"""Looks for the channels, and their order, that fit the geometry."""

from __future__ import annotations

import itertools
import math

import numpy as np

from geotde_ros.calibration.places import Places
from geotde_ros.calibration.rig import Rig
from geotde_ros.calibration.sources import SourceModel
from geotde_ros.support.types import Floats, Indices

_NOISE, _FITS = 0.008, 0.07  # shares of the aperture, as root-mean-square errors of the arrivals
_BETTER, _ALIKE = 2.5, 1.4  # ratios of misfits
_STRETCHES = (0.9, 1.5)  # echoes shorten delays, and a rigid body lengthens them
_MOST_PLACES = 12


class OrderSearch:
    """Scores an order by how nearly one source a place explains the arrivals.

    `places` may have more channels than there are microphones. An order gives for every microphone
    the channel that is its.
    """

    def __init__(self, model: SourceModel, places: Places, drawn: Rig) -> None:
        self._model, self._count, self._channels = model, len(drawn), places.paths.shape[1]
        heard = places.heard.sum(1)
        best = np.lexsort([-places.pieces, -heard])[
            : min(_MOST_PLACES, (heard == heard.max()).sum())
        ]
        self._paths, self._offsets = places.paths[best], drawn.offsets
        ranges = Rig.of(drawn.positions).paths(model.grid)
        self._ranges = (ranges - ranges.mean(1, keepdims=True)).astype(np.float32)
        self._plane_wave = -np.linalg.pinv(drawn.positions, 0.2 if model.flat else 1e-9)

    def best(self, given: Indices | None = None) -> Indices:
        """Return the orders that fit, and equally well; none if they are no better than `given`."""
        orders = np.unique(self._candidates(), axis=0)
        misfits = self._misfits(orders)
        own = np.inf if given is None else self.misfit(given)
        if misfits.min() > _FITS or own < _BETTER * misfits.min():
            return orders[:0]
        ranked = misfits.argsort()
        return np.asarray(orders[ranked[misfits[ranked] <= _ALIKE * misfits.min()]])

    def misfit(self, order: Indices) -> float:
        """Return the root-mean-square error of the arrivals, as a share of the aperture."""
        return float(self._misfits(order[None])[0])

    def _candidates(self) -> Indices:
        """Try every order of a few channels; of more, what rotating and sorting them suggests."""
        count, channels = self._count, self._channels
        if math.perm(channels, count) <= (120 if self._model.spread else 60_000):
            return np.array(list(itertools.permutations(range(channels), count)))
        rotations = (np.arange(channels)[:, None] + np.arange(count)) % channels
        ranks, ascending = self._ranges.argsort(1).argsort(1), np.sort(self._ranges, 1)
        suggested = [rotations]
        for paths, chosen in itertools.product(self._paths, rotations[: channels - count + 1][:3]):
            some = paths[chosen] - paths[chosen].mean()
            nearest = np.abs(ascending - np.sort(some)).sum(1).argsort()[:20]
            suggested.append(chosen[some.argsort()[ranks[nearest]]])
        orders = np.unique(np.vstack(suggested), axis=0)
        starts = orders[self._misfits(orders).argsort()[: 2 if self._model.spread else 8]]
        return np.array([*rotations, *(self._improved(each) for each in [rotations[0], *starts])])

    def _improved(self, order: Indices) -> Indices:
        """Swap two channels, of which one may be unused, while that helps."""
        order = np.concatenate([order, np.setdiff1d(np.arange(self._channels), order)])
        first, second = np.triu_indices(self._count, 1, self._channels)
        rows = 1 + np.arange(len(first))
        while True:
            swaps = np.tile(order, (1 + len(first), 1))
            swaps[rows, first], swaps[rows, second] = order[second], order[first]
            if not (best := self._misfits(swaps[:, : self._count]).argmin()):
                return order[: self._count]
            order = swaps[best]

    def _misfits(self, orders: Indices) -> Floats:
        paths = self._paths[:, orders] - self._offsets
        paths -= paths.mean(2, keepdims=True)
        squares = self._among(paths) if self._model.spread else self._far(paths)
        errors = np.sqrt(np.maximum(squares, 0) / self._count) / self._model.aperture
        return np.asarray(np.hypot(errors, _NOISE).mean(0))

    def _far(self, paths: Floats) -> Floats:
        """Return the squared error left by the best plane wave, for (..., M) arrivals."""
        slowness = paths @ self._plane_wave.T
        size = np.linalg.norm(slowness, axis=-1, keepdims=True) + 1e-12
        # Seen from a flat array, a source overhead has no slowness at all.
        slowness *= np.clip(size, _STRETCHES[0] * (not self._model.flat), _STRETCHES[1]) / size
        return np.asarray(((paths + slowness @ self._model.positions.T) ** 2).sum(-1))

    def _among(self, paths: Floats) -> Floats:
        """Return the squared error left by the best point of the grid."""
        sizes, by_order = (self._ranges**2).sum(1), paths.swapaxes(0, 1).astype(np.float32)
        nearest = [(sizes - 2 * each @ self._ranges.T).min(1) for each in by_order]
        return np.asarray(np.transpose(nearest) + (paths**2).sum(-1))


def likeliest_first(orders: Indices, stated: Indices, channels: int) -> Indices:
    """Sort orders of a recording's `channels` by how easily they arise from the `stated` one.

    Rotations come first, which is how a board slips, and then the fewest changes.
    """
    rotated = np.ptp((orders - stated) % channels, axis=1) == 0
    return np.asarray(orders[np.lexsort([(orders != stated).sum(1), ~rotated])])
