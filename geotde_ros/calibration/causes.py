"""Finds the likeliest cause of a misfit, by comparing the evidence for each change of the rig."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from geotde_ros.calibration.adjustment import adjust, occam_factor, total_cost
from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.calibration.groups import late_groups, split_at_gap
from geotde_ros.calibration.misfit import ENOUGH_PLACES, Misfit, as_drawn, misfit_of
from geotde_ros.calibration.order import OrderSearch
from geotde_ros.calibration.places import Places, merged_places
from geotde_ros.calibration.rig import (
    ON_A_BODY,
    Rig,
    diffraction_basis,
    offset_basis,
    shape_basis,
    stretch_basis,
)
from geotde_ros.calibration.sources import SourceModel
from geotde_ros.geometry.array import MicArray
from geotde_ros.support.types import Floats, Indices

_GAIN, _LEFT = 15.0, 0.65  # a cause lowers the cost by at least so much, and to at most this share
_LEFT_OF_A_FIT = 0.25  # that share, if few arrivals were off to begin with
_ASTRAY = 0.4  # share of the arrivals across a room, which is more than echoes lead astray
_CLOSE = 4.0  # difference of costs within which two causes cannot be told apart
_BENT, _MOST_BENT = 0.15, 0.02  # of the aperture, and m: root-mean-square errors on real boards
_MANY_PLACES = 8
_AIR = 0.015  # standard deviation of the speed of sound, as a share
_SHORT = 0.75  # of the usual delays
_TINY = 0.42  # likewise; over a flat array, an elevation of 69°
_CENTRAL = 0.05  # likewise; among the microphones, a source within some centimetres of their centre
_SMALLEST = 0.005  # m across; an array that seems smaller has no delays at all


@dataclass(frozen=True)
class Cause:
    kind: str
    """One of "channels", "order", "scale", "drift", "delays", "positions" and "both" (of the last
    two)."""
    rig: Rig
    """What explains the arrivals. For "scale", its stretch is the whole factor."""
    cost: float = 0.0
    """-2 log of the evidence for it."""
    orders: Indices = field(default_factory=lambda: np.zeros((0, 0), int))
    doubtful: bool = False
    """Whether the places are too few to be sure of its details."""


class Diagnosis:
    """What could be behind `arrivals`, if they do not fit `array`."""

    def __init__(self, arrivals: Arrivals, array: MicArray, half_space: tuple[float, ...]) -> None:
        self._arrivals, self._array = arrivals, array
        self.drawn, self.places = Rig.drawn(array), merged_places(arrivals, array)
        self.model = SourceModel(self.drawn.positions, half_space)
        self._spread = min(0.08 * self.model.aperture, 0.15)  # m by which a drawing may be off
        self.distinct = self.places.count_distinct(self.model.aperture)
        """How many of the places are well apart."""
        self.enough = self.distinct >= ENOUGH_PLACES - self.model.line
        """Whether those can be judged by. To a line, places before and behind it are one."""

    @cached_property
    def misfit(self) -> Misfit:
        return as_drawn(self.model, self.places, self.drawn)

    @cached_property
    def gross(self) -> bool:
        """Whether there is more of a misfit than a housing causes by bending the sound."""
        if self.misfit.fits or self.model.spread:
            return not self.misfit.fits and self.misfit.share > _ASTRAY
        share = OrderSearch(self.model, self.places, self.drawn).misfit(np.arange(len(self.drawn)))
        short = self.size() < _SHORT and not self.model.flat  # a housing only lengthens delays
        return short or share > min(_BENT, _MOST_BENT / self.model.aperture)

    def likeliest(self) -> list[Cause]:
        """Return the causes that explain the arrivals equally well; none if none does."""
        if late := self._far_apart():
            return _ranked(self._drifts())[:1] or [late]
        if not (self.gross or self.enough):
            return []
        if self.misfit.fits and self._cost_as_drawn < _GAIN:
            return []
        order = None if self.misfit.fits else self._order()
        tried = [order if order and not order.doubtful else None, self._scale()]
        if self.enough or len(self.places) >= ENOUGH_PLACES:
            tried += self._drifts()
            for body in {False, self.misfit.fit.rig.diffraction > 0}:
                tried += [self._delays(body), *self._positions(body)]
        causes = _ranked(tried)
        if causes and (order is None or causes[0].kind not in ("positions", "both")):
            others = (x for x in causes if x.kind != causes[0].kind)
            return [causes[0], *(x for x in others if x.cost < causes[0].cost + _CLOSE)][:2]
        # With two faults at once nothing explains everything, but a gross one still shows.
        return _ranked([order or self._off_scale()]) if self.gross else []

    def is_mendable(self) -> bool:
        """Return whether other positions and delays would explain the misfit. It takes one fit."""
        return self._both(body=False) is not None

    def too_short(self) -> Cause | None:
        """Return the scale if the delays are tiny, which would fit sources overhead or central."""
        size, model = self.size(), self.model
        if size >= _TINY:
            return None
        places = merged_places(self._arrivals, self._array, size)
        several = places.count_distinct(max(size * model.aperture, 0.02)) >= ENOUGH_PLACES
        scale = self._scale(surely=True)
        if model.spread:
            tiny = size < _CENTRAL or (several and scale and size < _TINY / 2)
        else:
            tiny = several and not model.line
        return scale or Cause("scale", self.drawn.changed(stretch=size)) if tiny else None

    def size(self) -> float:
        """Return about how many times as long the delays are as the geometry's."""
        heard = self.places.centred_paths(self.drawn.offsets)
        usual = np.median(np.ptp(Rig.of(self.drawn.positions).paths(self.model.grid), axis=1))
        return float(np.median(np.ma.ptp(heard, axis=1).filled(0)) / usual)

    @cached_property
    def _cost_as_drawn(self) -> float:
        return total_cost(self.model, self.places, self.misfit.fit)

    @cached_property
    def _level(self) -> SourceModel:
        """The model for fitting: a flat array shows some faults only as uneven elevations."""
        level = self.model.is_surrounded(self.misfit.fit.sources)
        return SourceModel(self.drawn.positions, self.model.half_space, level=level)

    def _explains(self, cost: float, size: float) -> bool:
        """Return whether a change of `size` metres that leaves this cost is more than chance."""
        tolerance, before = self.model.tolerance, self._cost_as_drawn
        # Echoes feign small faults, and at few places larger ones.
        least = 2.5 * tolerance if self.distinct >= _MANY_PLACES else max(4 * tolerance, 0.012)
        left = _LEFT_OF_A_FIT if self.misfit.fits else _LEFT
        return size > least and cost < min(before - _GAIN * (not self.gross), left * before)

    def _scale(self, *, surely: bool = False) -> Cause | None:
        factor = self.size()
        if factor * self.model.aperture < _SMALLEST:
            return None
        positions, places = factor * self.drawn.positions, self.places
        if factor < 0.5:  # in so large an array, places that are far apart were merged
            places = merged_places(self._arrivals, self._array, factor)
        # On a flat array any larger scale would fit, with all talkers nearly overhead.
        model = SourceModel(positions, self.model.half_space, level=True)
        start, basis = self.drawn.changed(positions=positions), stretch_basis(len(positions), 0.3)
        fit = adjust(model, places, start, basis, model.tolerance)
        rig = self.drawn.changed(stretch=factor * fit.rig.stretch)
        plain = SourceModel(fit.rig.stretch * positions, model.half_space)
        left = as_drawn(plain, places, start.changed(positions=plain.positions))
        if not left.fits or abs(rig.stretch - 1) < 0.03:
            return None
        weight, size = len(self.places) / len(places), 2 * abs(rig.stretch - 1) * model.aperture
        # As drawn, the air took the blame for as much of this as it may.
        air = self.misfit.fit.rig
        saved = 0 if air.diffraction > 0.3 else ((air.stretch - 1) / _AIR) ** 2
        if not (
            surely or self._explains(weight * total_cost(plain, places, left.fit) - saved, size)
        ):
            return None
        cost = weight * total_cost(model if self._level.level else plain, places, fit)
        return Cause("scale", rig, cost + occam_factor(model, places, fit, basis))

    def _order(self) -> Cause | None:
        orders = OrderSearch(self.model, self.places, self.drawn).best(np.arange(len(self.drawn)))
        if not len(orders):
            return None
        places = self.places.channels(orders[0])
        left = as_drawn(self.model, places, self.drawn)
        cost = total_cost(self.model, places, left.fit)
        if not (self.gross or self._explains(cost, self.model.aperture)):
            return None
        cost = total_cost(self._level, places, left.fit) + len(self.drawn)
        return Cause("order", self.drawn, cost, orders, doubtful=not left.fits)

    def _delays(self, body: bool) -> Cause | None:
        """Try a delay for each channel, and one for a group of them."""
        drawn, late = self.drawn, self.places.usual_paths(self.drawn.offsets)
        basis = offset_basis(len(drawn), max(self.model.aperture / 4, 0.3 * np.ptp(late), 0.02))
        starts = [drawn, drawn.changed(offsets=drawn.offsets + late)]
        rig, free = self._fitted("delays", starts, basis, body)
        groups = []
        for offsets in late_groups(self._level, rig.offsets - drawn.offsets):
            step = Rig.of(0 * drawn.positions, 0.5 * offsets, stretch=0).vector[:, None]
            start = drawn.changed(offsets=drawn.offsets + offsets)
            groups.append(self._fitted("delays", [start], step, body, len(drawn))[1])
        if not (ranked := _ranked([free, *groups])):
            return None
        best, *rest = ranked
        tied = any(each is not free and each.cost < best.cost + _CLOSE for each in rest)
        unsure = self.model.flat and not self._level.level and (tied or best is free)
        return replace(best, doubtful=best.doubtful or unsure)

    def _drifts(self) -> list[Cause | None]:
        """Try one group of channels on a clock of its own: the late ones, or those that slide."""
        places, drawn, aperture = self.places, self.drawn, self.model.aperture
        if len(places) < ENOUGH_PLACES:
            return []
        paths, duration = places.centred_paths(drawn.offsets), max(np.ptp(places.times), 1.0)
        middle, causes = np.median(places.times), []
        for values in (places.usual_paths(drawn.offsets), _trend(paths, places.times)):
            group = split_at_gap(values)[0]
            apart = (paths[:, group].mean(1) - paths[:, ~group].mean(1))[:, None]
            late, slope = np.ma.median(apart, 0).filled(0)[0], _trend(apart, places.times)[0]
            starts = [
                drawn.changed(offsets=drawn.offsets + group * (late - x * middle), drifts=group * x)
                for x in (0.0, slope)
            ]
            changes = [(aperture, 0), (-aperture * middle / duration, aperture / duration)]
            basis = [
                Rig.of(0 * drawn.positions, a * group, b * group, 0).vector for a, b in changes
            ]
            causes.append(self._fitted("drift", starts, np.transpose(basis), False, len(drawn))[1])
        return causes

    def _positions(self, body: bool) -> Iterator[Cause | None]:
        """Try the microphone that fits worst, all of them, and all with their delays."""
        drawn, count = self.drawn, len(self.drawn)
        if count < 3:
            return
        worst = self.model.scaled(self.places, self.misfit.fit.residuals).sum(0).argmax()
        one = 2 * self._spread * np.eye(len(drawn.vector))[:, 3 * worst : 3 * worst + 3]
        yield self._fitted("positions", [drawn], one, body, 2 * np.log(count))[1]
        yield self._fitted("positions", [drawn], shape_basis(drawn.positions, self._spread), body)[
            1
        ]
        yield self._both(body)

    def _both(self, body: bool) -> Cause | None:
        bases = shape_basis(self.drawn.positions, self._spread), offset_basis(len(self.drawn), 0.02)
        return self._fitted("both", [self.drawn], np.hstack(bases), body)[1]

    def _fitted(
        self, kind: str, starts: list[Rig], basis: Floats, body: bool, price: float = 0.0
    ) -> tuple[Rig, Cause | None]:
        """Return the best change along `basis`, and that as a cause if it explains the arrivals.

        `price` is the cost of having picked this change from many like it.
        """
        model, places, count = self._level, self.places, len(self.drawn)
        doubtful = bool(model.redundancy(places).sum() < 2 * basis.shape[1])
        basis = np.hstack([basis, stretch_basis(count, 0.03)])
        if body:
            basis = np.hstack([basis, diffraction_basis(count, ON_A_BODY[1])])
            starts = [each.changed(diffraction=ON_A_BODY[0]) for each in starts]
        fits = [adjust(model, places, each, basis, model.tolerance) for each in starts]
        fit = min(fits, key=lambda each: total_cost(model, places, each))
        change = Rig(fit.rig.vector - self.drawn.vector)
        size = max(2 * np.linalg.norm(change.positions, axis=1).max(), np.ptp(change.offsets))
        if kind == "drift":
            size = np.ptp(change.drifts) * np.ptp(places.times) / 2 * (not doubtful)
        left = misfit_of(model, places, fit)
        if not (left.fits and self._explains(total_cost(self.model, places, fit), size)):
            return fit.rig, None
        cost = total_cost(model, places, fit) + occam_factor(model, places, fit, basis) + price
        return fit.rig, Cause(kind, fit.rig, cost, doubtful=doubtful)

    def _far_apart(self) -> Cause | None:
        """Return the delays of channels that are later than any geometry could make them."""
        late = self.places.usual_paths(self.drawn.offsets)
        if np.diff(np.sort(late)).max() < max(2 * self.model.aperture, 1.0):
            return None
        return Cause("delays", self.drawn.changed(offsets=self.drawn.offsets + late))

    def _off_scale(self) -> Cause | None:
        factor = self.size()
        limit = 3.0 if self.model.spread else 1.9  # `size` depends on where the sources are
        if 1 / limit < factor < limit or (factor < 1 and self.model.flat):
            return None
        return Cause("scale", self.drawn.changed(stretch=factor), doubtful=True)


def _ranked(causes: Iterable[Cause | None]) -> list[Cause]:
    return sorted(filter(None, causes), key=lambda each: each.cost)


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
