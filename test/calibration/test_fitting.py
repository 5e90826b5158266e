"""The fit, on arrivals that are worked out from the true geometry and given some noise."""

import json

import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes
from truth import BALL, BOARD, CUBE, ODD, RATE, ROOM, TETRA, angle, data_folder

from geotde_ros import MicArray
from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.calibration.fitting import Talker, calibrate, turned
from geotde_ros.calibration.report import next_places
from geotde_ros.calibration.survey import Survey

RING = 0.046 * np.array([[np.cos(a), np.sin(a), 0] for a in np.arange(6) * np.pi / 3])
LINE = np.array([[0, y, 0] for y in (-0.113, 0.036, 0.076, 0.113)])


def around(count, lowest=-25, highest=40, span=360):
    rng = np.random.default_rng(count)
    turn, up = np.radians([np.arange(count) * span / count, rng.uniform(lowest, highest, count)])
    toward = np.column_stack([np.cos(up) * np.cos(turn), np.cos(up) * np.sin(turn), np.sin(up)])
    return toward * rng.uniform(1, 2, (count, 1))


def heard(microphones, places, late=0.0, noise=0.0005, speed=343.0):
    ranges = np.linalg.norm(places[:, None] - microphones, axis=2)
    ranges = ranges + np.random.default_rng(1).normal(0, noise, ranges.shape)
    errors = np.full(ranges.shape, noise / speed)
    return Arrivals(ranges / speed + late, errors, 3.0 * np.arange(len(places)) + 0.2)


def off(microphones, error=0.008, seed=0):
    return microphones + np.random.default_rng(seed).normal(0, 1, microphones.shape) * error


def half_late(count):
    return (np.arange(count) >= count // 2) / RATE


def shape_error(found, true):
    found, true = found - found.mean(0), true - true.mean(0)
    rotation, product = orthogonal_procrustes(found, true)
    moved = found @ rotation * product / (found**2).sum()
    return np.sqrt(((moved - true) ** 2).sum(1).mean())


@pytest.mark.parametrize("true", [BALL, CUBE, ODD], ids=["ball", "cube", "odd"])
def test_positions_and_delays_are_recovered_within_their_stated_errors(true):
    late, drawn = half_late(len(true)), off(true)
    result = calibrate(heard(true, around(20), late), MicArray(drawn), RATE)
    error = shape_error(result.array.positions, true)
    assert error < 0.001
    assert 0.3 < error / result.position_errors.mean() < 2
    assert result.array.channel_delays == pytest.approx(late, abs=2e-6)
    assert np.median(result.errors_after) < 0.2 * np.median(result.errors_before)


def test_the_drawings_centre_turn_and_size_are_kept():
    drawn = 1.05 * off(BALL) + [1, 2, 3]
    array = calibrate(heard(BALL, around(20)), MicArray(drawn), RATE).array
    before, after = drawn - drawn.mean(0), array.positions - drawn.mean(0)
    assert after.mean(0) == pytest.approx(0, abs=1e-9)
    assert orthogonal_procrustes(before, after)[0] == pytest.approx(np.eye(3), abs=1e-6)
    assert np.linalg.norm(after) == pytest.approx(np.linalg.norm(before), rel=0.01)
    size = np.linalg.norm(after) / np.linalg.norm(BALL)
    assert array.speed_of_sound == pytest.approx(343 * size, rel=0.005)


def test_a_known_speed_of_sound_gives_the_size():
    array = calibrate(heard(BALL, around(20)), MicArray(1.05 * off(BALL)), RATE, scale=1.0).array
    assert array.speed_of_sound == 343
    assert np.linalg.norm(array.positions - array.centroid) == pytest.approx(
        np.linalg.norm(BALL), rel=0.005
    )


@pytest.mark.parametrize("count", [2, 5, 20])
@pytest.mark.parametrize(
    "true", [BALL, TETRA, BOARD, LINE, LINE[:2]], ids=["ball", "tetra", "board", "line", "pair"]
)
def test_a_right_array_stays_as_it_is(true, count):
    arrivals = heard(true, around(count, 5), noise=0.0015, speed=346.0)
    array = calibrate(arrivals, MicArray(true), RATE).array
    assert array.positions == pytest.approx(true, abs=1e-9)
    assert not array.channel_delays.any()


@pytest.mark.parametrize("true", [RING, BOARD, LINE], ids=["ring", "board", "line"])
def test_the_late_half_of_a_flat_array_is_found(true):
    late = half_late(len(true))
    array = calibrate(heard(true, around(20, 5, 30), late), MicArray(true), RATE).array
    assert array.channel_delays == pytest.approx(late, abs=2e-6)
    assert array.positions == pytest.approx(true, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("true", [TETRA, ODD], ids=["tetra", "odd"])
def test_places_on_one_side_make_nothing_worse_and_the_other_side_is_asked_for(true, seed):
    drawn = off(true, seed=seed)
    result = calibrate(heard(true, around(6, 0, 15, span=100)), MicArray(drawn), RATE)
    assert shape_error(result.array.positions, true) < 1.05 * shape_error(drawn, true)
    assert result.undetermined
    assert angle(next_places(result)[0], [1, 1, 0]) > 100


def test_a_room_array_despite_echoes_taken_for_the_direct_sound():
    rng = np.random.default_rng(2)
    true = np.vstack([ROOM, [[0, 2, 1.2], [5, 2, 1.9], [3.5, 4, 2.5]]])
    arrivals = heard(true, rng.uniform([0.6, 0.6, 0.5], [4.4, 3.4, 1.9], (25, 3)), noise=0.002)
    arrivals.delays[rng.random(arrivals.delays.shape) < 0.05] += 0.002
    array = calibrate(arrivals, MicArray(off(true, 0.1)), RATE).array
    assert shape_error(array.positions, true) < 0.02


def test_two_talkers_fix_the_turn():
    places, drawn = around(20), off(CUBE)
    arrivals = heard(CUBE, places)
    talkers = [Talker(places[0] + drawn.mean(0)), Talker(places[5] + drawn.mean(0), (15, 16))]
    array = turned(calibrate(arrivals, MicArray(drawn), RATE), arrivals, talkers).array
    assert max(map(angle, array.positions - array.centroid, CUBE)) < 1


@pytest.mark.parametrize(
    ("wired", "talkers", "settled"),
    [([2, 3, 4, 5, 0, 1], 1, True), ([0, 5, 4, 3, 2, 1], 2, True), ([0, 5, 4, 3, 2, 1], 1, False)],
    ids=["rotated", "mirrored", "mirrored with one talker"],
)
def test_a_talker_settles_the_numbering_of_a_ring(wired, talkers, settled):
    places = around(12, 5, 30)
    arrivals = heard(RING[wired], places)
    stated = [Talker(places[0]), Talker(places[3], (9, 10))][:talkers]
    result = turned(calibrate(arrivals, MicArray(RING), RATE), arrivals, stated)
    assert (np.array(wired)[result.turn.order] == np.arange(6)).all() == settled
    assert result.turn.mirror_open == (talkers == 1)
    assert result.array.positions == pytest.approx(RING, abs=0.001)


def test_the_first_sound_is_not_a_longer_one_from_the_next_place():
    places = around(12)[[0, 1, 1, *range(1, 12)]]
    exact = heard(ODD, places)
    arrivals = Arrivals(exact.delays, exact.errors, 0.4 * np.arange(len(places)))
    result = turned(calibrate(arrivals, MicArray(ODD), RATE), arrivals, [Talker(places[0])])
    assert result.turn.degrees < 3


def test_talkers_at_odds_with_the_sound_are_refused():
    places = around(12)
    arrivals = heard(ODD, places)
    result = calibrate(arrivals, MicArray(ODD), RATE)
    with pytest.raises(ValueError, match="stated places"):
        turned(result, arrivals, [Talker(places[0]), Talker(places[5], (3, 4))])
    with pytest.raises(ValueError, match="no clear sound"):
        turned(result, arrivals, [Talker(places[0], (100, 101))])


def test_a_long_recording_is_thinned_to_loud_stretches_from_all_over():
    survey, hiss = Survey(4000, 2), np.random.default_rng(0).normal(size=(4000, 2))
    for second in range(1000):
        survey.add(hiss * (0.1 if second % 16 in (6, 7) else 0.001), 0, [])
    excerpt = survey.excerpt()
    assert len(excerpt.samples) <= 160 * 4000
    times = excerpt.recording_times(np.arange(0.5, len(excerpt.samples) / 4000))
    assert times[0] < 16
    assert times[-1] > 980
    assert np.isin(times[:-2].astype(int) % 16, (6, 7)).all()


def test_measured_delays_of_a_real_array():
    data = json.loads(data_folder("pyramic48_delays.json").read_text())
    stated = np.array(data["mics_m"])[::6]
    delays = np.array([[0, *each["delays_s"]] for each in data["items"]])[::2, ::6]
    arrivals = Arrivals(delays, np.full(delays.shape, 2e-6), np.arange(len(delays)))
    array = calibrate(arrivals, MicArray(off(stated), data["sound_speed_mps"]), 48_000).array
    assert shape_error(array.positions, stated) < 0.004
