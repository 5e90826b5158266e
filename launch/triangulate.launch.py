"""Starts the triangulator, and with `array` a localizer for each board on this machine.

TF must place each board's frame, which bears its name, in the tracking frame.
"""

from pathlib import Path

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

from geotde_ros.ros.parameter_files import read_parameters

LOCALIZE = get_package_share_path("geotde_ros") / "launch" / "localize.launch.py"
ARGUMENTS = {
    "names": ("left right", "Each array's namespace, and its frame."),
    "array": ("", "A preset or an array file. Unset: the localizers are started elsewhere."),
    "devices": ("", "Each array's ALSA device. Unset: drivers publish in the namespaces."),
    "tracking_frame": ("map", "The frame in which the bearings are crossed."),
    "max_sources": ("2", "The most sources that each localizer reports at once."),
    "params_file": ("", "Parameters for all of the nodes."),
}


def _localizer(name: str, device: str) -> GroupAction:
    # Our other arguments reach it by their names.
    arguments = {"namespace": name, "array_frame": name, "device": device}
    source = PythonLaunchDescriptionSource(str(LOCALIZE))
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())])


def _nodes(context: LaunchContext) -> list[object]:
    given = context.launch_configurations
    names, devices = given["names"].split(), given["devices"].split()
    if len(names) < 2 or len(set(names)) < len(names):
        raise ValueError("names must hold two or more different names, with spaces between")
    if devices and (len(devices) != len(names) or not given["array"]):
        raise ValueError("devices needs array, and one device for each of the names")
    files = [Path(given["params_file"]).expanduser()] if given["params_file"] else []
    for each in files:
        read_parameters(each, "triangulator")  # launch would pass over a file that is missing
    own = {
        "track_topics": [f"{name}/sound_source/tracks" for name in names],
        "tracking_frame": given["tracking_frame"],
    }
    localizers = map(_localizer, names, devices or [""] * len(names)) if given["array"] else ()
    node = Node(
        package="geotde_ros", executable="triangulator", parameters=[*files, own], output="screen"
    )
    return [*localizers, node]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=_nodes)])])
