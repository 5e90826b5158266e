"""The executables: each spins one node, and exits cleanly on SIGINT or SIGTERM."""

from __future__ import annotations

import gc
import importlib
import signal
import sys
import threading
from typing import Any


def localizer() -> int:
    return spin("geotde_ros.ros.node", "LocalizerNode")


def player() -> int:
    return spin("geotde_ros.ros.player", "PlayerNode")


def capture() -> int:
    return spin("geotde_ros.ros.capture", "CaptureNode")


def triangulator() -> int:
    return spin("geotde_ros.ros.triangulator", "TriangulatorNode")


def spin(module: str, name: str) -> int:
    """Spin a node until a signal comes, or until it sets its attribute `finished`."""
    # A flag instead of rclpy's handlers, which raise or shut down in the middle of a callback.
    stop = threading.Event()
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda *_: stop.set())
    try:
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        make_node: Any = getattr(importlib.import_module(module), name)
    except ImportError as error:
        print(f"error: this needs ROS 2 ({error}); source it and run rosdep", file=sys.stderr)
        return 1
    if stop.is_set():
        return 0
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = make_node()
    except (ValueError, ImportError, RuntimeError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    gc.collect()
    gc.freeze()  # or a full collection would search every module, and delay a frame by 30 ms
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not (stop.is_set() or getattr(node, "finished", False)):
        executor.spin_once(timeout_sec=0.25)
    for each in (signal.SIGINT, signal.SIGTERM):  # Python drops its handlers while it exits
        signal.signal(each, signal.SIG_IGN)
    executor.shutdown()
    node.destroy_node()
    rclpy.try_shutdown()
    return 0
