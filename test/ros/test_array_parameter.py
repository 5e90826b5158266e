"""Microphones from a preset or a file, and what is said of those that do not fit the audio."""

import numpy as np
import pytest
from robot import WARN, position_of, sound, values_of
from sound_card import RESPEAKER, respeaker_pcm
from truth import BOARD, RATE, SOURCE, TETRA, angle, voice
from visualization_msgs.msg import MarkerArray


def azimuth(vector):
    return np.degrees(np.arctan2(vector[1], vector[0]))


@pytest.mark.parametrize("driver", [{}, {"kind": "AudioData", "topic": "audio"}], ids=str)
def test_a_preset_needs_no_tf_or_audio_info_and_its_mono_driver_gives_no_point(robots, driver):
    robot = robots(array="respeaker_usb", array_frame="head", tf=False, info=None, **driver).ready()
    robot.play(np.frombuffer(respeaker_pcm(1.0), "<i2").reshape(-1, 6) / 32768)
    assert robot.expect(10, within=10)[0].header.frame_id == "head"

    assert robot.change("deactivate") and robot.change("activate")
    robot.ready().play(0.05 * voice(3.0)[:, None])
    assert robot.health("one channel (mono)").level >= WARN
    assert not robot.points


def test_a_driver_that_mixes_a_board_to_another_count_is_named(robots):
    robot = robots(array="respeaker_usb", tf=False)
    robot.describe(channels=5)
    robot.ready().play(sound(0.2, RESPEAKER)[:, [0, 0, 1, 2, 3]])
    assert robot.health("has 5 channels, but this board has 6").level >= WARN


@pytest.mark.parametrize("channels", [{}, {"channels": [0, 1, 2, 3]}])
def test_spare_channels_are_warned_of_unless_some_are_chosen(robots, channels):
    robot = robots(**channels)
    robot.describe(channels=6)
    robot.ready().play(sound(0.3)[:, [0, 1, 2, 3, 0, 0]])
    robot.expect(3)
    assert ("6 channels for 4 microphones" in robot.log) == (not channels)


@pytest.mark.parametrize("source", ["file", "parameter"])
def test_late_channels_are_made_up_for(robots, tmp_path, source):
    late = np.array([0, 3, 0, 3])
    file = tmp_path / "fitted.yaml"
    file.write_text(
        f"microphones: {TETRA.tolist()}\nchannels: [3, 2, 1, 0]\n"
        f"channel_delays: {(late / RATE).tolist()}\n"
    )
    robot = (
        robots(array=str(file), tf=False)
        if source == "file"
        else robots(channel_delays=(late / RATE).tolist(), channels=[3, 2, 1, 0])
    )
    channels = [np.roll(each, by) for each, by in zip(sound().T, late, strict=True)]
    robot.ready().play(np.transpose(channels[::-1]))
    robot.expect(10, within=2)


def test_a_pair_gives_the_level_direction_in_front_and_shows_its_ring(robots):
    pair = np.array([[0, 0.06, 0], [0, -0.06, 0]])
    robot = robots(microphones=pair)
    markers = robot.listen(MarkerArray, "sound_source/markers")
    robot.ready().play(sound(1.0, pair))
    in_front = [np.hypot(SOURCE[0], SOURCE[2]), SOURCE[1], 0]
    assert values_of(robot.expect(10, in_front, 4)[-1].status[0])["ambiguity"] == '"cone"'
    robot.until(lambda: len(markers) == 10)
    ring = [each for array in markers for each in array.markers if each.ns == "ambiguity"][-1]
    assert min(angle([each.x, each.y, each.z], SOURCE) for each in ring.points) < 8


def test_a_setting_that_cannot_work_shows_in_diagnostics(robots):
    robot = robots(microphones=BOARD, excluded_directions=[0.0, -90.0, 60.0]).ready()
    robot.play(sound(0.5, BOARD))
    assert robot.health("excluded_directions").level >= WARN
    assert abs(azimuth(position_of(robot.until(lambda: robot.points)[-1])) - azimuth(SOURCE)) < 10
    assert "UserWarning" not in robot.log
