"""Pairs and lines, which measure the angle to their axis; and channels that are late."""

import warnings

import numpy as np
import pytest
from truth import BOARD, RATE, SOURCE, TETRA, angle, at_microphones, bursts, noise, true_delays

from geotde_ros import Localizer, MicArray

PAIR = np.array([[0, 0.03, 0], [0, -0.03, 0]])
KINECT = np.outer([0.113, -0.036, -0.076, -0.113], [0, 1, 0])
CROOKED = KINECT + np.array([[0.001, 0, 0], [0, 0, 0.002], [-0.001, 0, 0], [0, 0, 0]])


def last(microphones, source, **settings):
    microphones = microphones - microphones.mean(0)
    samples = at_microphones(bursts(0.5), microphones, source)
    return Localizer(MicArray(microphones), RATE, **settings).push(samples)[-1]


@pytest.mark.parametrize("line", [PAIR, KINECT, CROOKED], ids=["pair", "line", "crooked"])
@pytest.mark.parametrize("source", [[2, 0.2, 0], [1, -1.5, 1], [-1.5, 1, -0.5]], ids=str)
def test_the_direction_has_the_true_angle_to_the_axis_and_is_level_and_in_front(line, source):
    estimate = last(line, source)
    assert estimate.inlier
    assert estimate.ambiguity == "cone"
    assert not estimate.range_known
    assert angle(estimate.direction, [0, 1, 0]) == pytest.approx(angle(source, [0, 1, 0]), abs=2)
    assert estimate.direction[0] > 0
    assert abs(estimate.direction[2]) < 1e-6


def test_half_space_chooses_the_side_and_must_not_lie_along_the_line():
    assert angle(last(PAIR, [-2, 1, 0], half_space=[-1, 0.3, 0]).direction, [-2, 1, 0]) < 2
    with pytest.raises(ValueError, match="along this line"):
        last(PAIR, SOURCE, half_space=[0, 1, 0])


@pytest.mark.parametrize(
    ("axis", "source"),
    [([1, 0, 0], [1, 2, 0]), ([0, 0, 1], [2, 0, 1]), ([0, 0.9, 0.4], [2, 1, 0])],
    ids=["along x", "upright", "tilted"],
)
def test_a_line_may_lie_any_way(axis, source):
    assert angle(last(np.outer(KINECT[:, 1], axis), source).direction, source) < 2


def test_other_arrays_name_their_ambiguity():
    assert [last(each, SOURCE).ambiguity for each in (TETRA, BOARD)] == ["none", "mirror"]


def test_a_whole_circle_has_a_lines_delays():
    assert MicArray(KINECT).locate(true_delays(KINECT, SOURCE)) == []


@pytest.mark.parametrize("method", ["bnb", "t-mult"])
def test_late_channels_are_made_up_for(method):
    late = np.array([0, 3, 0, 7])
    heard = at_microphones(noise(0.1), TETRA, SOURCE)
    frame = np.stack([np.roll(each, by) for each, by in zip(heard.T, late, strict=True)], 1)
    array = MicArray(TETRA, channel_delays=late / RATE)
    estimate = Localizer(array, RATE, method=method).locate(frame)
    assert angle(estimate.direction, SOURCE) < 3
    delays = true_delays(TETRA, SOURCE) + late[1:] / RATE
    np.testing.assert_allclose(estimate.delays, delays, atol=0.5 / RATE)
    np.testing.assert_allclose(array.locate(delays)[0], SOURCE, atol=1e-6)
    with pytest.raises(ValueError, match="were these samples"):
        MicArray(TETRA, channel_delays=late)


@pytest.mark.parametrize(
    ("microphones", "settings", "cause"),
    [
        (BOARD, {"excluded_directions": [0, -90, 60]}, "mirror image.* elevation 90°"),
        (PAIR, {"excluded_directions": [180, 0, 30]}, "only the angle.* azimuth 0°"),
        (PAIR, {"source_height": [1, 2]}, "no elevation"),
        (PAIR, {"search_volume": [0, -1, -1, 2, 1, 1]}, "only chooses the side"),
        (PAIR / 3, {"max_frequency": 600}, "all directions alike"),
        (BOARD, {"excluded_directions": [0, -90, 60, 0, 90, 60]}, None),
        (BOARD, {"excluded_directions": [90, 10, 30]}, None),
        (PAIR, {"excluded_directions": [40, 0, 20]}, None),
        (TETRA, {"excluded_directions": [0, -90, 60]}, None),
    ],
)
def test_a_setting_that_cannot_work_is_warned_of_and_no_other(microphones, settings, cause):
    with pytest.warns(match=cause) if cause else warnings.catch_warnings():
        warnings.simplefilter("always" if cause else "error")
        Localizer(MicArray(microphones), RATE, **settings)


def test_a_frame_too_large_for_memory_is_refused():
    microphones = np.random.default_rng(0).random((64, 3))
    with pytest.raises(ValueError, match=r"lower frame_duration to 0\.68 s"):
        Localizer(MicArray(microphones), 192_000, frame_duration=2)
