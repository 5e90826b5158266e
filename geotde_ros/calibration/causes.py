"""Finds the likeliest cause of a misfit: the simplest change of the rig that explains it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geotde_ros.calibration.adjustment import adjust, locate, total_cost
from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.calibration.groups import late_groups, split_at_gap
from geotde_ros.calibration.misfit import ENOUGH_PLACES, as_drawn, misfit_of
from geotde_ros.calibration.order import OrderSearch
from geotde_ros.calibration.places import Places, merged_places
from geotde_ros.calibration.rig import Rig, offset_basis, shape_basis, stretch_basis
from geotde_ros.calibration.sources import SourceModel
from geotde_ros.geometry.array import MicArray
from geotde_ros.support.types import Floats, Indices

_PER_VALUE = 2.0  # cost of each fitted value, as in Akaike's criterion
_CLOSE = 4.0  # difference of costs within which two causes cannot be told apart
_BENT, _MOST_BENT = 0.15, 0.02  # of the aperture, and m: root-mean-square errors on real boards
_MANY_PLACES = 8
_SHORT = 0.75
_SLID = 5.0  # tolerances by which a group must slide in all
_SMALLEST = 0.005  # m across; an array that seems smaller has no delays at all


@dataclass(frozen=True)
class Cause:
    kind: str
    """One of "channels", "order", "scale", "drift", "delays", "some delays" (it is not known
    whose), "positions" and "both" (positions and delays)."""
    rig: Rig
    """What explains the arrivals. For "scale", its stretch is the whole factor."""
    cost: float = 0.0
    orders: Indices = field(default_factory=lambda: np.zeros((0, 0), int))
    doubtful: bool = False
    """Whether there are so few places that other causes would explain them too."""

    def matters(self, model: SourceModel, drawn: Rig, places: int) -> bool:
        """Return whether it is more than the echoes at so many distinct places could feign."""
        least = max(4 * model.tolerance, 0.012) if places < _MANY_PLACES else 2.5 * model.tolerance
        moved = 2 * np.linalg.norm(self.rig.positions - drawn.positions, axis=1).max() > least
        late = np.ptp(self.rig.offsets - drawn.offsets) > least
        stretched = abs(self.rig.stretch - 1) * model.aperture > least / 2
        sizes = {"positions": moved, "delays": late, "some delays": late, "scale": stretched}
        return bool((sizes | {"both": moved or late}).get(self.kind, True))


class Diagnosis:
    """The causes that could be behind `arrivals` which do not fit `array`."""

    def __init__(self, arrivals: Arrivals, array: MicArray, half_space: tuple[float, ...]) -> None:
        self._arrivals, self._array = arrivals, array
        self._drawn, self._places = Rig.drawn(array), merged_places(arrivals, array)
        self._plain = SourceModel(self._drawn.positions, half_space)
        level = self._plain.is_surrounded(self._plain.search(self._places, self._drawn, 0.01)[0])
        self._model = SourceModel(self._drawn.positions, half_space, level=level)

    def likeliest(self) -> list[Cause]:
        """Return the causes that explain the arrivals equally well; none if none does."""
        if late := self._far_apart():
            return [self._drift() or late]
        order, order_fits = self._order()
        tried = [order if order_fits else None, self.scale()]
        if len(self._places) >= ENOUGH_PLACES:
            tried += [self._delays() or self._drift(), *self._positions()]
        causes = sorted(filter(None, tried), key=lambda each: each.cost)
        if causes and (order is None or causes[0].kind not in ("positions", "both")):
            return [each for each in causes if each.cost < causes[0].cost + _CLOSE][:2]
        # With two faults at once nothing explains everything, but a gross one still shows.
        return [each for each in (order or self._too_long(),) if each]

    def is_gross(self) -> bool:
        """Return whether the misfit is more than a housing causes by bending the sound."""
        search = OrderSearch(self._plain, self._places, self._drawn)
        share = search.misfit(np.arange(len(self._drawn)))
        short = self.size() < _SHORT and not self._plain.flat  # a housing only lengthens delays
        return self._plain.spread or short or share > min(_BENT, _MOST_BENT / self._plain.aperture)

    def size(self) -> float:
        """Return about how many times as long the delays are as the geometry's."""
        heard = self._places.centred_paths(self._drawn.offsets)
        usual = np.median(np.ptp(Rig.of(self._drawn.positions).paths(self._model.grid), axis=1))
        return float(np.median(np.ma.ptp(heard, axis=1).filled(0)) / usual)

    def scale(self) -> Cause | None:
        factor = self.size()
        if factor * self._model.aperture < _SMALLEST:
            return None
        positions, places = factor * self._drawn.positions, self._places
        if factor < 0.5:  # in so large an array, places that are far apart were merged
            places = merged_places(self._arrivals, self._array, factor)
        # On a flat array any larger scale would fit, with all talkers nearly overhead.
        model = SourceModel(positions, self._model.half_space, level=True)
        start = self._drawn.changed(positions=positions)
        fit = adjust(model, places, start, stretch_basis(len(start), 0.3), model.tolerance)
        rig = self._drawn.changed(stretch=factor * fit.rig.stretch)
        plain = SourceModel(fit.rig.stretch * positions, model.half_space)
        left = as_drawn(plain, places, start.changed(positions=plain.positions))
        if not left.fits or abs(rig.stretch - 1) < 0.03:
            return None
        cost = total_cost(model if self._model.level else plain, places, fit)
        return Cause("scale", rig, cost * len(self._places) / len(places) + _PER_VALUE)

    def _order(self) -> tuple[Cause | None, bool]:
        given = np.arange(len(self._drawn))
        orders = OrderSearch(self._plain, self._places, self._drawn).best(given)
        if not len(orders):
            return None, False
        places = self._places.channels(orders[0])
        left = as_drawn(self._plain, places, self._drawn)
        cost = total_cost(self._model, places, left.fit) + _PER_VALUE
        return Cause("order", self._drawn, cost, orders), left.fits

    def _delays(self) -> Cause | None:
        drawn, late = self._drawn, self._places.usual_paths(self._drawn.offsets)
        basis = offset_basis(len(drawn), max(self._model.aperture, 0.3 * np.ptp(late)))
        free = self._tried("delays", [drawn, drawn.changed(offsets=drawn.offsets + late)], basis)
        if free is None:
            return None
        unsure = self._model.flat and not self._model.level
        groups = []
        for offsets in late_groups(self._model, free.rig.offsets - drawn.offsets):
            step = Rig.of(0 * drawn.positions, 0.5 * offsets, stretch=0).vector[:, None]
            start = drawn.changed(offsets=drawn.offsets + offsets)
            groups.append(self._tried("delays", [start], step))
        best, *rest = sorted(filter(None, [free, *groups]), key=lambda each: each.cost)
        tied = best is free or any(x is not free and x.cost < best.cost + _CLOSE for x in rest)
        kind = "some delays" if unsure and tied else "delays"
        return replace(best, kind=kind, doubtful=free.doubtful and (best is free or len(drawn) < 5))

    def _drift(self) -> Cause | None:
        """Try one group of channels on a clock of its own: the late ones, or those that slide."""
        places, drawn, aperture = self._places, self._drawn, self._model.aperture
        if len(places) < ENOUGH_PLACES:
            return None
        paths, duration = places.centred_paths(drawn.offsets), max(np.ptp(places.times), 1.0)
        middle, causes = np.median(places.times), []
        for values in (places.usual_paths(drawn.offsets), _trend(paths, places.times)):
            group = split_at_gap(values)[0]
            apart = (paths[:, group].mean(1) - paths[:, ~group].mean(1))[:, None]
            late, slope = float(np.ma.median(apart)), float(_trend(apart, places.times)[0])
            starts = [
                drawn.changed(offsets=drawn.offsets + group * (late - x * middle), drifts=group * x)
                for x in (0.0, slope)
            ]
            changes = [(aperture, 0), (-aperture * middle / duration, aperture / duration)]
            basis = [
                Rig.of(0 * drawn.positions, a * group, b * group, 0).vector for a, b in changes
            ]
            causes.append(self._tried("drift", starts, np.transpose(basis)))
        least = _SLID * self._model.tolerance / duration
        sliding = [each for each in causes if each and np.ptp(each.rig.drifts) > least]
        return min(sliding, key=lambda each: each.cost, default=None)

    def _positions(self) -> list[Cause | None]:
        drawn, count, aperture = self._drawn, len(self._drawn), self._model.aperture
        spread = min(0.08 * aperture, 0.15)
        shape = shape_basis(drawn.positions, spread)
        shape = np.hstack([shape, stretch_basis(count, 0.05)])
        both = np.hstack([shape, offset_basis(count, 0.02)])
        if count < 3:
            return []
        residuals = locate(self._model, self._places, drawn, self._model.tolerance).residuals
        worst = self._model.scaled(self._places, residuals).sum(0).argmax()
        one = 2 * spread * np.eye(len(drawn.vector))[:, 3 * worst : 3 * worst + 3]
        tried = [self._tried("positions", [drawn], each) for each in (shape, one)]
        best = min(filter(None, tried), key=lambda each: each.cost, default=None)
        return [best, self._tried("both", [drawn], both)]

    def _tried(self, kind: str, starts: list[Rig], basis: Floats) -> Cause | None:
        model, places = self._model, self._places
        fits = [adjust(model, places, each, basis, model.tolerance) for each in starts]
        fit = min(fits, key=lambda each: total_cost(model, places, each))
        left = misfit_of(model, places, fit)
        spare = model.redundancy(places).sum() / basis.shape[1]
        if not left.fits or (kind == "drift" and spare < 2):
            return None
        cost = total_cost(model, places, fit) + _PER_VALUE * basis.shape[1]
        return Cause(kind, fit.rig, cost, doubtful=bool(spare < 2))

    def _far_apart(self) -> Cause | None:
        """Return the delays of channels that are later than any geometry could make them."""
        late = self._places.usual_paths(self._drawn.offsets)
        if np.diff(np.sort(late)).max() < max(2 * self._model.aperture, 1.0):
            return None
        return Cause("delays", self._drawn.changed(offsets=self._drawn.offsets + late))

    def _too_long(self) -> Cause | None:
        factor = self.size()
        limit = 3.0 if self._model.spread else 1.9  # `size` depends on where the sources are
        if 1 / limit < factor < limit or (factor < 1 and self._model.flat):
            return None
        return Cause("scale", self._drawn.changed(stretch=factor), doubtful=True)


def _trend(paths: np.ma.MaskedArray[Any, Any], times: Floats) -> Floats:
    """Return the metres a second by which each column grows (Theil and Sen's slope)."""
    first, second = np.triu_indices(len(times), 1)
    slopes = (paths[second] - paths[first]) / (times[second] - times[first] + 1e-3)[:, None]
    return np.asarray(np.ma.median(slopes, 0).filled(0.0))


def fitting_orders(places: Places, model: SourceModel, drawn: Rig) -> Indices:
    """Return the orders in which some of the channels of `places` fit the microphones."""
    orders = OrderSearch(model, places, drawn).best()
    fits = len(orders) and as_drawn(model, places.channels(orders[0]), drawn).fits
    return orders if fits else orders[:0]
