"""Measures the node from outside: REAL_TIME_SECONDS FAST_SECONDS. Prints rows of JSON."""

from __future__ import annotations

import json
import os
import sys
import time
from array import array
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from audio_common_msgs.msg import AudioData, AudioDataStamped
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.time import Time
from std_msgs.msg import Header
from tf2_ros import StaticTransformBroadcaster

from geotde_ros.io.audio.messages import nanoseconds
from geotde_ros.ros.player import microphone_transform
from geotde_ros.ros.processes import start_node, watcher
from geotde_ros.simulation.arrays import ARRAYS
from geotde_ros.simulation.talker import CirclingTalkers

_MESSAGE = 10**7  # ns
_A_FRAME = 10  # messages


class Bench:
    def __init__(self, stack: ExitStack) -> None:
        node, microphones = watcher(stack), ARRAYS["tetra4"]
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        samples = (CirclingTalkers(microphones, 1).audio() * 32767).astype("<i2")
        self._chunks = [array("B", each.tobytes()) for each in samples.reshape(-1, 160 * 4)]
        self._broadcaster = StaticTransformBroadcaster(node)
        self._broadcaster.sendTransform(
            [microphone_transform(*e) for e in enumerate(microphones, 1)]
        )
        self._audio = node.create_publisher(AudioDataStamped, "audio_stamped", 400)
        node.create_subscription(PointStamped, "sound_source", self._on_point, 100)
        details = node.create_subscription(
            DiagnosticArray, "sound_source/diagnostics", self._on_frame, 100
        )
        # Audio pushed fast runs ahead of the clock, of which the node rightly warns.
        self._pid = start_node(
            stack, node, "localizer", {"autostart": True, "sample_rate": 16_000}
        ).pid
        self._sent_at: dict[int, float] = {}
        self.latencies: list[float] = []
        self.sent = self.frames = 0
        if not self.wait(lambda: node.count_publishers(details.topic_name), 60):
            raise SystemExit("error: the node did not start")
        self.wait(lambda: False, 2)
        self._origin = node.get_clock().now().nanoseconds

    def wait(self, done: Callable[[], object], seconds: float) -> bool:
        end = time.monotonic() + seconds
        while not done() and (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=min(left, 0.1))
        return bool(done())

    def send(self) -> None:
        header = Header(stamp=Time(nanoseconds=self._origin + self.sent * _MESSAGE).to_msg())
        audio = AudioData(data=self._chunks[self.sent % len(self._chunks)])
        self._sent_at[self.sent // _A_FRAME] = time.monotonic()
        self._audio.publish(AudioDataStamped(header=header, audio=audio))
        self.sent += 1

    def lost(self) -> str:
        self.wait(lambda: self.frames == self.sent // _A_FRAME, 2)
        return f"{self.sent // _A_FRAME - self.frames} of {self.sent // _A_FRAME:,}"

    def usage(self) -> tuple[float, float]:
        """Return the node's CPU seconds, over all its threads, and its resident MB."""
        fields = Path(f"/proc/{self._pid}/stat").read_text().rpartition(")")[2].split()
        seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
        return seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20

    def _on_point(self, message: Any) -> None:
        frame = (nanoseconds(message.header.stamp) - self._origin) // (_A_FRAME * _MESSAGE)
        self.latencies.append(time.monotonic() - self._sent_at[frame])

    def _on_frame(self, _: Any) -> None:
        self.frames += 1


def main(real_time: int, fast: int) -> None:
    with ExitStack() as stack:
        bench = Bench(stack)
        start, cpu = time.monotonic(), bench.usage()[0]
        for index in range(100 * real_time):
            bench.wait(lambda: False, start + index / 100 - time.monotonic())
            bench.send()
        median, high = 1000 * np.quantile(bench.latencies, [0.5, 0.99])
        rows = [
            ["Latency, median and p99", f"{median:.1f} ms, {high:.1f} ms"],
            ["CPU of the whole node", f"{(bench.usage()[0] - cpu) / real_time:.1%} of a core"],
            [f"Frames lost in {real_time} s at real time", bench.lost()],
        ]
        start, memory = time.monotonic(), bench.usage()[1]
        for _ in range(100 * fast):
            bench.send()
            if not bench.wait(lambda: bench.sent // _A_FRAME - bench.frames < 10, 5):
                break
        speed = fast / (time.monotonic() - start)
        rows += [
            [
                f"Memory before and after {fast} s more, at {speed:.0f}× real time",
                f"{memory:.1f} MB, {bench.usage()[1]:.1f} MB",
            ],
            ["Frames lost in all", bench.lost()],
        ]
    print(json.dumps(rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
