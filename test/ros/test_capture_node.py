"""The capture node on the test sound card, alone and with the localizer."""

import sys

import numpy as np
import pytest
from audio_common_msgs.msg import AudioDataStamped, AudioInfo
from robot import ERROR, LATCHED, NODE, position_of, stamp_of
from sound_card import respeaker_pcm, sound_card
from truth import SOURCE, angle

DATA = respeaker_pcm(40)


@pytest.fixture
def capture(robots, tmp_path, monkeypatch):
    """Starts a robot whose process is the capture node, in `namespace` or its own."""
    monkeypatch.setenv("HOME", sound_card(tmp_path, DATA)["HOME"])

    def start(namespace=None, **parameters):
        def command(robot):
            words = ["--ros-args", "-r", f"__ns:={namespace or robot.namespace}"]
            words += [word for each in parameters.items() for word in ("-p", ":=".join(each))]
            return [sys.executable, "-c", NODE[-1].replace("localizer", "capture"), *words]

        return robots(command=command, tf=False, info=None, topic="unused")

    return start


def test_every_channel_is_published_untouched_and_stamped(capture):
    robot, infos = capture(device="board", array="respeaker_usb"), []
    robot.node.create_subscription(AudioInfo, "audio_info", infos.append, LATCHED)
    messages = robot.listen(AudioDataStamped, "audio_stamped")
    robot.until(lambda: infos and len(messages) >= 25)
    assert (infos[0].channels, infos[0].sample_rate, infos[0].sample_format) == (6, 16_000, "S16LE")
    assert DATA.index(b"".join(bytes(each.audio.data) for each in messages)) % 12 == 0
    stamps = np.array([stamp_of(each) for each in messages])
    assert np.diff(stamps) == pytest.approx(20e6, abs=1e6)
    assert robot.now < stamps[0] < stamps[-1] < robot.node.get_clock().now().nanoseconds
    robot.health("OK", overruns=0)


def test_an_absent_device_is_named_and_waited_for(capture, tmp_path):
    robot = capture(device="later", channel_count="6")
    assert robot.health("present are: board").level == ERROR
    settings = tmp_path / ".asoundrc"
    settings.write_text(settings.read_text() + "pcm.later board\n")
    robot.health("OK", audio="6 channels, 16000 Hz, S16LE")


def test_a_board_gives_a_point_with_no_tf_and_no_driver(robots, capture):
    robot = robots(tf=False, info=None, topic="unused", array="respeaker_usb")
    capture(robot.namespace, device="board", array="respeaker_usb")
    robot.until(lambda: len(robot.points) >= 5)
    assert max(angle(position_of(each), SOURCE) for each in robot.points) < 4
