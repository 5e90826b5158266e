"""Fits a rig and its sources together: a bundle adjustment, by reweighted Gauss-Newton steps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.calibration.places import Places
from geotde_ros.calibration.rig import Rig
from geotde_ros.calibration.sources import SourceModel, robust_weights
from geotde_ros.support.types import Floats

_STEPS = 4  # at each width of the loss
_LAST_STEPS = 12


@dataclass(frozen=True)
class Fit:
    rig: Rig
    sources: Floats
    """(K, 3) metres."""
    residuals: Floats
    """(K, M) metres."""
    coordinates: Floats
    """How far the rig is from its start along each column of the basis, in standard deviations."""
    width: float
    """Metres that were added to every arrival's error."""


def locate(model: SourceModel, places: Places, rig: Rig, width: float) -> Fit:
    """Fit the sources alone."""
    return Fit(rig, *model.search(places, rig, width), np.zeros(0), width)


def adjust(
    model: SourceModel, places: Places, start: Rig, basis: Floats, narrowest: float = 0.0
) -> Fit:
    """Change `start` along the columns of `basis`, which are also its Gaussian prior.

    A robust loss has many local minima, so it begins wide and is narrowed step by step, until it
    is about as wide as the residuals or as `narrowest`.
    """
    widths = [each for each in model.widths() if each > narrowest] + [narrowest]
    fit = replace(locate(model, places, start, widths[0]), coordinates=np.zeros(basis.shape[1]))
    for width in widths:
        fit = replace(fit, width=width)
        typical = np.median(model.scaled(places, fit.residuals)[places.heard])
        fit = _descend(model, places, basis, fit, _STEPS)
        if width < min(typical, widths[0]):
            break
    return _descend(model, places, basis, fit, _LAST_STEPS)


def readjust(model: SourceModel, places: Places, start: Rig, basis: Floats, near: Fit) -> Fit:
    """As `adjust`, from a fit that is `near` the answer."""
    coordinates = np.linalg.lstsq(basis, near.rig.vector - start.vector, rcond=None)[0]
    fit = replace(near, rig=Rig(start.vector + basis @ coordinates), coordinates=coordinates)
    return _descend(model, places, basis, fit, _LAST_STEPS)


def information(model: SourceModel, places: Places, fit: Fit, basis: Floats) -> Floats:
    """Return the (N, N) information on the basis that the data give, whatever the sources are."""
    lifted = fit if model.level else replace(fit, sources=model.off_the_plane(fit.rig, fit.sources))
    return _normal_equations(model, places, lifted, basis, 1e-4)[0]


def occam_factor(model: SourceModel, places: Places, fit: Fit, basis: Floats) -> float:
    """Return what the freedom of `basis` adds to -2 log of the evidence, by Laplace's method."""
    matrix = _normal_equations(model, places, fit, basis, model.DAMPING)[0]
    return float(np.linalg.slogdet(matrix + np.eye(len(matrix)))[1])


def total_cost(model: SourceModel, places: Places, fit: Fit) -> float:
    costs = model.costs(fit.sources, fit.residuals, model.deviations(places, fit.width))
    return float(costs.sum() + fit.coordinates @ fit.coordinates)


def _descend(model: SourceModel, places: Places, basis: Floats, fit: Fit, steps: int) -> Fit:
    def moved(step: Floats) -> tuple[Fit, float]:
        rig = Rig(fit.rig.vector + basis @ step)
        sources, residuals = model.improve(places, rig, fit.sources, fit.width, 2)
        tried = Fit(rig, sources, residuals, fit.coordinates + step, fit.width)
        return tried, total_cost(model, places, tried)

    fit, cost = moved(np.zeros(basis.shape[1]))
    for _ in range(steps if basis.shape[1] else 0):
        matrix, gradient = _normal_equations(model, places, fit, basis, model.DAMPING)
        step = np.linalg.solve(matrix + np.eye(len(matrix)), gradient - fit.coordinates)
        for share in (1.0, 0.3, 0.1):
            tried, lower = moved(share * step)
            if lower < cost:
                break
        else:
            break
        fit, cost, gain = tried, lower, cost - lower
        if gain < 0.1:
            break
    return fit


def _normal_equations(
    model: SourceModel, places: Places, fit: Fit, basis: Floats, damping: float
) -> tuple[Floats, Floats]:
    """Return their matrix and gradient, with the sources eliminated (the Schur complement)."""
    weights = robust_weights(fit.residuals, model.deviations(places, fit.width))
    local, matrices, gradients = model.normal_equations(
        fit.rig, fit.sources, fit.residuals, weights, damping
    )
    slopes = fit.rig.slopes(fit.sources, places.times, basis)
    weighted = slopes * weights[..., None]
    coupling = local.swapaxes(1, 2) @ weighted
    eliminated = _stacked(np.linalg.solve(matrices, coupling))
    matrix = _stacked(slopes).T @ _stacked(weighted) - _stacked(coupling).T @ eliminated
    return matrix, fit.residuals.ravel() @ _stacked(weighted) - gradients.ravel() @ eliminated


def _stacked(matrices: Floats) -> Floats:
    return matrices.reshape(len(matrices) * matrices.shape[1], matrices.shape[2])
