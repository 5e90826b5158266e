"""Starts the localizer, and a player that stands in for the robot's driver and its TF."""

import atexit
import os
import tempfile

from ament_index_python.packages import get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from geotde_ros.ros.player_settings import PLAYER_SETTINGS, localizer_parameters, parameter_file

LOCALIZE = get_package_share_path("geotde_ros") / "launch" / "localize.launch.py"


def _nodes(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    playing = {
        each.name: ParameterValue(
            TextSubstitution(text=given[each.name]), value_type=type(each.default)
        )
        for each in PLAYER_SETTINGS
    }
    player = Node(
        package="geotde_ros",
        executable="player",
        namespace=given.get("namespace", ""),
        parameters=[playing],
        output="screen",
    )
    following = localizer_parameters(given["array"], given["recording"], int(given["talkers"]))
    handle, path = tempfile.mkstemp(prefix="geotde_demo_", suffix=".yaml")
    atexit.register(os.unlink, path)
    with open(handle, "wb") as file:
        file.write(parameter_file(following))
    localizer = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(LOCALIZE)),
        launch_arguments=[("params_file", given.get("params_file", path))],
    )
    return [player, localizer]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(
            each.name, default_value=str(each.default), description=each.description
        )
        for each in PLAYER_SETTINGS
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_nodes)])
