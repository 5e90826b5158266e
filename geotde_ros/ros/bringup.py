"""What localize.launch.py starts. It checks everything first, since launch cannot take back."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes

from geotde_ros.io.audio import alsa
from geotde_ros.ros.array_config import configure_array
from geotde_ros.ros.compat import HAS_AUDIO_INFO
from geotde_ros.ros.node_settings import ALL_SETTINGS
from geotde_ros.ros.outputs import VOICE_TOPICS, result_topics
from geotde_ros.ros.parameter_files import read_parameters
from geotde_ros.support.setting import Setting

ARGUMENTS = {
    "array": ("", "A preset or an array file. Unset: the microphones come from TF."),
    "device": ("", "An ALSA device to capture from, such as hw:1,0. Unset: a driver publishes."),
    "rviz": ("false", "Start RViz too."),
    "params_file": ("", "The node's parameters. Unset: config/localizer.yaml."),
    "namespace": ("", "Namespace of the nodes and their topics."),
    "audio_topic": ("audio_stamped", "Audio, in any of the types that the node takes."),
    "audio_info_topic": ("audio_info", "The audio's format."),
    "source_topic": ("sound_source", "The point; the other results go below this name."),
    "array_frame": ("", "The frame of the results. Unset: the parameter, or mic_array."),
    "tracking_frame": ("", "A fixed frame for the tracks, such as odom. Unset: the parameter."),
    "max_sources": ("", "The most sources reported at once. Unset: the parameter, or 1."),
    "autostart": ("", "False leaves the transitions to a manager. Unset: the parameter, or true."),
    "use_sim_time": ("", "Follow /clock. Unset: the parameter, or false."),
}
"""Each one's default and description."""
_SETTINGS = {each.name: each for each in ALL_SETTINGS}
_SHARED_WITH_CAPTURE = ("array", "sample_rate", "channel_count", "sample_format", "use_sim_time")


@dataclass(frozen=True)
class NodePlan:
    """The keywords of launch_ros's `Node`."""

    executable: str
    name: str
    namespace: str
    parameters: list[Any]
    """These win over a bringup's `SetParameter`."""
    remappings: list[tuple[str, str]]
    ros_arguments: list[str] = field(default_factory=list)
    """These come first on the command line, and so lose to it."""
    arguments: list[str] = field(default_factory=list)
    package: str = "geotde_ros"


def plan_nodes(configurations: Mapping[str, Any]) -> list[NodePlan]:
    """Return the nodes for launch's `configurations`, or raise an error that gives the cure."""
    given = {name: configurations.get(name, default) for name, (default, _) in ARGUMENTS.items()}
    pushed = configurations.get("ros_namespace") or ""
    namespace = own_namespace(configurations)
    config = get_package_share_path("geotde_ros") / "config"
    files = [str(Path(given["params_file"]).expanduser())] if given["params_file"] else []
    fallbacks = [] if files else [str(config / "localizer.yaml")]
    overrides = _overrides(given)

    # What the localizer will end up with, for the other nodes to follow.
    path = f"{'' if namespace.startswith('/') else pushed}/{namespace}/localizer"
    values: dict[str, Any] = {}
    for each in [*fallbacks, *configurations.get("global_params", ()), *files]:
        values.update([each] if isinstance(each, tuple) else read_parameters(Path(each), path))
    values.update(overrides)
    frame = _fixed_frame(values)

    audio = [
        *_remap(given, "audio_topic", ["audio_stamped"]),
        *_remap(given, "audio_info_topic", ["audio_info"]),
    ]
    results = _remap(given, "source_topic", [*result_topics(), *VOICE_TOPICS])
    # The node starts itself: launch's own autostart fails on Humble.
    first = ["-p", "autostart:=true", *(word for f in fallbacks for word in ("--params-file", f))]
    parameters = [*files, overrides] if overrides else [*files]
    nodes = [NodePlan("localizer", "localizer", namespace, parameters, audio + results, first)]
    if given["device"]:
        if not HAS_AUDIO_INFO:
            raise ValueError(
                "device needs the audio_common_msgs of ros-drivers, which another package of that "
                "name hides here: apt install ros-$ROS_DISTRO-audio-common-msgs, and do not source "
                "the other; or leave device unset and start that package's driver"
            )
        alsa.library()  # raises if it is missing, with what to install
        capturing = {name: values[name] for name in _SHARED_WITH_CAPTURE if name in values}
        capturing["device"] = given["device"]
        nodes.append(NodePlan("capture", "capture", namespace, [capturing], audio))
    if _flag("rviz", given["rviz"]):
        if "rviz2" not in get_packages_with_prefixes():
            raise ValueError("rviz:=true needs RViz: apt install ros-$ROS_DISTRO-rviz2")
        clock = [{"use_sim_time": values["use_sim_time"]}] if "use_sim_time" in values else []
        shown = ["-d", str(config / "localizer.rviz"), "-f", frame]
        nodes.append(NodePlan("rviz2", "rviz", namespace, clock, results, [], shown, "rviz2"))
    return nodes


def own_namespace(configurations: Mapping[str, Any]) -> str:
    """Return the argument `namespace`, unless it is a bringup's own, and already pushed."""
    namespace, pushed = configurations.get("namespace", ""), configurations.get("ros_namespace")
    return "" if f"/{namespace}/" in f"{pushed or ''}/" else namespace


def parse_argument(setting: Setting, text: str) -> Any:
    """Return a launch argument's text as a checked value of `setting`."""
    kind = type(setting.default)
    if kind is bool:
        return _flag(setting.name, text)
    try:
        value = kind(text)
    except ValueError:
        value = text
    return setting.check(value)


def _flag(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} must be true or false, not {text!r}")
    return text.lower() in ("true", "1")


def _overrides(given: Mapping[str, str]) -> dict[str, Any]:
    """Return the parameters that arguments set. One that is not given sets nothing."""
    named = [name for name in given if name in _SETTINGS and given[name]]
    values = {name: parse_argument(_SETTINGS[name], given[name]) for name in named}
    if given["use_sim_time"]:
        values["use_sim_time"] = _flag("use_sim_time", given["use_sim_time"])
    return values


def _fixed_frame(values: Mapping[str, Any]) -> str:
    """Return the frame for RViz, having read the array file if there is one."""
    names = ("array", "array_frame", "microphone_frames", "tracking_frame")
    chosen = {name: _SETTINGS[name].check(values[name]) for name in names if name in values}
    if not chosen.get("array"):
        chosen.pop("microphone_frames", None)  # the node reports a fault there, and can be mended
    defaults = {name: each.default for name, each in _SETTINGS.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the node shows them
        return configure_array(defaults | chosen, ()).tracking_frame


def _remap(given: Mapping[str, str], argument: str, topics: list[str]) -> list[tuple[str, str]]:
    # The first rule for a topic wins, so one that changes nothing would hide a bringup's own.
    usual, wanted = ARGUMENTS[argument][0], given[argument]
    moved = wanted not in (usual, "")
    return [(each, wanted + each.removeprefix(usual)) for each in topics if moved]
