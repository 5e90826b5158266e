"""The robot around a node that is being measured: its driver, its TF and a listener."""

from __future__ import annotations

import struct
import time
from array import array
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from audio_common_msgs.msg import AudioData, AudioDataStamped
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from lifecycle_msgs.srv import ChangeState
from rclpy.serialization import serialize_message
from tf2_msgs.msg import TFMessage
from tf2_ros import StaticTransformBroadcaster

from geotde_ros.ros import compat
from geotde_ros.ros.messages import header
from geotde_ros.ros.player import microphone_transform
from geotde_ros.ros.processes import start_node, usage
from geotde_ros.simulation.arrays import ARRAYS
from geotde_ros.simulation.talker import CirclingTalkers

MESSAGE = 10**7
"""Nanoseconds of audio in a message."""
_MICROPHONES = ARRAYS["tetra4"]
_ANY_STAMP = 0x1234_5678 * 10**9 + 0x0ABC_DEF0


def speech() -> list[Any]:
    """Return a talker's lap round the array, cut into messages."""
    samples = (CirclingTalkers(_MICROPHONES, 1).audio() * 32767).astype("<i2")
    pieces = samples.reshape(-1, 160 * len(_MICROPHONES))
    return [AudioData(data=array("B", each.tobytes())) for each in pieces]


class TfMessage:
    """Links that are serialized once and stamped anew, so that sending costs little."""

    def __init__(self, links: list[tuple[str, str]]) -> None:
        transforms = [
            TransformStamped(header=header(_ANY_STAMP, parent), child_frame_id=child)
            for parent, child in links
        ]
        self._pieces = serialize_message(TFMessage(transforms=transforms)).split(_bytes(_ANY_STAMP))

    def at(self, stamp: int) -> bytes:
        return _bytes(stamp).join(self._pieces)


def _bytes(stamp: int) -> bytes:
    return struct.pack("=iI", *divmod(stamp, 10**9))


class BenchRobot:
    """Starts a localizer beside `node`. It never spins, but reads what DDS has gathered."""

    def __init__(self, stack: ExitStack, node: Any, parameters: dict[str, Any]) -> None:
        self._stack, self._node = stack, node
        static = StaticTransformBroadcaster(node)
        stack.callback(node.destroy_publisher, static.pub_tf)
        mount = TransformStamped(header=header(0, "base_link"), child_frame_id="mic_array")
        static.sendTransform(
            [mount, *(microphone_transform(*e) for e in enumerate(_MICROPHONES, 1))]
        )
        self._audio = self.advertise(AudioDataStamped, "audio_stamped")
        self.tf = self.advertise(TFMessage, "/tf")
        self._health = self.listen(DiagnosticArray, "/diagnostics")
        self.complaints: set[str] = set()
        parameters = {"autostart": True, "sample_rate": 16_000, **parameters}
        self._process = start_node(stack, node, "localizer", parameters)

    def advertise(self, kind: Any, topic: str) -> Any:
        publisher = compat.advertise(self._node, kind, topic, compat.DEEPEST_QUEUE)
        self._stack.callback(self._node.destroy_publisher, publisher)
        return publisher

    def listen(self, kind: Any, topic: str) -> Any:
        subscription = compat.subscribe(
            self._node, kind, topic, lambda *_: None, compat.DEEPEST_QUEUE
        )
        self._stack.callback(self._node.destroy_subscription, subscription)
        return subscription

    def send(self, audio: Any, stamp: int) -> None:
        self._audio.publish(AudioDataStamped(header=header(stamp), audio=audio))

    def health(self) -> dict[str, str]:
        """Return the values of the latest report, if there is a new one."""
        values = {}
        for message, _ in compat.waiting_messages(self._health):
            self.complaints.update(message.status[0].message.split(" | "))
            values = {each.key: each.value for each in message.status[0].values}
        return values

    def wait(self, done: Callable[[], object], seconds: float) -> bool:
        end = time.monotonic() + seconds
        while not done():
            if time.monotonic() > end or self._process.poll() is not None:
                return False
            time.sleep(0.005)
        return True

    def wait_until_ready(self) -> None:
        def ready() -> bool:
            return (
                self.health().get("geometry_builds") == "1" and self._audio.get_subscription_count()
            )

        if not self.wait(ready, 60):
            raise SystemExit("error: the node did not start")

    def deactivate(self) -> None:
        client = self._node.create_client(ChangeState, "localizer/change_state")
        self._stack.callback(self._node.destroy_client, client)
        request = ChangeState.Request()
        request.transition.label = "deactivate"
        client.wait_for_service(30)
        time.sleep(0.5)  # DDS loses a request that is sent too early
        client.call_async(request)
        time.sleep(0.5)

    def usage(self) -> tuple[float, float]:
        return usage(self._process)
