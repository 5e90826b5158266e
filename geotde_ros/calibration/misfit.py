"""Judges whether arrivals fit a rig as it is drawn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geotde_ros.calibration.adjustment import Fit, adjust, locate, total_cost
from geotde_ros.calibration.places import Places
from geotde_ros.calibration.rig import ON_A_BODY, Rig, diffraction_basis, stretch_basis
from geotde_ros.calibration.sources import SourceModel

ENOUGH_PLACES = 3
_STRAY, _ECHOES = 0.12, 0.25  # shares of the arrivals that may be off; the second across a room
_SPEED = 0.05, 0.03  # by how much the air and echoes may stretch the delays; likewise
_PRICE = 3.0  # by which either must lower the cost
_MOST_PIECES = 3  # that one place counts for


@dataclass(frozen=True)
class Misfit:
    fit: Fit
    share: float
    """Of the arrivals: those that are off by more than the tolerance and their own noise."""
    size: float
    """Metres by which those are off, in the median."""
    fits: bool


def misfit_of(model: SourceModel, places: Places, fit: Fit) -> Misfit:
    sizes = model.scaled(places, fit.residuals)
    off = sizes > np.hypot(model.tolerance, 3 * places.errors)
    weights = np.minimum(places.pieces, _MOST_PIECES)[:, None] * places.heard
    share = float((weights * off).sum() / weights.sum())
    # One microphone in many is a small share, but it is off at place after place.
    always = (off.sum(0) >= ENOUGH_PLACES) & ((weights * off).sum(0) > 0.6 * weights.sum(0))
    fits = share <= (_ECHOES if model.spread else _STRAY) and not always.any()
    return Misfit(fit, share, float(np.median(sizes[off])) if off.any() else 0.0, fits)


def as_drawn(model: SourceModel, places: Places, drawn: Rig, enough: float = 0.0) -> Misfit:
    """Return the misfit that is left after what no one is to blame for: the air, and a body.

    Those are not tried once the share of arrivals that are off is low `enough`.
    """
    count, slack = len(drawn), _SPEED[model.spread]
    best = locate(model, places, drawn, model.tolerance)
    starts = [(drawn, stretch_basis(count, slack))]
    if not (model.spread or model.line) or count == 2:
        basis = np.hstack([starts[0][1], diffraction_basis(count, ON_A_BODY[1])])
        starts.append((drawn.changed(diffraction=ON_A_BODY[0]), basis))
    for start, basis in starts:
        if misfit_of(model, places, best).share <= enough:
            break
        rig = adjust(model, places, start, basis, model.tolerance).rig
        rig = rig.changed(
            stretch=np.clip(rig.stretch, 1 - slack, 1 + slack),
            diffraction=np.clip(rig.diffraction, 0, ON_A_BODY[0] + 2 * ON_A_BODY[1]),
        )
        fit = locate(model, places, rig, model.tolerance)
        if total_cost(model, places, fit) + _PRICE < total_cost(model, places, best):
            best = fit
    return misfit_of(model, places, best)
