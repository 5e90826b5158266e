"""Scenes in which an inlier must be right, or else not be an inlier."""

import numpy as np
import pytest
from truth import BOARD, RATE, ROOM, TETRA, angle, at_microphones, noise, voice, with_echoes

from geotde_ros import Localizer, MicArray

UP = np.array([0, 0, 1.5])


def inliers(samples, microphones, **settings):
    finder = Localizer(MicArray(microphones), RATE, **settings)
    return [each for each in finder.push(samples) if each.inlier]


def around(rng, distance, rise):
    turn = rng.uniform(0, 2 * np.pi)
    return np.array([distance * np.cos(turn), distance * np.sin(turn), rise])


@pytest.mark.parametrize("board", [BOARD, 1.5 * BOARD[:3]], ids=len)
def test_electrical_bursts_are_no_source_overhead(board):
    rng, time = np.random.default_rng(0), np.arange(6 * RATE) / RATE
    bursts = noise(6) * (time % 0.73 < 0.2)
    samples = np.outer(bursts, rng.uniform(0.9, 1.1, len(board)))
    assert len(inliers(samples + rng.normal(0, 0.05, samples.shape), board)) <= 1


@pytest.mark.parametrize("echoes", [False, True])
def test_a_talker_overhead_is_found(echoes):
    sound = voice(4) * (np.arange(4 * RATE) > RATE)
    samples = with_echoes(sound, BOARD, 0, UP) if echoes else at_microphones(sound, BOARD, UP)
    found = inliers(samples, BOARD)
    assert len(found) >= 15
    assert np.median([angle(each.direction, UP) for each in found]) < 10


_ONE_TONE_IN_EIGHT = pytest.mark.xfail(reason="the limit on steady tones in docs/results.md")


@pytest.mark.parametrize(
    "microphones", [BOARD, pytest.param(TETRA, marks=_ONE_TONE_IN_EIGHT)], ids=["board", "tetra"]
)
def test_a_standing_wave_is_not_taken_for_its_source(microphones):
    rng, wrong = np.random.default_rng(1), 0
    for seed in range(8):
        tone = np.sin(2 * np.pi * rng.integers(400, 2000) * np.arange(2 * RATE) / RATE)
        source = around(rng, 2, 0.5)
        samples = with_echoes(tone, microphones, seed, source)
        found = inliers(samples, microphones, keep_steady_sources=True)
        wrong += sum(angle(each.direction, source) > 30 for each in found)
    assert wrong <= 4  # of 160 frames


def test_a_clap_in_the_first_frame_is_placed_by_a_roughly_measured_room_array():
    rng, since = np.random.default_rng(2), np.arange(RATE // 5) / RATE - 0.03
    drawing, placed = np.vstack([ROOM, ROOM + rng.uniform(-0.5, 0.5, ROOM.shape)]), 0
    finder = Localizer(MicArray(drawing), RATE)
    for seed in range(6):
        clap = noise(0.2, seed) * np.exp(-np.abs(since) / 0.004) * (since > 0)
        source, built = rng.uniform([1, 1, 1], [4, 3, 1.8]), rng.normal(drawing, 0.02)
        finder.reset()
        found = [e for e in finder.push(at_microphones(clap, built, source, snr=45)) if e.inlier]
        assert all(np.linalg.norm(each.position - source) < 0.3 for each in found)
        placed += bool(found)
    assert placed >= 5


def test_a_far_source_is_not_put_at_the_edge_of_the_search():
    rng, pyramid = np.random.default_rng(3), np.vstack([55 * BOARD, [0, 0, 1.2]])
    pyramid -= pyramid.mean(0)
    for seed in range(4):
        source = around(rng, rng.uniform(12, 30), 3)
        found = inliers(at_microphones(voice(0.5, seed), pyramid, source, snr=15), pyramid)
        assert found
        assert all(angle(each.direction, source) < 5 for each in found)
        misses = [np.linalg.norm(each.position - source) for each in found if each.range_known]
        assert max(misses, default=0) < np.linalg.norm(source) / 3


def test_a_chance_peak_among_the_microphones_has_no_range():
    rng, pyramid = np.random.default_rng(3), np.vstack([55 * BOARD, [0, 0, 1.2]])
    pyramid -= pyramid.mean(0)
    finder, ranged = Localizer(MicArray(pyramid), RATE), 0
    for seed in range(40):
        source = around(rng, rng.uniform(12, 30), 3)
        finder.reset()
        found = finder.push(at_microphones(voice(0.3, seed), pyramid, source, snr=-3, seed=seed))
        ranged += sum(e.range_known and np.linalg.norm(e.position) < 6 for e in found)
    assert ranged <= 1  # of 120 frames


def test_the_bearings_of_boards_metres_apart_cross_at_the_talker():
    rng, misses = np.random.default_rng(4), []
    boards = np.vstack([BOARD + each for each in ([2, 0, 0], [-1, 1.7, 0], [-1, -1.7, 0])])
    for seed in range(4):
        source = around(rng, rng.uniform(0.5, 1.5), 0.8)
        found = inliers(with_echoes(voice(1, seed), boards, seed, source), boards)
        misses += [np.linalg.norm(each.position - source) for each in found]
    assert len(misses) >= 15
    assert np.mean(np.less(misses, 0.5)) >= 0.9
