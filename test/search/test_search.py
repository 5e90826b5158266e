"""Branch and bound against exhaustive search, and its bounds against brute force."""

import numpy as np
import pytest
from truth import CUBE, ODD, RATE, TETRA, at_microphones, voice

from geotde_ros import MicArray
from geotde_ros.geometry.region import Region
from geotde_ros.search import criterion
from geotde_ros.search.branch_and_bound import RIVAL_SHARE, BranchAndBound
from geotde_ros.search.correlations import covering_runs, range_maxima
from geotde_ros.settings import Settings
from geotde_ros.spectra.front_end import FrontEnd
from geotde_ros.spectra.stft import Stft


def searching(microphones):
    """Return a search, and cross-spectra from clean to hopeless, with an echo."""
    array, rng, frames = MicArray(microphones), np.random.default_rng(0), []
    stft = Stft(array, RATE, Settings())
    for seed, snr in enumerate([40, 20, 10, 0, 0, -5, -10, -30]):
        sound, places = voice(0.1, seed), rng.normal(0, 1.5, (2, 3))
        frame = at_microphones(sound, microphones, places[0], snr=snr, seed=seed)
        frame += 0.7 * at_microphones(np.roll(sound, 90), microphones, places[1], snr=99)
        frames.append(FrontEnd(stft).process(frame, keep_steady=True).whole)
    return stft, BranchAndBound(stft, Region(array, Settings())), frames


def determinants(rho, count):
    matrices = np.tile(np.eye(count), (len(rho), 1, 1))
    first, second = np.triu_indices(count, 1)
    matrices[:, first, second] = matrices[:, second, first] = rho * criterion.loading(count)
    return np.linalg.det(matrices)


@pytest.mark.parametrize("microphones", [TETRA, ODD, CUBE], ids=len)
def test_it_finds_the_least_cost_of_all_candidates(microphones):
    _, search, frames = searching(microphones)
    for spectra in frames:
        costs = determinants(
            np.sqrt(search.grid.squares(spectra)[search.cells.lags]), len(microphones)
        )
        found = search.find(spectra, 10**7)
        assert not found.capped
        assert costs[(search.cells.points == found.least).all(1)][0] == pytest.approx(
            costs.min(), abs=1e-9
        )


@pytest.mark.parametrize("microphones", [TETRA, CUBE], ids=len)
def test_no_point_exceeds_the_bound_of_its_cell(microphones):
    _, search, frames = searching(microphones)
    for spectra in frames:
        squares = search.grid.squares(spectra)
        matches, maxima = (
            squares[search.cells.lags].sum(1),
            range_maxima(squares, search.cells.depth),
        )
        for index, level in enumerate(search.cells.levels):
            best = matches.reshape(-1, level.points_a_cell).max(1)
            assert (search.bounds(maxima, index, np.arange(len(best))) >= best * (1 - 1e-5)).all()


def test_the_table_holds_the_correlations_at_the_candidates_own_delays():
    stft, search, [spectra, *_] = searching(TETRA)
    ranges = np.linalg.norm(search.cells.points[::50, None] - TETRA, axis=2)
    lags = (ranges[:, stft.second] - ranges[:, stft.first]) / 343
    turns = np.exp(2j * np.pi * lags[..., None] * stft.frequencies)
    exact = np.maximum((spectra.values * turns).real.sum(2) / spectra.weight, 0)
    table = np.sqrt(search.grid.squares(spectra)[search.cells.lags[::50]])
    steepest = np.abs(spectra.values) @ stft.wavenumbers / spectra.weight
    assert (np.abs(table - exact) <= steepest * search.grid.step / 2).all()


@pytest.mark.parametrize("count", [3, 4, 8, 32])
def test_a_match_below_the_contending_one_has_a_greater_cost(count):
    rng, pairs = np.random.default_rng(count), count * (count - 1) // 2
    rho = np.minimum(
        rng.random((600, pairs)) ** rng.uniform(0, 5, (600, 1)) * rng.uniform(0, 2, (600, 1)), 1
    )
    matches, costs = (rho**2).sum(1), determinants(rho, count)
    for match, cost in zip(matches, costs, strict=True):
        least = criterion.contending_match(match, count)
        assert least >= RIVAL_SHARE * match
        assert (costs[matches < least] > cost - 1e-14).all()


def test_range_maxima_equal_brute_force():
    values = np.random.default_rng(0).random(70)
    low, high = np.triu_indices(70)
    found = range_maxima(values, 7)[covering_runs(low, high, 70)].max(0)
    assert found.tolist() == [values[a : b + 1].max() for a, b in zip(low, high, strict=True)]


def test_a_clear_source_needs_a_small_part_of_the_cells_and_noise_hits_a_cap():
    _, search, frames = searching(ODD)
    budget = len(search.cells.points) // 3
    assert not search.find(frames[0], budget).capped
    assert search.find(frames[-1], 300).capped
