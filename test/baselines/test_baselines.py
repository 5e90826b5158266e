import numpy as np
import pytest
from truth import (
    BOARD,
    CUBE,
    ODD,
    RATE,
    SOURCE,
    TETRA,
    angle,
    at_microphones,
    noise,
    true_delays,
    voice,
)

from geotde_ros import Localizer, MicArray
from geotde_ros.baselines import grids
from geotde_ros.baselines.branch_and_bound import PaperSearch
from geotde_ros.baselines.constraints import Constraints
from geotde_ros.baselines.criterion import PlainCriterion
from geotde_ros.baselines.multilateration import Multilateration
from geotde_ros.settings import METHODS

ORIGIN = np.array([1.9, 2.1, 1.9])
# Where the delays lie well inside the feasible set, as a method needs that only then applies L.
CLEAN = np.array([0.55, 0.3, 0.25])


def low_voice(seed=0):
    spectrum = np.fft.rfft(voice(0.1, seed))
    return np.fft.irfft(spectrum * (np.arange(len(spectrum)) < 120))


def assert_derivatives(value, derivatives, points, step):
    gradient, hessian = derivatives(points)
    shifts = step * np.eye(points.shape[1])
    slopes = np.stack(
        [(value(points + each) - value(points - each)) / (2 * step) for each in shifts], 1
    )
    bends = np.stack(
        [(derivatives(points + s)[0] - derivatives(points - s)[0]) / (2 * step) for s in shifts], 1
    )
    np.testing.assert_allclose(gradient, slopes, atol=1e-5 * np.abs(slopes).max())
    np.testing.assert_allclose(hessian, bends, atol=1e-4 * np.abs(bends).max())


@pytest.mark.parametrize("microphones", [TETRA, ODD], ids=len)
def test_the_derivatives_agree_with_finite_differences(microphones):
    rng, array = np.random.default_rng(0), MicArray(microphones + ORIGIN)
    paths = rng.uniform(-0.1, 0.1, (20, len(microphones) - 1))
    criterion = PlainCriterion(array, RATE, at_microphones(voice(0.1), microphones, SOURCE, snr=5))
    assert_derivatives(criterion.cost, criterion.derivatives, paths, 1e-7)
    constraints = Constraints(array, RATE)
    assert_derivatives(constraints.discriminant, constraints.derivatives, paths, 1e-6)
    lags = rng.uniform(-0.1, 0.1, len(criterion.first))
    problem = Multilateration(microphones, lags, 1.7)
    assert_derivatives(problem.value, problem.derivatives, rng.normal(size=(20, 3)), 1e-5)


def test_the_criterion_is_the_determinant_of_the_aligned_signals_correlations():
    frame, shifts = np.random.default_rng(0).normal(size=(1600, 4)), [0, 3, -2, 5]
    frame += np.stack([np.roll(noise(0.1, 4), each) for each in shifts], 1)
    aligned = [np.roll(channel, -shift) for channel, shift in zip(frame.T, shifts, strict=True)]
    cost = PlainCriterion(MicArray(TETRA), RATE, frame).cost(np.array(shifts[1:]) * 343 / RATE)
    assert cost == pytest.approx(np.linalg.det(np.corrcoef(aligned)), rel=0.02)


def test_the_grids_have_the_papers_sizes():
    constraints = Constraints(MicArray(TETRA), RATE)
    unconstrained, constrained = grids.dense_grids(constraints)
    assert len(unconstrained) == pytest.approx(456, rel=0.06)
    assert len(constrained) == pytest.approx(352, rel=0.06)
    criterion = PlainCriterion(MicArray(TETRA), RATE, at_microphones(noise(0.1), TETRA, SOURCE))
    assert len(np.unique(grids.sparse_grid(criterion, constraints), axis=0)) == 27


def test_the_papers_search_matches_exhaustive_search():
    constraints = Constraints(MicArray(TETRA), RATE)
    axis = np.linspace(-0.22, 0.22, 50)
    grid = np.stack(np.meshgrid(axis, axis, axis), -1).reshape(-1, 3)
    criterion = PlainCriterion(
        MicArray(TETRA), RATE, at_microphones(low_voice(), TETRA, CLEAN, snr=5)
    )
    paths, capped = PaperSearch(constraints).search(criterion)
    assert not capped
    assert criterion.cost(paths) <= 1.01 * criterion.cost(grid[constraints.feasible(grid)]).min()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_a_clean_source(method):
    finder = Localizer(MicArray(TETRA + ORIGIN), RATE, method=method)
    frame = at_microphones(low_voice(), TETRA, CLEAN, snr=25)
    for estimate in [finder.locate(frame), *finder.push(frame)]:
        assert estimate.inlier
        assert angle(estimate.direction, CLEAN) < (15 if method == "dm" else 5)


@pytest.mark.parametrize("method", METHODS[1:])
def test_every_method_takes_five_microphones(method):
    microphones = ODD[:5] - ODD[:5].mean(0)
    frame = at_microphones(low_voice(), microphones, CLEAN, snr=25)
    estimate = Localizer(MicArray(microphones), RATE, method=method).locate(frame)
    assert angle(estimate.direction, CLEAN) < (15 if method == "dm" else 5)


@pytest.mark.parametrize("method", METHODS[1:])
def test_no_source_is_no_inlier_and_no_exception(method):
    finder = Localizer(MicArray(TETRA), RATE, method=method)
    impossible = np.stack([np.roll(noise(0.1), each) for each in (0, -14, 15, 40)], 1)
    hiss = np.random.default_rng(0).normal(size=(1600, 4))
    for frame in (impossible, hiss, 0 * hiss, hiss * [1, 0, 1, 1]):
        estimate = finder.locate(frame)
        assert not estimate.inlier
        assert np.isfinite([*estimate.position, *estimate.delays, estimate.cost]).all()


def test_pairwise_peaks_are_the_true_delays():
    estimate = Localizer(MicArray(TETRA), RATE, method="pi").locate(
        at_microphones(noise(0.1), TETRA, CLEAN)
    )
    np.testing.assert_allclose(estimate.delays, true_delays(TETRA, CLEAN), atol=0.05 / RATE)


def test_arrays_that_a_method_cannot_use_are_refused():
    with pytest.raises(ValueError, match="too large for bnb-paper"):
        Localizer(MicArray(CUBE), RATE, method="bnb-paper")
    with pytest.raises(ValueError, match="non-coplanar"):
        Localizer(MicArray(BOARD), RATE, method="d-lb")
