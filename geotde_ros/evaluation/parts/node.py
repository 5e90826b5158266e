"""The node's CPU, latency and memory over real DDS. Needs ROS, and takes about ten minutes."""

from __future__ import annotations

import json
import subprocess
import sys

from geotde_ros.evaluation.runner import Plan
from geotde_ros.evaluation.tables import Table


def tables(plan: Plan) -> list[Table]:
    lengths = ("5", "60") if plan.quick else ("40", "3600")
    command = [sys.executable, "-m", "geotde_ros.ros.benchmark", *lengths]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        raise ValueError("the node's benchmark failed; it needs ROS 2, as scripts/env provides")
    loads, soak = json.loads(done.stdout.splitlines()[-1])
    return [
        Table(
            "The node",
            "Speech at four microphones and 16 kHz, in 10 ms messages from another process. CPU is "
            "that of the whole process. Latency runs from sending a frame's last message to the "
            "arrival of its point at a subscriber's DDS.",
            ["Load", "Share of a core", "Latency, median and p99", "Frames lost"],
            loads,
        ),
        Table(
            "The node's soak",
            "The same audio with `separate` and `tracking_frame`, while audio, `/tf` and `/clock` "
            "loop as a bag's do.",
            ["", "Measured"],
            soak,
        ),
    ]
