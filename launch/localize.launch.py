"""Starts the localizer. Include it in a bringup, or run it alone."""

import re
from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch_ros.actions import LifecycleNode, Node

CONFIG = get_package_share_path("geotde_ros") / "config"
ARGUMENTS = {
    "params_file": (str(CONFIG / "localizer.yaml"), "The node's parameters."),
    "namespace": ("", "Namespace of the node and its topics."),
    "audio_topic": ("audio_stamped", "Audio, as AudioDataStamped, AudioData or AudioStamped."),
    "audio_info_topic": ("audio_info", "The audio's format."),
    "source_topic": ("sound_source", "The point; the other results go below this name."),
    "autostart": ("true", "Configure and activate at once; false leaves that to a manager."),
    "use_sim_time": ("false", "Follow /clock."),
    "rviz": ("false", "Start RViz too."),
}
RESULTS = ("", "/diagnostics", "/markers", "/tracks")


def _nodes(context: LaunchContext) -> list[object]:
    given = context.launch_configurations

    def flag(name: str) -> bool:
        if given[name].lower() not in ("true", "false", "1", "0"):
            raise ValueError(f"{name} must be true or false, not {given[name]!r}")
        return given[name].lower() in ("true", "1")

    def remap(argument: str, suffixes: tuple[str, ...] = ("",)) -> list[tuple[str, str]]:
        # The first rule for a topic wins, so one that changes nothing would hide a bringup's own.
        usual, wanted = ARGUMENTS[argument][0], given[argument]
        return [(usual + each, wanted + each) for each in suffixes if wanted != usual]

    results, clock = remap("source_topic", RESULTS), {"use_sim_time": flag("use_sim_time")}
    if not Path(given["params_file"]).is_file():
        raise ValueError(f"params_file {given['params_file']} does not exist")
    localizer = LifecycleNode(
        package="geotde_ros",
        executable="localizer",
        name="localizer",
        namespace=given["namespace"],
        # The node starts itself: launch's own autostart fails on Humble.
        parameters=[given["params_file"], {"autostart": flag("autostart"), **clock}],
        remappings=remap("audio_topic") + remap("audio_info_topic") + results,
        output="screen",
    )
    if not flag("rviz"):
        return [localizer]
    viewer = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"],
        arguments=["-d", str(CONFIG / "localizer.rviz"), "-f", _array_frame(given["params_file"])],
        parameters=[clock],
        remappings=results,
    )
    return [localizer, viewer]


def _array_frame(params_file: str) -> str:
    found = re.search(
        r"""^\s*array_frame:\s*["']?/?([^\s"'#]+)""", Path(params_file).read_text(), re.M
    )
    return found[1] if found else "mic_array"


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    # In a group, so that our defaults do not leak into the rest of a bringup.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=_nodes)])])
