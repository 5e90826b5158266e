"""Listens to and publishes on the real /tf and /tf_static, with tf2's QoS."""

from __future__ import annotations

from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage

from tf2_ros.buffer import Buffer


def _latched(depth: int) -> Any:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TransformListener:
    def __init__(self, buffer: Buffer, node: Any) -> None:
        self.buffer, self.node = buffer, node
        self.tf_sub = node.create_subscription(TFMessage, "/tf", self.callback, 100)
        self.tf_static_sub = node.create_subscription(
            TFMessage, "/tf_static", self.static_callback, _latched(100)
        )

    def unregister(self) -> None:
        self.node.destroy_subscription(self.tf_sub)
        self.node.destroy_subscription(self.tf_static_sub)

    def callback(self, data: Any) -> None:
        for transform in data.transforms:
            self.buffer.set_transform(transform, "listener")

    def static_callback(self, data: Any) -> None:
        for transform in data.transforms:
            self.buffer.set_transform_static(transform, "listener")


class TransformBroadcaster:
    def __init__(self, node: Any) -> None:
        self.pub_tf = node.create_publisher(TFMessage, "/tf", 100)

    def sendTransform(self, transform: Any) -> None:
        transforms = transform if isinstance(transform, list) else [transform]
        self.pub_tf.publish(TFMessage(transforms=transforms))


class StaticTransformBroadcaster:
    def __init__(self, node: Any) -> None:
        self.pub_tf = node.create_publisher(TFMessage, "/tf_static", _latched(1))
        self._sent: dict[str, Any] = {}

    def sendTransform(self, transform: Any) -> None:
        # Only the last message is latched, so it must repeat the earlier ones.
        for each in transform if isinstance(transform, list) else [transform]:
            self._sent[each.child_frame_id] = each
        self.pub_tf.publish(TFMessage(transforms=list(self._sent.values())))
