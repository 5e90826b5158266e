"""Chooses what to change in a rig: only what the data determine, and what helps on other places."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.calibration.adjustment import Fit, adjust, information, locate, readjust
from geotde_ros.calibration.groups import late_groups
from geotde_ros.calibration.places import Places
from geotde_ros.calibration.rig import (
    ON_A_BODY,
    Rig,
    diffraction_basis,
    no_basis,
    offset_basis,
    shape_basis,
    stretch_basis,
)
from geotde_ros.calibration.sources import SourceModel
from geotde_ros.support.types import Floats

FEWEST_PLACES = 4
_FOLDS = 5
_DETERMINED = 3.0  # times the prior's information: the data at least halve the uncertainty
_GAIN = 0.4  # in the mean logarithm of the squared error
_PRICES = {"delays": 0.12, "positions": 0.12, "body": 0.2, "level": 0.25}  # likewise
_SURE = 2.5  # standard errors of that mean
_LEAST_BODY = 0.1  # diffraction; a body larger than the array gives well over 1
_WHOLE = 0.25  # samples from a whole number, within which a channel's delay may be that number


@dataclass(frozen=True)
class Candidate:
    """A way to change the rig, fitted."""

    parts: frozenset[str]
    """Of "speed", "body", "delays", "positions", "level" and "whole samples"."""
    model: SourceModel
    start: Rig
    basis: Floats
    """The changes that the data determine."""
    undetermined: int
    """How many others there are."""
    fit: Fit
    errors: Floats
    """(K,) metres: the root-mean-square error at each place, while it is left out of the fit."""

    def deviations(self, places: Places) -> Rig:
        """Return the standard deviation of each fitted value."""
        matrix = information(self.model, places, self.fit, self.basis)
        covariance = np.linalg.inv(matrix + np.eye(len(matrix)))
        return Rig(np.sqrt(((self.basis @ covariance) * self.basis).sum(1)))


def place_errors(model: SourceModel, places: Places, rig: Rig) -> Floats:
    """Return the (K,) root-mean-square errors in metres of the arrivals from each place."""
    fit = locate(model, places, rig, model.tolerance)
    # An echo that was taken for the direct sound is no more wrong for being far off.
    sizes = np.minimum(model.scaled(places, fit.residuals), 10 * model.tolerance)
    return np.asarray(np.sqrt((sizes**2).sum(1) / places.heard.sum(1)))


class Selection:
    """Tries ever freer changes of `drawn`. With `scale`, its size is fitted and not the speed.

    `sample` is the length of path of one sample.
    """

    def __init__(
        self, model: SourceModel, places: Places, drawn: Rig, sample: float, *, scale: bool = False
    ) -> None:
        self._model, self._places, self._drawn, self._scale = model, places, drawn, scale
        self._noise = np.hypot(places.noise, model.floor)
        # A channel that is later than sound can explain would be an outlier at every place.
        late = places.usual_paths(drawn.offsets)
        self._late = late * (np.ptp(late) > 1.2 * model.aperture)
        errors, fit = (
            place_errors(self._model, places, drawn),
            locate(model, places, drawn, model.tolerance),
        )
        self.given = Candidate(frozenset(), model, drawn, no_basis(drawn), 0, fit, errors)
        # The misfit tells how far the microphones may be from the drawing.
        share = np.clip(1.5 * np.median(errors) / model.aperture, 0.03, 0.1)
        self._spread = min(float(share) * model.aperture, 0.12)
        self.freest = self.best = self.given
        """The fit of positions and delays together, and the one that is worth keeping."""
        if len(places) >= FEWEST_PLACES:
            self._choose(sample)

    def _choose(self, sample: float) -> None:
        unchanged = self.given
        for parts in self._ladder():
            tried = self._fitted(frozenset(parts), self._drawn)
            if parts - {"speed"} == {"positions", "delays"}:
                self.freest = tried
            if "body" in parts and tried.fit.rig.diffraction < _LEAST_BODY:
                continue
            # What does not help where it was fitted will not help elsewhere.
            if self._score(tried) < self._score(self.best) and self._helps(tried, unchanged):
                tried = self._validated(tried)
                if self._score(tried) < self._score(self.best) and self._helps(tried, unchanged):
                    self.best = tried
                    unchanged = unchanged if parts & {"positions", "delays"} else tried
        if "delays" in self.best.parts:
            self._round_delays(sample)

    def _round_delays(self, sample: float) -> None:
        """Prefer delays of whole samples, which is how converters slip, if they do as well."""
        best, drawn = self.best, self._drawn
        late, tried = best.fit.rig.offsets - drawn.offsets, []
        unsure = self._model.flat and "level" not in best.parts
        for samples in np.array(late_groups(self._model, late) if unsure else [late]) / sample:
            samples = samples - np.angle(np.exp(2j * np.pi * samples).sum()) / (2 * np.pi)
            if np.abs(samples - samples.round()).max() < _WHOLE:
                start = drawn.changed(offsets=drawn.offsets + samples.round() * sample)
                tried.append(self._validated(self._fitted(best.parts - {"delays"}, start)))
        alike = [each for each in tried if self._gains(each, best).mean() > -_PRICES["delays"]]
        # If positions are free too, they make up for the wrong group's delays.
        if len(alike) == 1 and not (unsure and "positions" in best.parts):
            self.best = replace(alike[0], parts=best.parts | {"whole samples"})

    def _ladder(self) -> Iterator[set[str]]:
        speed = set() if self._model.flat else {"speed"}
        bodies = [set()] if self._model.spread or self._model.line else [set(), {"body"}]
        for parts in (set(), {"delays"}, {"positions"}, {"positions", "delays"}):
            yield from (parts | body | speed for body in bodies if parts | body | speed)
        if self._model.is_surrounded(self.best.fit.sources):
            yield {"level", "delays"}
            yield {"level", "positions", "speed"}
            yield {"level", "delays", "positions", "speed"}

    def _fitted(self, parts: frozenset[str], start: Rig) -> Candidate:
        model, count = self._model, len(start)
        if "level" in parts:
            model = SourceModel(model.positions, model.half_space, level=True)
        bases = [no_basis(start)]
        if "positions" in parts:
            bases.append(
                shape_basis(start.positions, self._spread, model.side if model.flat else None)
            )
        if "delays" in parts:
            bases.append(offset_basis(count, max(0.02, 0.3 * np.ptp(self._late))))
            start = start.changed(offsets=start.offsets + self._late)
        if "speed" in parts and self._scale:
            bases.append(Rig.of(0.1 * start.positions, stretch=0).vector[:, None])
        elif "speed" in parts:
            bases.append(stretch_basis(count, 0.1))
        if "body" in parts:
            bases.append(diffraction_basis(count, ON_A_BODY[1]))
            start = start.changed(diffraction=ON_A_BODY[0])
        basis = np.hstack(bases)
        fit = adjust(model, self._places, start, basis)
        values, vectors = np.linalg.eigh(information(model, self._places, fit, basis))
        basis = basis @ vectors[:, values > _DETERMINED]
        fit = readjust(model, self._places, start, basis, fit)
        errors = place_errors(self._model, self._places, fit.rig)
        return Candidate(parts, model, start, basis, len(values) - basis.shape[1], fit, errors)

    def _validated(self, candidate: Candidate) -> Candidate:
        fit, errors = candidate.fit, candidate.errors.copy()
        folds = np.arange(len(errors)) % _FOLDS
        for out in (folds == each for each in np.unique(folds)):
            near = replace(fit, sources=fit.sources[~out], residuals=fit.residuals[~out])
            rest = self._places.rows(~out)
            rig = readjust(candidate.model, rest, candidate.start, candidate.basis, near).rig
            errors[out] = place_errors(self._model, self._places.rows(out), rig)
        return replace(candidate, errors=errors)

    def _gains(self, candidate: Candidate, other: Candidate) -> Floats:
        before, after = (np.hypot(each.errors, self._noise) for each in (other, candidate))
        return 2 * np.log(before / after)

    def _helps(self, candidate: Candidate, other: Candidate) -> bool:
        """Return whether it does much better than the `other`, and surely so."""
        gains = self._gains(candidate, other)
        # A change that leaves a large error may only be standing in for the true fault.
        least = _GAIN * (2 if np.median(candidate.errors) > 3 * self._model.tolerance else 1)
        return bool(gains.mean() > max(least, _SURE * gains.std(ddof=1) / np.sqrt(len(gains))))

    def _score(self, candidate: Candidate) -> float:
        """Return its error, with a price on each kind of change."""
        price = sum(_PRICES.get(each, 0) for each in candidate.parts)
        return float(price - self._gains(candidate, self.given).mean())
