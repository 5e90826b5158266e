import numpy as np
import pytest

from geotde_ros.io.audio.pace import Pace


def lulls(times):
    pace = Pace(0.1)
    return np.array([pace.lull(time, 1) for time in times])


def test_a_lull_ends_just_before_the_next_frame_even_after_a_late_one():
    times = 7 + 0.1 * np.arange(200) + np.random.default_rng(0).uniform(0, 0.002, 200)
    times[::17] += 0.04
    early = (times[1:] - (times + lulls(times))[:-1])[10:]
    assert early.min() > 0
    assert np.median(early) < 0.015


@pytest.mark.parametrize("speed", [0.5, 1.5, 30])
def test_audio_that_is_not_in_real_time_gets_no_lull(speed):
    assert not lulls(0.1 / speed * np.arange(100)).any()


def test_a_pause_ends_the_lulls_for_a_while():
    found = lulls(0.1 * np.arange(40) + 5 * (np.arange(40) >= 20))
    assert not found[20:29].any()
    assert found[30:] == pytest.approx(0.09, abs=0.005)
