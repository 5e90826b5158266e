"""What differs between Humble, Jazzy and Kilted, or between the two audio_common packages."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from audio_common_msgs import msg as audio_messages
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription

try:
    from rclpy import event_handler as events
except ImportError:  # Humble
    from rclpy import qos_event as events

from geotde_ros.io.audio.messages import AUDIO_TYPES

RCLError = rclpy_implementation.RCLError

HAS_AUDIO_INFO = hasattr(audio_messages, "AudioDataStamped")
"""True of ros-drivers/audio_common. The other has the format in each `AudioStamped`."""
AUDIO_CLASSES = {
    f"audio_common_msgs/msg/{name}": getattr(audio_messages, name)
    for name in AUDIO_TYPES
    if (name == "AudioStamped") != HAS_AUDIO_INFO
}


def subscribe(node: Any, kind: Any, topic: str, callback: Any, qos: Any, group: Any = None) -> Any:
    """Subscribe `callback(message, info)`; Humble has no info, so there it is empty.

    rclpy's QoS warnings are off: we match the publisher ourselves, and each costs CPU.
    """
    with_info = hasattr(Subscription, "CallbackType")
    return node.create_subscription(
        kind,
        topic,
        callback if with_info else lambda message: callback(message, {}),
        qos,
        callback_group=group,
        event_callbacks=events.SubscriptionEventCallbacks(use_default_callbacks=False),
    )


def waiting_messages(subscription: Any, most: int) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Take what DDS holds for `subscription`; the executor would take one message a turn."""
    for _ in range(most):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, False)
        if taken is None:
            return
        yield taken


def survive_invalid_transitions(node: Any) -> None:
    """Before Kilted, an invalid transition raises out of `spin`, and is never answered."""
    service = node._service_change_state
    change_state = service.callback

    def answer(request: Any, response: Any) -> Any:
        try:
            return change_state(request, response)
        except RCLError:
            name = request.transition.label or request.transition.id
            node.get_logger().error(f"transition {name} is not possible in this state")
            response.success = False
            return response

    service.callback = answer
