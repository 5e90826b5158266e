import numpy as np
import pytest
from geometry_msgs.msg import PointStamped, PoseArray
from robot import position_of, sound, stamp_of
from truth import angle

pytest.importorskip("launch_ros", reason="launch_ros comes only with a real ROS 2")

BRINGUP = """
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

def generate_launch_description():
    path = get_package_share_path("geotde_ros") / "launch" / "{file}.launch.py"
    include = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(path)), launch_arguments={arguments}.items()
    )
    remaps = [SetRemap(*each) for each in [("/tf", "tf"), ("/tf_static", "tf_static"), *{remaps}]]
    clock = SetParameter("use_sim_time", {sim})
    group = GroupAction([PushRosNamespace("{namespace}"), clock, *remaps, include])
    return LaunchDescription([DeclareLaunchArgument("namespace", default_value="{name}"), group])
"""


@pytest.fixture
def bringup(robots, tmp_path):
    def start(file, arguments=None, remaps=(), sim_time=False, **options):
        def command(robot):
            path = tmp_path / "bringup.launch.py"
            fields = {"arguments": arguments or {}, "remaps": remaps, "namespace": robot.namespace}
            path.write_text(
                BRINGUP.format(file=file, name=robot.namespace[1:], sim=sim_time, **fields)
            )
            return ["ros2", "launch", "--noninteractive", path]

        return robots(command=command, **options)

    return start


def test_a_bringup_remaps_by_argument_and_by_rule(bringup):
    robot = bringup(
        "localize", {"audio_topic": "driver"}, [("sound_source", "ear")], topic="driver"
    )
    robot.points = robot.listen(PointStamped, "ear")
    assert robot.state() == "active"
    robot.ready().play(sound())
    robot.expect(10)


def test_without_autostart_a_manager_is_in_charge(bringup):
    robot = bringup("localize", {"autostart": "false"})
    assert robot.state() == "unconfigured"
    assert robot.change("configure")
    robot.spin(0.5)
    assert robot.state() == "inactive"


def test_a_bringups_own_namespace_and_clock_are_left_as_they_are(bringup):
    robot = bringup("localize", sim_time=True)
    assert robot.state() == "active"
    assert robot.get("use_sim_time").bool_value


def test_the_demo_points_at_its_talker(bringup):
    robot = bringup("demo", tf=False, info=None, topic="unused")
    truths = robot.listen(PoseArray, "true_sources")
    robot.until(lambda: len(robot.points) >= 10)
    errors = []
    for point in robot.points:
        truth = (
            min(truths, key=lambda each: abs(stamp_of(each) - stamp_of(point))).poses[0].position
        )
        errors.append(angle(position_of(point), [truth.x, truth.y, truth.z]))
    assert np.median(errors) < 5
