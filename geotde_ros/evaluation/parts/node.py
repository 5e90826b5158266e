"""The node's latency, CPU and memory over real DDS. Needs ROS, and takes a quarter of an hour."""

from __future__ import annotations

import json
import subprocess
import sys

from geotde_ros.evaluation.runner import Plan
from geotde_ros.evaluation.tables import Table


def tables(plan: Plan) -> list[Table]:
    lengths = ("10", "30") if plan.quick else ("600", "3600")
    command = [sys.executable, "-m", "geotde_ros.ros.benchmark", *lengths]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        raise ValueError("the node's benchmark failed; it needs ROS 2, as scripts/env provides")
    rows = json.loads(done.stdout.splitlines()[-1])
    note = (
        "Four microphones at 16 kHz, in 10 ms messages from another process. Latency runs from "
        "sending a frame's last message to receiving its point."
    )
    return [Table("The node", note, ["", "Measured"], rows)]
