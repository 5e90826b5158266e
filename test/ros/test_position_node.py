"""Places over DDS: from a localizer with moving TF, and from the triangulator."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from paths import TALKER, driving, heard, placed, pose_at, within_ellipsoid
from robot import position_of, stamp_of, transform, values_of
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage
from truth import BOARD, TETRA, angle
from visualization_msgs.msg import MarkerArray

from geotde_ros.ros.messages import _TRACK_FIELDS, TRACK_POINT

RUN = "from geotde_ros.ros.run import *; raise SystemExit(triangulator())"
TRIANGULATOR = [sys.executable, "-c", RUN, "--ros-args"]


def link(parent, child, pose, stamp=0):
    turn = Rotation.from_matrix(pose[:3, :3]).as_quat()
    return transform(parent, child, pose[:3, 3], turn, stamp)


def unpacked(message):
    p, q = message.pose.pose.position, message.pose.pose.orientation
    facing = Rotation.from_quat([q.x, q.y, q.z, q.w]).apply([1, 0, 0])
    return np.array([p.x, p.y, p.z]), facing, np.reshape(message.pose.covariance, (6, 6))[:3, :3]


def is_ranged(frame):
    return json.loads(values_of(frame.status[0])["range_known"])


def test_a_driving_robot_places_a_talker_and_the_ellipsoid_shrinks(robots):
    robot = robots(tracking_frame="odom", tf_timeout=5)
    poses = robot.listen(PoseWithCovarianceStamped, "sound_source/pose")
    markers = robot.listen(MarkerArray, "sound_source/markers")
    robot.ready().until(robot.tf.get_subscription_count)
    start = robot.now
    for slot, block in enumerate(np.split(heard(TETRA), 60)):
        for time in (slot / 10, slot / 10 + 0.06):
            moved = link("odom", "mic_array", driving(time), start + round(time * 1e9))
            robot.tf.publish(TFMessage(transforms=[moved]))
        robot.play(block)
        robot.until(lambda slot=slot: len(robot.frames) >= slot - 5)
    robot.until(lambda: len(robot.frames) == len(markers) == 60 and len(poses) == len(robot.points))

    position, facing, covariance = unpacked(poses[-1])
    truth = placed(np.linalg.inv(driving((stamp_of(poses[-1]) - start) / 1e9)), TALKER)
    assert not is_ranged(robot.frames[5])
    assert sum(map(is_ranged, robot.frames)) > 15
    assert position_of(robot.points[-1]) == pytest.approx(position)
    assert np.linalg.norm(position - truth) < 0.2
    assert within_ellipsoid(truth - position, covariance)
    assert angle(facing, truth) < 3
    drawn = [m.scale for each in markers for m in each.markers if m.ns == "ellipsoid"]
    first, last = (max(each.x, each.y, each.z) for each in (drawn[0], drawn[-1]))
    assert last < first / 3


def test_the_demo_drives_past_a_talker_and_draws_the_map(tmp_path):
    pytest.importorskip("matplotlib")
    command = [sys.executable, "-m", "geotde_ros.ros.demo", "--drive", "--duration", "8"]
    output = subprocess.check_output([*command, "--plot", tmp_path / "a.png"], timeout=180)
    assert float(re.search(rb"Median error (\S+) m", output)[1]) < 0.3
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def triangulator(robots, topics):
    def command(robot):
        rules = [f"__ns:={robot.namespace}", "/tf:=tf", "/tf_static:=tf_static"]
        remaps = [word for rule in rules for word in ("-r", rule)]
        return [*TRIANGULATOR, *remaps, "-p", f"track_topics:={json.dumps(topics)}"]

    return robots(command=command, tf=False, info=None)


def test_two_boards_on_their_own_clocks_place_a_talker_and_one_may_drop_out(robots):
    places = {"left": pose_at(-1.5, z=0.8, yaw=1.0), "right": pose_at(1.5, z=0.8, yaw=-2.0)}
    boards = [robots(microphones=BOARD, tf=False, array_frame=name) for name in places]
    topics = [f"{each.namespace}/sound_source/tracks" for each in boards]
    room = triangulator(robots, topics)
    poses = room.listen(PoseWithCovarianceStamped, "sound_source/pose")
    clouds = room.listen(PointCloud2, "sound_source/tracks")
    markers = room.listen(MarkerArray, "sound_source/markers")
    room.tf_static.publish(TFMessage(transforms=[link("map", *each) for each in places.items()]))
    for board, name in zip(boards, places, strict=True):
        board.place(BOARD, parent=name)
        board.ready()
    room.health()
    boards[1].now -= 3600 * 10**9
    sounds = [heard(BOARD, lambda _, pose=pose: pose, seconds=30) for pose in places.values()]
    slots = iter(zip(*(np.split(each, 300) for each in sounds), strict=True))

    def play_until(condition, playing=(0, 1)):
        """A frame at a time, so that a loaded machine cannot put one board far ahead."""
        room.frames.clear()
        while not (room.frames and condition(room.frames[-1])):
            blocks = next(slots)
            for index in playing:
                boards[index].frames.clear()
                boards[index].play(blocks[index])
            for index in playing:
                boards[index].until(lambda index=index: boards[index].frames)
            room.spin(0.04)
        room.spin(0.2)

    play_until(is_ranged)
    room.until(lambda: poses and room.points and markers and any(each.width for each in clouds))
    position, facing, covariance = unpacked(poses[-1])
    assert np.hypot(*(position - TALKER)[:2]) < 0.25
    assert within_ellipsoid(TALKER - position, covariance)
    assert angle(facing, position - places["left"][:3, 3]) < 1
    assert room.points[-1].header.frame_id == "map"
    assert abs(stamp_of(room.points[-1]) - room.node.get_clock().now().nanoseconds) < 60e9
    tracks = np.frombuffer(b"".join(bytes(each.data) for each in clouds), TRACK_POINT)
    assert tracks[-1]["range_known"]

    play_until(lambda frame: frame.status[0].message == "inlier" and not is_ranged(frame), [1])
    position, _, covariance = unpacked(poses[-1])
    assert within_ellipsoid(TALKER - position, covariance)
    room.health(f"nothing comes on {topics[0]}")
    play_until(is_ranged)
    assert np.hypot(*(position_of(room.points[-1]) - TALKER)[:2]) < 0.25


def test_the_triangulator_names_what_is_wrong_with_its_input(robots):
    room = triangulator(robots, ["a", "b"])
    publishers = [room.node.create_publisher(PointCloud2, topic, 10) for topic in "ab"]

    def told(text, frame="map", fields=_TRACK_FIELDS, x=1.0, width=1):
        point = np.zeros(1, TRACK_POINT)
        point["x"] = x
        cloud = PointCloud2(header=Header(frame_id=frame), height=1, width=width, fields=fields)
        cloud.point_step, cloud.data = TRACK_POINT.itemsize, point.tobytes()
        timer = room.node.create_timer(0.1, lambda: [each.publish(cloud) for each in publishers])
        room.health(text)
        room.node.destroy_timer(timer)

    told("no field origin_x", fields=_TRACK_FIELDS[:9])
    told("not finite", x=np.nan)
    told("holds less", width=5)
    told("come from one place")
    told("TF from map to nowhere is missing", frame="nowhere")


@pytest.mark.parametrize(
    ("parameter", "text"),
    [
        ("track_topics:=[a]", "two or more"),
        ("track_topics:=[a, sound_source/tracks]", "own output"),
        ("source_height:=[2.0, 1.0]", "least z"),
    ],
)
def test_the_triangulator_refuses_bad_parameters(parameter, text):
    result = subprocess.run([*TRIANGULATOR, "-p", parameter], capture_output=True, timeout=60)
    assert result.returncode == 1
    assert text in result.stderr.decode()
    assert b"Traceback" not in result.stderr
