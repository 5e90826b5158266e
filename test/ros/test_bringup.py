"""What the launch file starts, run without launch. test_launch.py runs it with the real one."""

import subprocess
import sys

import numpy as np
import pytest
from robot import position_of
from sound_card import respeaker_pcm, sound_card
from truth import SOURCE, angle

from geotde_ros.ros import bringup
from geotde_ros.ros.bringup import plan_nodes
from geotde_ros.ros.parameter_files import parameter_file


def command(plan, folder, namespace, bringups=()):
    """Return the command line in the order that launch_ros gives it."""
    code = f"from geotde_ros.ros.run import *; raise SystemExit({plan.executable}())"
    words = [sys.executable, "-c", code, "--ros-args", *plan.ros_arguments]
    words += ["-r", f"__ns:={namespace}", *(word for rule in bringups for word in ("-p", rule))]
    for each in plan.parameters:
        if isinstance(each, dict):
            (folder / f"{plan.name}.yaml").write_bytes(parameter_file(each))
            each = folder / f"{plan.name}.yaml"
        words += ["--params-file", each]
    return words + [word for rule in plan.remappings for word in ("-r", ":=".join(rule))]


@pytest.fixture
def rviz(monkeypatch):
    monkeypatch.setattr(bringup, "get_packages_with_prefixes", lambda: {"rviz2": "/opt"})


def test_a_board_and_a_device_give_points_with_nothing_else_started(robots, tmp_path):
    environment = sound_card(tmp_path, respeaker_pcm(60.0))
    localizer, capture = plan_nodes({"array": "respeaker_usb", "device": "board"})
    robot = robots(
        command=lambda robot: command(localizer, tmp_path, robot.namespace, ["max_latency:=30"]),
        tf=False,
        info=None,
        topic="unused",
    )
    robot.health()
    with subprocess.Popen(command(capture, tmp_path, robot.namespace), env=environment) as card:
        try:
            robot.until(lambda: len(robot.points) >= 20)
        finally:
            card.terminate()
    assert card.returncode == 0
    assert np.median([angle(position_of(each), SOURCE) for each in robot.points[:20]]) < 8


def test_an_argument_that_is_not_given_overrides_nothing(robots, tmp_path):
    def start(arguments, bringups):
        [plan] = plan_nodes(arguments)
        return robots(command=lambda robot: command(plan, tmp_path, robot.namespace, bringups))

    file = tmp_path / "mine.yaml"
    file.write_bytes(parameter_file({"autostart": False, "use_sim_time": True, "max_sources": 2}))
    by_file = start({"params_file": str(file), "max_sources": "3", "array_frame": "1"}, [])
    by_bringup = start({}, ["use_sim_time:=true", "max_sources:=2"])
    assert (by_file.state(), by_bringup.state()) == ("unconfigured", "active")
    assert by_file.get("use_sim_time").bool_value and by_bringup.get("use_sim_time").bool_value
    assert [each.get("max_sources").integer_value for each in (by_file, by_bringup)] == [3, 2]
    assert by_file.get("array_frame").string_value == "1"


@pytest.mark.parametrize(
    ("pushed", "given", "added"),
    [
        (None, "head", "head"),
        ("/robot1", "robot1", ""),
        ("/fleet/robot1/ears", "robot1", ""),
        ("/robot1", "head", "head"),
        ("/robot12", "robot1", "robot1"),
        ("/robot1", "/robot1", "/robot1"),
    ],
)
def test_a_namespace_that_the_bringup_has_pushed_is_not_doubled(pushed, given, added):
    assert plan_nodes({"namespace": given, "ros_namespace": pushed})[0].namespace == added


def test_source_topic_moves_every_result(robots, tmp_path):
    [plan] = plan_nodes({"source_topic": "ear"})
    robot = robots(
        command=lambda robot: command(plan, tmp_path, robot.namespace, ["separate:=true"])
    )
    robot.health()

    def topics():
        found = robot.node.get_publisher_names_and_types_by_node("localizer", robot.namespace)
        return [name.removeprefix(robot.namespace) for name, _ in found]

    robot.until(lambda: {"/ear", "/ear/audio", "/ear/audio_info", "/ear/voices"} <= set(topics()))
    assert not [each for each in topics() if "sound_source" in each]


def test_rviz_follows_the_frames_the_clock_and_the_topics_of_the_localizer(tmp_path, rviz):
    file = tmp_path / "robot.yaml"
    file.write_text(
        "/**/localizer: {ros__parameters: {array_frame: /head}}\n"
        "camera: {ros__parameters: {array_frame: lens}}\n"
    )
    given = {"rviz": "true", "params_file": str(file), "namespace": "a", "source_topic": "ear"}
    localizer, viewer = plan_nodes({**given, "global_params": [("use_sim_time", True)]})
    assert viewer.arguments[-2:] == ["-f", "head"]
    assert viewer.parameters == [{"use_sim_time": True}]
    assert viewer.remappings == localizer.remappings
    below = ("", "/pose", "/tracks", "/diagnostics", "/markers")
    assert {(f"sound_source{each}", f"ear{each}") for each in below} <= set(viewer.remappings)
    assert plan_nodes({**given, "tracking_frame": "odom"})[1].arguments[-1] == "odom"


@pytest.mark.parametrize(
    ("arguments", "text", "cure"),
    [
        ({"rviz": "true"}, "", "apt install"),
        ({"autostart": "maybe"}, "", "autostart must be true or false"),
        ({"max_sources": "9"}, "", "1 to 4"),
        ({"max_sources": "two"}, "", "whole number"),
        ({"array": "respeaker_ubs"}, "", "respeaker_usb"),
        ({"params_file": "none.yaml"}, "", "does not exist"),
        ({}, "microphones: [[0, 0, 0], [1, 0, 0]]", "argument array"),
        ({}, "/**: {ros__parameters: {a: [}}", "line 1"),
        ({}, "/**: {ros__parameters: {half_space: [0, 0, 1.0]}}", "decimal point"),
        ({}, "/**:\n  ros__parameters:\n    nominal_range:\n", "No value at line"),
        ({}, "/**: {ros__parameters: {a: &one 1, b: *one}}", "alias"),
        ({}, "/**: {ros__parameters: {array: none.yaml}}", "none.yaml"),
    ],
)
def test_what_would_fail_is_refused_before_anything_starts(
    tmp_path, monkeypatch, arguments, text, cure
):
    monkeypatch.setattr(bringup, "get_packages_with_prefixes", dict)
    if text:
        (tmp_path / "a.yaml").write_text(text)
        arguments = {"params_file": str(tmp_path / "a.yaml")}
    with pytest.raises(ValueError, match=cure):
        plan_nodes(arguments)
