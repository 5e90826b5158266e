import numpy as np
import pytest
from audio_common_msgs import msg
from rclpy.time import Time
from robot import BEST_EFFORT, sound

pytestmark = pytest.mark.skipif(
    not hasattr(msg, "AudioStamped"), reason="needs mgonzs13/audio_common: GEOTDE_AUDIO=mgonzs13"
)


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
