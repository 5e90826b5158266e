"""The drivers whose messages the sandbox builds with GEOTDE_AUDIO=mgonzs13."""

import numpy as np
import pytest
from audio_common_msgs import msg
from rclpy.time import Time
from robot import BEST_EFFORT, sound, stamp_of
from truth import pcm16

from geotde_ros.ros.bringup import plan_nodes

mgonzs13 = pytest.mark.skipif(
    not hasattr(msg, "AudioStamped"), reason="needs mgonzs13/audio_common: GEOTDE_AUDIO=mgonzs13"
)


@mgonzs13
def test_a_device_is_refused_before_anything_starts():
    with pytest.raises(ValueError, match="audio-common-msgs"):
        plan_nodes({"array": "respeaker_usb", "device": "board"})


@mgonzs13
def test_audio_stamped_in_each_of_its_formats(robots):
    robot = robots(kind="AudioStamped", topic="audio", qos=BEST_EFFORT, info=None).ready()
    for number, name, scale, offset in [
        (1, "float32", 1, 0),
        (2, "int32", 2**31, 0),
        (8, "int16", 2**15, 0),
        (16, "int8", 400, 0),
        (32, "uint8", 400, 128),
    ]:
        for piece in np.split(sound(0.5), 10):
            message = msg.AudioStamped()
            message.header.stamp = Time(nanoseconds=robot.now).to_msg()
            message.audio.info = msg.AudioInfo(format=number, channels=4, rate=16_000, chunk=800)
            values = (piece * scale + offset).astype(name).ravel().tolist()
            setattr(message.audio.audio_data, f"{name}_data", values)
            robot.audio.publish(message)
            robot.spin(0.01)
            robot.now += 50_000_000
        robot.expect(5)


@pytest.mark.parametrize("package", ["audio_utils_msgs", "naoqi_bridge_msgs"])
def test_audio_frame_and_audio_buffer_are_stamped_at_their_end(robots, package):
    module = pytest.importorskip(f"{package}.msg", reason=f"needs {package}: GEOTDE_AUDIO=mgonzs13")
    kind = getattr(module, "AudioFrame", None) or module.AudioBuffer
    robot = robots(kind=kind, info=None).ready()
    start = robot.now
    for piece in np.split(sound(), 20):
        if package == "audio_utils_msgs":
            message = kind(format="signed_16", channel_count=4, sampling_frequency=16_000)
            message.frame_sample_count, message.data = len(piece), pcm16(piece)
        else:
            message = kind(frequency=16_000, channel_map=[3, 5, 0, 2])
            message.data = np.frombuffer(pcm16(piece), "<i2").tolist()
        robot.now += 50_000_000
        message.header.stamp = Time(nanoseconds=robot.now).to_msg()
        robot.audio.publish(message)
        robot.spin(0.01)
    assert stamp_of(robot.expect(10)[0]) - start == pytest.approx(50e6, abs=1000)
