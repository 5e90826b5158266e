"""Starts the localizer, and a player that stands in for the robot's driver and its TF."""

import atexit
import os
import tempfile

from ament_index_python.packages import get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from geotde_ros.ros.bringup import own_namespace, parse_argument
from geotde_ros.ros.parameter_files import parameter_file
from geotde_ros.ros.player_settings import PLAYER_SETTINGS, localizer_parameters

LOCALIZE = get_package_share_path("geotde_ros") / "launch" / "localize.launch.py"


def _nodes(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    playing = {each.name: parse_argument(each, given[each.name]) for each in PLAYER_SETTINGS}
    handle, path = tempfile.mkstemp(prefix="geotde_demo_", suffix=".yaml")
    atexit.register(os.unlink, path)
    with open(handle, "wb") as file:
        file.write(parameter_file(localizer_parameters(playing)))
    # Here `array` is the player's, which publishes it as TF.
    localizer = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(LOCALIZE)),
        launch_arguments=[("params_file", given.get("params_file") or path), ("array", "")],
    )
    player = Node(
        package="geotde_ros",
        executable="player",
        namespace=own_namespace(given),
        parameters=[playing],
        output="screen",
    )
    # The player comes last, so that it is not started if the other file refuses its arguments.
    return [localizer, player]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(
            each.name, default_value=str(each.default), description=each.description
        )
        for each in PLAYER_SETTINGS
    ]
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=_nodes)])])
