"""One frame at a time, on every kind of array."""

import doctest
import subprocess
import sys

import numpy as np
import pytest
from truth import (
    BALL,
    BOARD,
    CUBE,
    ODD,
    OTHER,
    RATE,
    ROOM,
    SOURCE,
    TETRA,
    angle,
    at_microphones,
    noise,
    true_delays,
    voice,
)

from geotde_ros import Localizer, MicArray, localizer
from geotde_ros.geometry import array
from geotde_ros.geometry.directions import spread_directions
from geotde_ros.simulation.rooms import Room


def locate(microphones, point, sound=None, rate=RATE, snr=30, **settings):
    sound = voice(0.3, rate=rate) if sound is None else sound
    frame = at_microphones(sound, microphones, point, rate=rate, snr=snr)[: rate // 10]
    return Localizer(MicArray(microphones), rate, **settings).locate(frame)


@pytest.mark.parametrize("module", [array, localizer])
def test_the_docstrings_examples_run(module):
    result = doctest.testmod(module)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("microphones", [TETRA, ODD, CUBE, 0.1 * spread_directions(32)], ids=len)
def test_sources_all_around_are_found_well_below_a_sample(microphones):
    origin = np.array([10.0, -4.0, 2.0])
    placed = microphones - microphones.mean(0) + origin
    finder = Localizer(MicArray(placed), RATE)
    for seed, direction in enumerate(spread_directions(24)):
        sound = noise(0.1, seed) if seed % 2 else voice(0.1, seed)
        estimate = finder.locate(at_microphones(sound, placed, origin + 2.5 * direction))
        assert estimate.inlier
        assert angle(estimate.direction, direction) < 1.5
        assert (
            np.abs(estimate.delays - true_delays(placed, origin + 2.5 * direction)).max()
            < 0.15 / RATE
        )
        assert not estimate.range_known
        np.testing.assert_allclose(estimate.position, origin + 1.5 * estimate.direction, atol=1e-9)
        assert estimate.time == 0.05


@pytest.mark.parametrize("rate", [8_000, 11_025, 44_100, 96_000])
def test_any_rate(rate):
    estimate = locate(TETRA, SOURCE, rate=rate)
    assert estimate.inlier
    assert angle(estimate.direction, SOURCE) < 2


@pytest.mark.parametrize("gain", [1e-30, 1e-6, 3e4, 1e30])
def test_the_level_does_not_matter(gain):
    frame, finder = (
        at_microphones(voice(0.1), TETRA, SOURCE, snr=5),
        Localizer(MicArray(TETRA), RATE),
    )
    usual, scaled = finder.locate(frame), finder.locate(gain * (frame + 3) * [1, 0.05, 1, 4])
    assert angle(usual.direction, scaled.direction) < 0.05
    assert scaled.confidence == pytest.approx(usual.confidence, abs=0.01)


def test_locate_keeps_no_state_and_leaves_its_frame_alone():
    finder, frame = Localizer(MicArray(TETRA), RATE), at_microphones(voice(0.1), TETRA, SOURCE)
    copy, first = frame.copy(), finder.locate(frame)
    finder.push(at_microphones(voice(1.0), TETRA, OTHER))
    assert finder.locate(frame).direction.tolist() == first.direction.tolist()
    assert (frame == copy).all()


def test_a_near_source_has_a_range_and_the_position_has_its_delays():
    source = np.array([0.3, -0.25, 0.2])
    estimate = locate(BALL * [1.5, 1, 1.2], source, noise(0.1))
    assert estimate.range_known
    assert np.linalg.norm(estimate.position - source) < 0.02
    np.testing.assert_allclose(
        true_delays(BALL * [1.5, 1, 1.2], estimate.position), estimate.delays, atol=1e-9
    )


def test_two_genuine_solutions_leave_the_range_unknown_on_the_right_side():
    source = 3 * np.array([0.51977, -0.3846, -0.57905])
    assert len(MicArray(3 * TETRA).locate(true_delays(3 * TETRA, source))) == 2
    estimate = locate(3 * TETRA, source, noise(0.1), nominal_range=4.0)
    assert not estimate.range_known
    assert angle(estimate.position, source) < 5
    assert np.linalg.norm(estimate.position) == pytest.approx(4)


@pytest.mark.parametrize(
    "board",
    [BOARD, BOARD[:3] * 2, BOARD * 2 + [[0, 0, 0.003], *[[0, 0, 0]] * 3]],
    ids=["4", "3", "bent"],
)
def test_a_board_looks_up_unless_told_otherwise(board):
    board, below = board - board.mean(0), SOURCE * [1, 1, -1]
    assert angle(locate(board, SOURCE, noise(0.1)).direction, SOURCE) < 3
    assert locate(board, below, noise(0.1)).direction[2] > 0
    assert angle(locate(board, below, noise(0.1), half_space=[0, 0, -1]).direction, below) < 3


def test_an_upright_board_looks_ahead_and_hears_a_talker_straight_in_front():
    estimate = locate(
        2 * BOARD[:, [2, 0, 1]], [2, 0, 0], np.concatenate([np.zeros(400), voice(0.2)])
    )
    assert estimate.inlier
    assert angle(estimate.direction, [1, 0, 0]) < 2


def test_microphones_on_a_rigid_sphere():
    pytest.importorskip("pyroomacoustics")
    head, centre = 0.09 * spread_directions(8), np.full(3, 3.0)
    finder = Localizer(MicArray(head), RATE)
    for direction in spread_directions(8)[:, [1, 2, 0]]:
        responses = Room((6, 6, 6), 0.0, RATE).responses(
            centre + 2 * direction, centre + head, rigid=True
        )
        frame = np.stack([np.convolve(voice(0.15), each)[:2400] for each in responses.T], 1)
        estimate = finder.locate(frame)
        assert estimate.inlier
        assert angle(estimate.direction, direction) < 8
        assert not estimate.range_known


def test_a_source_among_microphones_spread_over_a_room():
    finder = Localizer(MicArray(ROOM), RATE)
    for seed, source in enumerate(
        np.random.default_rng(0).uniform([0.5, 0.5, 0.3], [4.5, 3.5, 2], (6, 3))
    ):
        estimate = finder.locate(at_microphones(noise(0.1, seed), ROOM, source))
        assert estimate.inlier
        assert estimate.range_known
        assert np.linalg.norm(estimate.position - source) < 0.02


def test_a_search_volume_picks_the_source_inside_it():
    inside, louder = np.array([1.8, 2.2, 1.2]), np.array([3.3, 1.7, 1.5])
    sound = at_microphones(noise(0.7), ROOM, inside)
    frames = np.split(sound + 1.3 * at_microphones(noise(0.7, 5), ROOM, louder), 7)
    for volume, source in (([], louder), ([0, 0, 0, 2.5, 4, 2], inside)):
        finder = Localizer(MicArray(ROOM), RATE, search_volume=volume)
        misses = [np.linalg.norm(finder.locate(each).position - source) for each in frames]
        assert np.median(misses) < 0.02
    table = locate(TETRA, SOURCE, search_volume=[-2, -2, 0.5, 2, 2, 0.5])
    assert angle(table.direction, SOURCE) < 3


def test_a_search_volume_finds_a_quieter_source_in_a_single_cut():
    inside, louder = np.array([1.0, 1.0, 1.2]), np.array([4.0, 3.0, 1.5])
    frame = at_microphones(noise(0.1), ROOM, inside)
    frame += 1.3 * at_microphones(noise(0.1, 5), ROOM, louder)
    finder = Localizer(MicArray(ROOM), RATE, search_volume=[0, 0, 0, 2.5, 4, 2])
    assert np.linalg.norm(finder.locate(frame).position - inside) < 0.3


def test_an_excluded_motor_is_no_inlier_and_does_not_hide_a_talker():
    motor = at_microphones(noise(0.3), BALL, [0.1, 0, -0.8])
    both = motor + 0.7 * at_microphones(voice(0.3), BALL, SOURCE)
    free, finder = (
        Localizer(MicArray(BALL), RATE, excluded_directions=c) for c in ([], [0, -90, 40])
    )
    assert angle(free.locate(motor).direction, [0.1, 0, -0.8]) < 3
    assert not finder.locate(motor).inlier
    assert finder.locate(both).inlier
    assert angle(finder.locate(both).direction, SOURCE) < 5


def test_the_band_picks_the_source():
    spectrum, frequencies = np.fft.rfft(noise(0.1)), np.fft.rfftfreq(1600, 1 / RATE)
    low, high = (np.fft.irfft(spectrum * band) for band in (frequencies < 2000, frequencies > 2500))
    frame = at_microphones(low, ODD, SOURCE) + at_microphones(high, ODD, OTHER)
    for band, source in [({"max_frequency": 1800}, SOURCE), ({"min_frequency": 2700}, OTHER)]:
        found = Localizer(MicArray(ODD), RATE, **band).locate(frame)
        assert angle(found.position, source) < 3


def test_the_estimate_says_when_the_cap_was_hit():
    assert not locate(ODD, SOURCE).capped
    assert locate(ODD, SOURCE, snr=-20, max_cells=200).capped


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "music"}, "one of bnb"),
        ({"max_source": 2}, "did you mean max_sources"),
        ({"max_sources": 5}, "1 to 4"),
        ({"max_sources": 1.5}, "whole number"),
        ({"max_sources": 2, "method": "pi"}, "needs bnb"),
        ({"min_frequency": 9000, "max_frequency": 12000}, "half the sample rate"),
        ({"min_frequency": 500, "max_frequency": 400}, "below"),
        ({"half_space": [0, 0, 0]}, "not all zero"),
        ({"excluded_directions": [0, 0]}, "three numbers"),
        ({"search_volume": [1, 1, 1, 0, 0, 0]}, "least x"),
        ({"search_volume": [0, 0, -3, 1, 1, -2], "half_space": [0, 0, 1]}, "outside half_space"),
    ],
)
def test_bad_settings_name_the_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Localizer(MicArray(TETRA), RATE, **settings)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (np.zeros((4, 1600)), "transpose"),
        (np.zeros(1600), "shape"),
        (np.zeros((20, 4)), "too short"),
        (np.full((1600, 4), np.nan), "NaN"),
        (np.zeros((1600, 4), complex), "real numbers"),
    ],
)
def test_a_bad_frame_names_the_cause(frame, cause):
    with pytest.raises(ValueError, match=cause):
        Localizer(MicArray(TETRA), RATE).locate(frame)


def test_the_library_needs_no_ros_and_wakes_no_other_thread():
    script = """
import sys, time, numpy as np
from geotde_ros import Localizer, MicArray
from geotde_ros.geometry.directions import spread_directions
for count, rate, size in ((4, 16000, 0.1), (32, 48000, 0.15), (15, 48000, 3)):
    finder = Localizer(MicArray(size * spread_directions(count)), rate, max_sources=2)
    sound = np.random.default_rng(0).normal(size=(rate, count))
    sound += 2 * sound[:, :1]
    time.sleep(0.5)
    process, thread = time.process_time(), time.thread_time()
    finder.push(sound)
    print((time.process_time() - process) / (time.thread_time() - thread))
assert not {"rclpy", "yaml", "pyroomacoustics"} & set(sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    # The share of the work that other threads did, which no load on the machine changes.
    assert max(map(float, done.stdout.split())) < 1.1
