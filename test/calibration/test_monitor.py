import numpy as np
import pytest
from truth import BALL, BOARD, ODD, RATE, at_microphones, noise, voice

from geotde_ros import MicArray
from geotde_ros.calibration.monitor import MisfitMonitor
from geotde_ros.settings import Settings

PLACES = [[1.2, 0.3, 0.3], [-0.2, 1.4, 0.2], [-1.3, -0.4, 0.5], [0.4, -1.2, 0.2]]


def talking(microphones, places=PLACES, seconds=5.0):
    turns = [at_microphones(voice(seconds, i), microphones, p) for i, p in enumerate(places)]
    return np.vstack(turns)


def problems(monitor, samples):
    """No estimates are passed on: a rig may be so wrong that it gives no inlier."""
    found = []
    for frame in np.split(samples, len(samples) // 1600):
        monitor.update(frame, [])
        found.append(monitor.problem)
    return found


def monitor_of(microphones, **more):
    return MisfitMonitor(MicArray(microphones, **more), RATE, Settings())


@pytest.mark.parametrize("microphones", [ODD, BOARD, BOARD[:2]], ids=["odd", "board", "pair"])
def test_a_sound_rig_is_left_alone(microphones):
    assert not any(problems(monitor_of(microphones), talking(microphones)))


def test_a_lasting_misfit_points_to_the_commands_and_clears_when_it_is_mended():
    monitor, samples = monitor_of(ODD), talking(ODD)
    found = problems(monitor, samples[:, [1, 0, 2, 3, 4, 5]])
    assert not any(found[:50])
    assert "geotde check" in found[-1]
    assert "geotde calibrate" in found[-1]
    assert problems(monitor, np.tile(samples, (30, 1)))[-1] is None


def test_late_channels_are_a_misfit_unless_they_are_stated():
    samples = talking(BALL, seconds=6.0)
    samples[:, 3:] = np.roll(samples[:, 3:], 1, 0)
    assert problems(monitor_of(BALL), samples)[-1]
    assert not any(problems(monitor_of(BALL, channel_delays=np.repeat([0, 1 / RATE], 3)), samples))


def test_an_array_drawn_half_its_size_is_a_misfit():
    assert problems(monitor_of(BALL / 2), talking(BALL))[-1]


def test_one_odd_place_hiss_silence_and_nan_prove_nothing():
    odd = talking(ODD, PLACES[:1], 20.0)[:, [1, 0, 2, 3, 4, 5]]
    hiss = noise(30).reshape(-1, 6) * np.repeat([0.01, 0.1] * 5, 8000)[:, None]
    assert not any(problems(monitor_of(ODD), np.vstack([odd, hiss, 0 * hiss, np.nan * hiss])))
