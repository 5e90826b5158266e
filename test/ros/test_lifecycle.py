import signal
import time

import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import DescribeParameters
from robot import OK, position_of, sound

from geotde_ros.ros.node_settings import ALL_SETTINGS

EVERY_NODES = {"rosout", "parameter_events", "transition_event"}
WAY_TO = {
    "unconfigured": [],
    "inactive": ["configure"],
    "active": ["configure", "activate"],
    "finalized": ["configure", "activate", "shutdown"],
}


def entities(robot):
    node, name = robot.node, ("localizer", robot.namespace)
    topics = node.get_publisher_names_and_types_by_node(*name)
    topics += node.get_subscriber_names_and_types_by_node(*name)
    return {topic.rpartition("/")[2] for topic, _ in topics} - EVERY_NODES


def test_it_publishes_only_while_active_and_cleanup_frees_everything(robots):
    robot = robots(autostart=False)
    assert robot.state() == "unconfigured"
    robot.until(
        lambda: ("localizer", robot.namespace) in robot.node.get_node_names_and_namespaces()
    )
    assert not entities(robot)
    for _ in range(2):
        assert robot.change("configure")
        robot.until(lambda: "tf_static" in entities(robot))
        robot._health.clear()
        robot.play(sound(0.5))
        robot.spin(1.2)
        assert not (robot.frames or robot.points or robot._statuses())
        assert not entities(robot) & {"audio_stamped", "tf"}
        assert robot.change("activate")
        robot.ready().play(sound(0.54))
        robot.expect(5)
        assert robot.change("deactivate")
        robot.play(sound(0.5))
        robot.spin(0.3)
        assert not robot.frames
        robot.until(lambda: not entities(robot) & {"audio_stamped", "tf"})
        assert {"sound_source", "audio_info", "tf_static"} <= entities(robot)
        assert robot.change("cleanup")
        robot.until(lambda: not entities(robot))


def test_invalid_and_repeated_transitions_are_refused(robot):
    robot.ready().play(sound(0.5))
    for transition in (
        Transition.TRANSITION_ACTIVATE,
        Transition.TRANSITION_CLEANUP,
        "nonsense",
        99,
    ):
        assert not robot.change(transition)
    robot.play(sound(0.5))
    robot.expect(10)
    assert robot.change("shutdown")
    assert not robot.change(Transition.TRANSITION_CONFIGURE)
    assert robot.state() == "finalized"


@pytest.mark.parametrize("state", WAY_TO)
def test_signals_end_it_cleanly_in_every_state(robots, state):
    pair = [robots(autostart=False), robots(autostart=False)]
    for robot, number in zip(pair, (signal.SIGINT, signal.SIGTERM), strict=True):
        assert all(robot.change(each) for each in WAY_TO[state])
        assert robot.state() == state
        robot.play(sound(0.2))
        robot.process.send_signal(number)
        robot.spin(0.01)
        assert robot.close(number)[0] == 0


@pytest.mark.parametrize(
    ("name", "bad", "good"),
    [
        ("channels", [0, 1, 2], [0, 1, 2, 3]),
        ("min_confidence", 7.0, 0.5),
        ("nominal_range", "far", 2),
        ("microphone_frames", ["a"], ["mic_1", "mic_2", "mic_3", "mic_4"]),
    ],
)
def test_a_configuration_error_is_logged_and_can_be_mended(robots, name, bad, good):
    robot = robots(**{name: bad})
    assert robot.state() == "unconfigured"
    assert name in robot.log.split("cannot configure")[1]
    assert robot.set(name, good).successful
    assert robot.change("configure")


def test_thresholds_change_while_running_and_bad_values_are_refused(robot):
    robot.ready()
    for name, value, reason in [
        ("min_confidence", 1.5, "1"),
        ("nominal_range", float("nan"), "nominal_range"),
        ("keep_steady_sources", "yes", "true or false"),
        ("array_frame", "head", "clean up"),
    ]:
        result = robot.set(name, value)
        assert not result.successful
        assert reason in result.reason
    robot.play(sound(0.3))
    robot.expect(3)
    assert robot.set("nominal_range", 4).successful
    robot.play(sound(0.3))
    robot.until(lambda: len(robot.points) == 3)
    assert np.linalg.norm(position_of(robot.points[-1])) == pytest.approx(4)


def test_every_parameter_is_described_with_its_range(robot):
    request = DescribeParameters.Request(names=[each.name for each in ALL_SETTINGS])
    descriptors = robot.call("describe_parameters", request).descriptors
    for setting, descriptor in zip(ALL_SETTINGS, descriptors, strict=True):
        assert descriptor.description
        numeric = type(setting.default) in (int, float)
        assert bool(descriptor.integer_range or descriptor.floating_point_range) == numeric
    assert robot.get("channels").type == ParameterType.PARAMETER_INTEGER_ARRAY
    assert robot.get("half_space").type == ParameterType.PARAMETER_DOUBLE_ARRAY


def test_a_start_is_given_time_before_missing_inputs_are_warned_of(robots):
    robot = robots(tf=False, tracking_frame="odom", autostart=False)
    assert robot.change("configure")
    activated = time.monotonic()
    assert robot.change("activate")
    robot.reported("waiting for TF")
    assert time.monotonic() - activated > 4
    assert {(s.level, s.message) for s in robot._statuses()[:-1]} <= {(OK, "starting")}
