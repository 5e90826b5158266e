"""The listener's shortcuts, held to rclpy's own reading and to a robot's busy and looping TF."""

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from robot import position_of, sound, transform, values_of
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage
from truth import SOURCE, TETRA, angle

from geotde_ros.ros.tf_links import read_links


@pytest.mark.parametrize("seed", range(20))
def test_links_are_read_from_bytes_whatever_the_lengths_of_their_names(seed):
    rng = np.random.default_rng(seed)
    links = [
        (
            int(rng.integers(2**60)),
            "p" * rng.integers(12),
            "cé"[: rng.integers(3)] * rng.integers(6) + str(index),
            tuple(rng.normal(size=7)),
        )
        for index in range(seed)
    ]
    slash = "/" * (seed % 2)
    sent = [transform(slash + p, slash + c, pose[:3], pose[3:], t) for t, p, c, pose in links]
    data = serialize_message(TFMessage(transforms=sent))
    assert list(read_links(data, None)) == links
    assert list(read_links(data, {each[2].encode() for each in links[::3]})) == links[::3]


def yaw(degrees):
    return Rotation.from_euler("z", degrees, degrees=True)


def joints(stamp):
    return [transform(f"arm_{n}", f"arm_{n + 1}", [0.1, 0, 0], stamp=stamp) for n in range(30)]


def test_a_static_link_that_begins_to_move_is_noticed_among_busy_tf(robots):
    robot = robots(tf=False, tf_timeout=5)
    robot.place(TETRA, transform("mic_array", "head", [0, 0, 0]), parent="head")
    robot.ready().until(robot.tf.get_subscription_count)
    robot.tf.publish(TFMessage(transforms=joints(robot.now)))
    robot.play(sound(0.5))
    robot.expect(5)
    for stamp in robot.now + np.arange(0, 10**9, 10**8):
        head = transform("mic_array", "head", [0, 0, 0], yaw(70).as_quat(), int(stamp))
        robot.tf.publish(TFMessage(transforms=[*joints(int(stamp)), head]))
    robot.health(), robot.health()  # TF has been read between two reports
    robot.play(sound(0.5, yaw(70).apply(TETRA)))
    robot.expect(5)
    robot.health(geometry_builds=1)


def test_a_looping_bag_keeps_its_tracks_and_raises_no_warning_of_tf(robots):
    """Each loop is longer than tf2's cache, and the robot faces another way in each."""
    robot = robots(tf=False, tracking_frame="odom", tf_timeout=5)
    robot.place(TETRA, transform("base_link", "mic_array", [0, 0, 0]))
    clouds = robot.listen(PointCloud2, "sound_source/tracks")
    start = robot.ready().now
    robot.until(robot.tf.get_subscription_count)
    for loop in range(3):
        turn = yaw(50 * loop)
        for robot.now in (start, start + 15 * 10**9):
            for piece in np.split(sound(0.5, turn.apply(TETRA)), 5):
                for stamp in range(robot.now, robot.now + 10**8, 5 * 10**6):
                    base = transform("odom", "base_link", [0, 0, 0], turn.as_quat(), stamp)
                    robot.tf.publish(TFMessage(transforms=[base]))
                robot.play(piece)
            robot.until(lambda: len(robot.frames) % 5 == 0 and robot.frames)
    robot.until(lambda: len(clouds) == len(robot.frames) == 30)
    places = [np.frombuffer(bytes(each.data), "<f4", 3) for each in clouds if each.width]
    assert len(places) >= 20
    assert max(angle(each, SOURCE) for each in places) < 3
    assert angle(position_of(robot.points[-1]), SOURCE) > 60
    assert values_of(robot.health(time_jumps=2))["dropped_frames"] == "0"
    assert "no tracks" not in robot.log
