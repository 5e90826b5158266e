"""Several arrays' tracks, made by geometry alone, and crossed."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from paths import within_ellipsoid

from geotde_ros.tracking.crossing import Crossing, Observation

# At one height, so that the ghosts' rays meet as well as the talkers' do.
TALKERS = np.array([[-0.8, 2.0, 1.0], [0.9, 2.2, 1.0]])


@dataclass
class Array:
    origin: tuple
    ambiguity: str = "none"
    axis: tuple = (0, 0, 1)
    clock: float = 0.0
    latency: float = 0.0
    gain: object = field(default=lambda _: 0)
    busy: object = field(default=lambda _: 0)
    hears: tuple = (0, 1)
    alive: object = field(default=lambda _: True)
    sounding: object = field(default=lambda _: True)

    def reported(self, ray):
        axis = np.array(self.axis, float)
        along = ray @ axis
        if self.ambiguity == "cone":
            return along * axis + np.sqrt(1 - along**2) * np.cross([0, 0, 1], axis)
        return ray - 2 * min(along, 0) * axis if self.ambiguity == "mirror" else ray


def pair(left=None, right=None, **both):
    return [Array((-1.5, 0, 1), **both | (left or {})), Array((1.5, 0, 1), **both | (right or {}))]


def run(arrays, talkers=TALKERS, velocity=(0, 0, 0), heights=(), steady=False):
    """Return the true time and the estimates of each result in 10 s."""
    rng, frames = np.random.default_rng(0), []
    syllables = rng.normal(-40, 0 if steady else 8, (len(talkers), 80))
    for index, array in enumerate(arrays):
        for time in filter(array.alive, np.arange(0.03 * index, 10, 0.1)):
            seen = []
            for talker in (k for k in array.hears if k < len(talkers) and array.sounding(time)):
                ray = talkers[talker] + time * np.array(velocity) - array.origin
                ray = ray / np.linalg.norm(ray) + rng.normal(0, 0.01, 3)
                point = array.origin + 1.5 * array.reported(ray / np.linalg.norm(ray))
                level = np.interp(time / 0.15, range(80), syllables[talker]) + rng.normal(5 * index)
                level += array.gain(time)
                origin, axis = np.array(array.origin, float), np.array(array.axis, float)
                identity = (talker + index) % 2
                seen.append(
                    Observation(identity, origin, point, 3, 0.9, level, array.ambiguity, axis)
                )
            arrival = max(time + array.latency, array.busy(time)) + rng.uniform(0, 0.02)
            stamp = time + (array.clock(time) if callable(array.clock) else array.clock)
            frames.append((arrival, index, stamp, time, seen))
    crossing, results = Crossing(heights), []
    for arrival, index, stamp, time, seen in sorted(frames, key=lambda each: each[0]):
        if (found := crossing.push(index, stamp, arrival, seen)) is not None:
            results.append((time, [estimate for estimate, _ in found]))
    return results


def during(results, start, end=np.inf):
    return [each for time, found in results if start < time < end for each in found]


def misses(estimates, talkers=TALKERS, axes=3):
    return [np.linalg.norm((talkers - e.position)[:, :axes], axis=1).min() for e in estimates]


@pytest.mark.parametrize(
    "clock", [0.0, -0.4, 1.7e9, lambda time: -100.0 * (time > 5), lambda time: 0.005 * time]
)
@pytest.mark.parametrize("late", [0, 1])
def test_two_talkers_are_placed_with_no_ghost_on_any_clock(clock, late):
    arrays = pair()
    arrays[late].clock, arrays[1].latency = clock, 0.12
    results = run(arrays)
    assert max(misses([each for each in during(results, 0) if each.range_known])) < 0.25
    settled = during(results, 2)
    assert 90 < len(results) < 110
    assert sum(each.range_known for each in settled) > 145
    assert len({each.track_id for each in settled}) == 2
    for each in settled:
        assert any(within_ellipsoid(t - each.position, each.covariance) for t in TALKERS)


@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("start", [0, 4])
def test_a_machine_that_stalls_and_catches_up_costs_only_that_time(which, start):
    arrays = pair({"clock": 50.0})
    arrays[which].busy = lambda time: (time >= start) * (start + 1.3 + (time - start) / 4)
    results = run(arrays)
    ranged = [each for each in during(results, 0) if each.range_known]
    assert np.mean(np.array(misses(ranged)) > 0.25) < 0.02
    after = [found for time, found in results if time > start + 2.5]
    assert len(after) > 30
    assert all([each.range_known for each in found] == [True, True] for found in after)


def test_steps_in_one_level_do_not_part_a_pair():
    results = run(pair({"gain": lambda time: -18 * (time % 2 > 1)}))
    assert np.mean([each.range_known for each in during(results, 2)]) > 0.95


def test_arrays_that_hear_different_talkers_give_bearings_and_no_place():
    results = run(pair({"hears": (0,)}, {"hears": (1,)}))
    # In the first two seconds, two talkers' levels may agree by chance, as these do.
    assert not any(each.range_known for each in during(results, 2))
    assert all(len(found) == 2 for time, found in results if time > 4)
    assert len({each.track_id for each in during(results, 4)}) == 2


def test_steady_sounds_are_placed_only_if_there_is_no_doubt_which_is_which():
    assert all(each.range_known for each in during(run(pair(), TALKERS[:1], steady=True), 1))
    assert not any(each.range_known for each in during(run(pair(), steady=True), 0))


@pytest.mark.parametrize("fault", ["alive", "sounding"])
@pytest.mark.parametrize("which", [0, 1])
def test_it_carries_on_without_an_array_and_takes_it_back(fault, which):
    arrays = pair()
    setattr(arrays[which], fault, lambda time: not 2 < time < 8)
    results = run(arrays, TALKERS[:1])
    assert np.diff([time for time, found in results if found]).max() < 0.8
    alone, back = during(results, 6.5, 8), during(results, 9)
    assert len(alone) > 10
    assert not any(each.range_known for each in alone)
    assert all(within_ellipsoid(TALKERS[0] - each.position, each.covariance) for each in alone)
    assert max(misses(back)) < 0.1
    assert {each.track_id for each in during(results, 0)} == {0}


def test_four_arrays_give_each_talker_once_and_two_of_them_suffice():
    others = [Array((x, 4.5, 2), clock=x, alive=lambda time: time < 5) for x in (-1, 2)]
    results = run([*others, *pair()])
    assert all(len(found) == 2 for time, found in results if time > 2)
    assert max(misses(during(results, 2))) < 0.15


def test_a_walker_is_followed():
    results = run(pair(), TALKERS[:1] - [1, 0, 0], velocity=(0.4, 0, 0))
    errors = [
        misses(found, TALKERS[:1] + np.array([0.4 * t - 1, 0, 0])) for t, found in results[20:]
    ]
    assert np.quantile(np.concatenate(errors), 0.9) < 0.25


@pytest.mark.parametrize("talker", [[0, 0.05, 1], [4, 0.1, 1], [0, 40, 1]])
def test_rays_that_barely_cross_give_a_bearing(talker):
    found = during(run(pair(), np.array([talker])), 0)
    assert len(found) > 70
    assert not any(each.range_known for each in found)


def test_flat_boards_place_a_talker_below_them_in_the_plane_and_say_what_is_open():
    talker = np.array([[0.4, 2.0, 0.5]])
    found = during(run(pair(ambiguity="mirror"), talker), 1)
    assert max(misses(found, talker, axes=2)) < 0.1
    assert {each.ambiguity for each in found} == {"mirror"}


def test_a_line_and_a_board_on_the_wall_place_a_talker_in_space():
    talker = np.array([[0.4, 2.0, 1.7]])
    arrays = pair(
        {"ambiguity": "cone", "axis": (1, 0, 0)}, {"ambiguity": "mirror", "axis": (0, 1, 0)}
    )
    found = during(run(arrays, talker), 1)
    assert max(misses(found, talker)) < 0.2
    assert {each.ambiguity for each in found} == {"none"}


def test_lines_leave_the_height_open_unless_it_is_given():
    talker, arrays = np.array([[0.4, 2.0, 1.7]]), pair(ambiguity="cone", axis=(1, 0, 0))
    found = during(run(arrays, talker), 1)
    assert {each.ambiguity for each in found} == {"cone"}
    assert max(misses(found, talker, axes=2)) < 0.25
    assert all(within_ellipsoid(talker[0] - each.position, each.covariance) for each in found)
    assert max(misses(during(run(arrays, talker, heights=(1.6, 1.8)), 1), talker)) < 0.25
