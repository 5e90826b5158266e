"""The rest of a robot: a driver, TF and a listener, around the real node in its own process."""

import itertools
import json
import math
import subprocess
import sys
import time
from array import array

import numpy as np
import rclpy
from audio_common_msgs import msg as audio_msgs
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, TransformStamped
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from truth import RATE, SOURCE, TETRA, angle, at_microphones, bursts, pcm16

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(depth=400, reliability=ReliabilityPolicy.BEST_EFFORT)
OK, WARN, ERROR, STALE = b"\0", b"\1", b"\2", b"\3"
NODE = [sys.executable, "-c", "from geotde_ros.ros.run import *; raise SystemExit(localizer())"]
SERVICES = {
    "change_state": ChangeState,
    "get_state": GetState,
    "get_parameters": GetParameters,
    "set_parameters": SetParameters,
    "describe_parameters": DescribeParameters,
}
_numbers = itertools.count()


def sound(seconds=1.0, microphones=TETRA, source=SOURCE, rate=RATE):
    return at_microphones(bursts(seconds, rate=rate), microphones, source, rate=rate)


def transform(parent, child, position, quaternion=(0, 0, 0, 1), stamp=0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, Time(nanoseconds=stamp).to_msg()
    t, q = message.transform.translation, message.transform.rotation
    t.x, t.y, t.z = map(float, position)
    q.x, q.y, q.z, q.w = map(float, quaternion)
    return message


def stamp_of(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def position_of(message):
    return np.array([message.point.x, message.point.y, message.point.z])


def values_of(status):
    return {each.key: each.value for each in status.values}


class Robot:
    def __init__(
        self,
        folder,
        *,
        microphones=TETRA,
        tf=True,
        info=LATCHED,
        kind="AudioDataStamped",
        topic="audio_stamped",
        qos=400,
        command=None,
        **parameters,
    ):
        self.namespace = f"/robot{next(_numbers)}"
        rules = [f"__ns:={self.namespace}", "/tf:=tf", "/tf_static:=tf_static"]
        remaps = ["--ros-args", *(word for rule in rules for word in ("-r", rule))]
        self.node = rclpy.create_node("robot", cli_args=remaps)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._clients = {
            n: self.node.create_client(k, f"localizer/{n}") for n, k in SERVICES.items()
        }
        self._health, self._health_subscription, self._format = [], None, None
        self.points = self.listen(PointStamped, "sound_source")
        self.frames = self.listen(DiagnosticArray, "sound_source/diagnostics")
        self.tf = self.node.create_publisher(TFMessage, "/tf", 100)
        self.tf_static = self.node.create_publisher(TFMessage, "/tf_static", LATCHED)
        self.audio = self.node.create_publisher(
            getattr(audio_msgs, kind) if isinstance(kind, str) else kind, topic, qos
        )
        self.info = info and self.node.create_publisher(audio_msgs.AudioInfo, "audio_info", info)
        if tf:
            self.place(microphones)
        if info is LATCHED:
            self.describe(channels=len(microphones))
        self.now = self.node.get_clock().now().nanoseconds
        """The stamp of the next audio."""

        frames = [f"mic_{index + 1}" for index in range(len(microphones))]
        # A loaded test machine is not the overload that one test is about.
        parameters = {
            "autostart": True,
            "microphone_frames": frames,
            "max_latency": 30,
            **parameters,
        }
        file, self._log = (folder / f"{self.namespace[1:]}.{end}" for end in ("yaml", "log"))
        file.write_text(json.dumps({"/**": {"ros__parameters": parameters}}))
        command = command(self) if command else [*NODE, *remaps, "--params-file", file]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)

    @property
    def log(self):
        return self._log.read_text()

    def close(self, signal=None):
        self.process.send_signal(signal or 2)
        try:
            status = self.process.wait(20)
        finally:
            self.process.kill()
        if self._executor is not None:
            self._executor.shutdown()
            self.node.destroy_node()
            self._executor = None
        return status, self.log

    def listen(self, kind, topic):
        received = []
        self.node.create_subscription(kind, topic, received.append, 400)
        # DDS announces subscriptions in order, so health, made last, vouches for the others.
        if self._health_subscription is not None:
            self.node.destroy_subscription(self._health_subscription)
        self._health_subscription = self.node.create_subscription(
            DiagnosticArray, "/diagnostics", self._health.append, 400
        )
        return received

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def until(self, condition, seconds=30):
        end = time.monotonic() + seconds
        while not (result := condition()):
            assert self.process.poll() is None, self.log
            assert time.monotonic() < end, f"timed out\n{self._statuses()[-1:]}\n{self.log}"
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def _statuses(self):
        statuses = (status for message in self._health for status in message.status)
        return [each for each in statuses if each.name.startswith(f"{self.namespace}/")]

    def health(self, text="", **values):
        """Wait for a new health report that holds `text` and `values`."""
        self._health.clear()
        return self.reported(text, **values)

    def reported(self, text="", **values):
        """The same for a problem that passes, and so may have been reported already."""

        def matches(status):
            found = values_of(status)
            return text in status.message and all(found[k] == str(v) for k, v in values.items())

        return self.until(lambda: next(filter(matches, self._statuses()), None))

    def ready(self, builds=1):
        self.until(self.audio.get_subscription_count)
        self.health(geometry_builds=builds, **({"audio": self._format} if self._format else {}))
        return self

    def place(self, microphones, *extra, parent="mic_array"):
        mics = [transform(parent, f"mic_{i + 1}", each) for i, each in enumerate(microphones)]
        self.tf_static.publish(TFMessage(transforms=[*mics, *extra]))

    def describe(self, channels=4, rate=RATE, sample_format="S16LE", coding="wave"):
        self._format = f"{channels} channels, {rate} Hz, {sample_format}"
        self.info.publish(
            audio_msgs.AudioInfo(
                channels=channels,
                sample_rate=rate,
                sample_format=sample_format,
                coding_format=coding,
            )
        )

    def send(self, data, stamp):
        message = audio_msgs.AudioData(data=array("B", data))
        if self.audio.msg_type is not audio_msgs.AudioData:
            message = audio_msgs.AudioDataStamped(audio=message)
            message.header.stamp = Time(nanoseconds=stamp).to_msg()
        self.audio.publish(message)
        self.spin(0.001)

    def play(self, samples, *, rate=RATE, encode=pcm16, lose=(), stamps=lambda stamp: stamp):
        """Send 20 ms messages, except those numbered in `lose`."""
        step = rate // 50
        for number, start in enumerate(range(0, len(samples), step)):
            if number not in lose:
                self.send(encode(samples[start : start + step]), stamps(self.now))
            self.now += 20_000_000

    def expect(self, frames, source=SOURCE, within=3):
        """Wait for exactly so many frames, nearly all with a point toward `source`; forget them."""
        self.until(lambda: len(self.frames) >= frames)
        self.spin(0.15)
        assert len(self.frames) == frames
        assert len(self.points) >= 0.7 * frames
        assert max(angle(position_of(each), source) for each in self.points) < within
        seen = list(self.frames)
        self.frames.clear()
        self.points.clear()
        return seen

    def call(self, name, request):
        client = self._clients[name]
        self.until(client.service_is_ready)
        # DDS drops a reply whose way back is not matched yet. A transition cannot be asked for
        # twice, so it waits until another service has answered; the others are asked again.
        once = name == "change_state"
        if once:
            self.state()
        futures, asked = [], -math.inf

        def answered():
            nonlocal asked
            if not futures or (not once and time.monotonic() > asked + 2):
                futures.append(client.call_async(request))
                asked = time.monotonic()
            return [each.result() for each in futures if each.done()]

        return self.until(answered)[0]

    def state(self):
        return self.call("get_state", GetState.Request()).current_state.label

    def change(self, transition):
        request = ChangeState.Request()
        setattr(request.transition, "id" if isinstance(transition, int) else "label", transition)
        return self.call("change_state", request).success

    def get(self, name):
        return self.call("get_parameters", GetParameters.Request(names=[name])).values[0]

    def set(self, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call("set_parameters", request).results[0]
