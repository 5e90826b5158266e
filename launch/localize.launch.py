"""Starts the localizer, and on request our capture and RViz. Include it, or run it alone."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch_ros.actions import LifecycleNode, Node

from geotde_ros.ros.bringup import ARGUMENTS, plan_nodes


def _nodes(context: LaunchContext) -> list[object]:
    localizer, *others = plan_nodes(context.launch_configurations)
    return [
        LifecycleNode(**vars(localizer), output="screen"),
        *(Node(**vars(each), output="screen") for each in others),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    # In a group, so that our defaults do not leak into the rest of a bringup.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=_nodes)])])
