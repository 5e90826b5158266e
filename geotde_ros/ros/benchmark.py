"""Measures the node from outside: SECONDS_OF_EACH_LOAD SECONDS_OF_SOAK. Prints rows of JSON."""

from __future__ import annotations

import json
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from audio_common_msgs.msg import AudioDataStamped
from geometry_msgs.msg import PointStamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from geotde_ros.io.audio.messages import nanoseconds
from geotde_ros.ros import compat
from geotde_ros.ros.bench_robot import MESSAGE, BenchRobot, TfMessage, speech
from geotde_ros.ros.messages import header
from geotde_ros.ros.processes import watcher

_A_FRAME = 10  # messages
_WARM_UP = 2  # s
_ODOMETRY = [("odom", "base_link")]
_JOINTS = [(f"link_{index}", f"link_{index + 1}") for index in range(29)]
_JOINTS.append(("base_link", "link_0"))


@dataclass(frozen=True)
class Load:
    name: str
    links: list[tuple[str, str]]
    """Parent and child of each transform in a message of /tf."""
    tf_rate: int = 100
    tracking_frame: str = ""
    active: bool = True
    simulated: bool = False
    """Whether the node follows /clock, which comes at the rate of /tf."""


LOADS = (
    Load("No `/tf`", []),
    Load("`/tf` at 100 Hz with 30 joints, none of them needed", _JOINTS),
    Load("`/tf` at 500 Hz, with `tracking_frame`", _ODOMETRY, 500, "odom"),
    Load("The same, with `/clock` at 500 Hz", _ODOMETRY, 500, "odom", True, True),
    Load("Inactive, with those 30 joints", _JOINTS, active=False),
)


@dataclass(frozen=True)
class Cost:
    cpu: float
    """Share of a core."""
    latencies: list[float]
    """Seconds from sending a frame's last message to the arrival of its point."""
    frames: int
    lost: int


def measure(node: Any, audio: list[Any], load: Load, seconds: int) -> Cost:
    """Play `audio` in real time to a new node."""
    with ExitStack() as stack:
        parameters = {"tracking_frame": load.tracking_frame, "use_sim_time": load.simulated}
        robot = BenchRobot(stack, node, parameters)
        clock = robot.advertise(Clock, "/clock")
        points = robot.listen(PointStamped, "sound_source")
        robot.wait_until_ready()
        if not load.active:
            robot.deactivate()
        tf, steps = TfMessage(load.links), load.tf_rate // 100
        origin, sent_at, cpu = time.time_ns(), {}, 0.0
        latencies: list[float] = []
        for index in range(100 * (_WARM_UP + seconds)):
            if index == 100 * _WARM_UP:
                cpu, latencies = robot.usage()[0], []
            for step in range(1, steps + 1):
                now = origin + index * MESSAGE + step * MESSAGE // steps
                time.sleep(max(now - time.time_ns(), 0) / 1e9)
                if load.simulated:
                    clock.publish(Clock(clock=header(now).stamp))
                if load.links:
                    robot.tf.publish(tf.at(now))
            sent_at[index // _A_FRAME] = time.time_ns()
            robot.send(audio[index % len(audio)], origin + index * MESSAGE)
            for point, info in compat.waiting_messages(points):
                frame = (nanoseconds(point.header.stamp) - origin) // (_A_FRAME * MESSAGE)
                arrival = info["received_timestamp"] or info["source_timestamp"]
                latencies.append((arrival - sent_at[frame]) / 1e9)
        cpu = (robot.usage()[0] - cpu) / seconds
        frames, counted = len(sent_at) * load.active, 0

        def all_counted() -> bool:
            nonlocal counted
            counted = int(robot.health().get("frames", counted))
            return counted == frames

        robot.wait(all_counted, 3)
        return Cost(cpu, latencies, frames, frames - counted)


def soak(node: Any, audio: list[Any], seconds: int) -> list[list[str]]:
    """Play `audio`, TF and /clock as a looping bag would, as fast as the node takes them."""
    parameters = {"tracking_frame": "odom", "separate": True, "use_sim_time": True}
    with ExitStack() as stack:
        # Results should not depend on how busy this machine is.
        robot = BenchRobot(stack, node, {**parameters, "max_latency": 30, "tf_timeout": 1})
        clock, tf = robot.advertise(Clock, "/clock"), TfMessage(_ODOMETRY + _JOINTS)
        tracks = robot.listen(PointCloud2, "sound_source/tracks")
        voice = robot.listen(AudioDataStamped, "sound_source/audio")
        robot.wait_until_ready()
        robot.wait(robot.tf.get_subscription_count, 30)
        sent = tracked = voiced = 0
        memory: list[float] = []

        def behind() -> int:
            nonlocal tracked, voiced
            tracked += sum(1 for _ in compat.waiting_messages(tracks))
            voiced += sum(1 for _ in compat.waiting_messages(voice))
            robot.health()
            return sent - tracked

        start = time.monotonic()
        for index in range(100 * seconds):
            stamp = 1000 * 10**9 + index % len(audio) * MESSAGE
            if index % 2 == 0:
                clock.publish(Clock(clock=header(stamp).stamp))
                robot.tf.publish(tf.at(stamp))
            robot.send(audio[index % len(audio)], stamp)
            if (index + 1) % _A_FRAME == 0:
                sent += 1
                if not robot.wait(lambda: behind() < 10, 10):
                    break
            if (index + 1) % (10 * seconds) == 0:
                memory.append(robot.usage()[1])
        speed = sent / 10 / (time.monotonic() - start)
        robot.wait(lambda: not behind(), 5)
        others = sorted(
            each for each in robot.complaints - {"OK", "starting"} if "jumped back" not in each
        )
    return [
        [
            "Audio",
            f"{sent / 10:,.0f} s in loops of {len(audio) // 100} s, at {speed:.0f}× real time",
        ],
        ["Frames without tracks", f"{sent - tracked} of {sent:,}"],
        ["Messages of separated audio", f"{voiced:,}"],
        ["Memory after a tenth, and at the end", f"{memory[0]:.1f} MB, {memory[-1]:.1f} MB"],
        ["Warnings other than of the loop", "; ".join(others) or "none"],
    ]


def main(each_load: int, soaking: int) -> None:
    with ExitStack() as stack:
        node, audio, rows = watcher(stack), speech(), []
        for load in LOADS:
            cost = measure(node, audio, load, each_load)
            rows.append([load.name, f"{cost.cpu:.1%}", "", ""])
            if load.active:
                median, high = 1000 * np.quantile(cost.latencies, [0.5, 0.99])
                rows[-1][2:] = f"{median:.1f} ms, {high:.1f} ms", f"{cost.lost} of {cost.frames:,}"
        print(json.dumps([rows, soak(node, audio, soaking)]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
