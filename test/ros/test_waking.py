"""A model of the node's sleep, against known times of arrival."""

import numpy as np
import pytest

from geotde_ros.ros.pace import Pace


def follow(arrivals, *, cost=0.0001, dated=True):
    """Return each frame's latency, and the wake-ups that it took; ten messages make a frame."""
    pace, now, alarm, latencies, wakes = Pace(0.1), 0.0, 0.0, [], [0]
    for number, arrival in enumerate(arrivals, 1):
        if alarm:
            now = pace.batch_began = max(now, alarm)
            alarm, wakes[-1] = 0.0, wakes[-1] + 1
        if arrival > now:
            now, pace.batch_began, wakes[-1] = arrival, None, wakes[-1] + 1
        now += cost
        pace.note(now, (now - arrival) * dated)
        if number % 10 == 0:
            latencies.append(now - arrival)
            wakes.append(0)
            lull = pace.lull(now, 1)
            alarm = lull and now + lull
    return np.array(latencies), np.array(wakes[:-1])


def real_time(seconds):
    count = 100 * seconds
    return 7 + 0.01 * np.arange(count) + np.random.default_rng(0).uniform(0, 0.001, count)


@pytest.mark.parametrize(("dated", "wakes"), [(True, 1), (False, 2)])
def test_it_wakes_seldom_and_a_late_frame_delays_no_other(dated, wakes):
    arrivals = real_time(20)
    arrivals[9::170] += 0.04
    latencies, found = follow(np.maximum.accumulate(arrivals), dated=dated)
    assert latencies.max() < 0.004
    assert np.median(found) == wakes


@pytest.mark.parametrize("dated", [True, False])
def test_a_slow_computer_does_not_wake_ever_later(dated):
    assert follow(real_time(60), cost=0.0015, dated=dated)[0].max() < 0.018


@pytest.mark.parametrize("speed", [0.5, 1.5, 5])
def test_audio_that_is_not_in_real_time_is_taken_as_it_comes(speed):
    assert (follow(real_time(10) / speed)[1] == 10).all()


def test_a_pause_ends_the_sleeping_for_a_while():
    wakes = follow(real_time(4) + 5 * (np.arange(400) >= 200))[1]
    assert (wakes[21:30] == 10).all()
    assert (wakes[31:] == 1).all()
