"""Runs our nodes as processes in a private namespace, for the demo and the benchmark."""

from __future__ import annotations

import os
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import rclpy
from ament_index_python.packages import get_package_prefix
from rclpy.signals import SignalHandlerOptions

from geotde_ros.ros.parameter_files import parameter_file

_GLOBAL_TOPICS = ("tf", "tf_static", "diagnostics", "clock")


def _private(namespace: str) -> list[str]:
    """Remap the global topics too, so as neither to hear nor disturb a robot on the same domain."""
    rules = [f"__ns:={namespace}", *(f"/{each}:={each}" for each in _GLOBAL_TOPICS)]
    return ["--ros-args", *(word for rule in rules for word in ("-r", rule))]


def watcher(stack: ExitStack) -> Any:
    """Return a node of this process, in a new namespace."""
    rclpy.init(
        args=_private(f"/geotde_{os.getpid()}"), signal_handler_options=SignalHandlerOptions.NO
    )
    stack.callback(rclpy.try_shutdown)
    node = rclpy.create_node("watcher")
    stack.callback(node.destroy_node)
    return node


def start_node(
    stack: ExitStack, beside: Any, name: str, parameters: dict[str, Any]
) -> subprocess.Popen[bytes]:
    """Start the executable `name` in the namespace of `beside`; `stack` ends it."""
    file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "parameters.yaml")
    file.write_bytes(parameter_file(parameters))
    executable = Path(get_package_prefix("geotde_ros"), "lib", "geotde_ros", name)
    process = subprocess.Popen(
        [executable, *_private(beside.get_namespace()), "--params-file", file]
    )
    stack.callback(process.wait)
    stack.callback(process.terminate)
    return process


def usage(process: subprocess.Popen[bytes]) -> tuple[float, float]:
    """Return a process's CPU seconds, over all its threads, and its resident MB."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20
