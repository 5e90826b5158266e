"""What differs between ROS distributions, and the corners of rclpy that the nodes lean on."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from audio_common_msgs import msg as audio_messages
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription

try:
    from rclpy import event_handler as events
except ImportError:  # Humble
    from rclpy import qos_event as events

from geotde_ros.io.audio.messages import AUDIO_TYPES, OTHER_AUDIO_TYPES

RCLError = rclpy_implementation.RCLError

HAS_AUDIO_INFO = hasattr(audio_messages, "AudioDataStamped")
"""True of ros-drivers/audio_common. The other has the format in each `AudioStamped`."""
AUDIO_CLASSES = {
    f"audio_common_msgs/msg/{name}": getattr(audio_messages, name)
    for name in AUDIO_TYPES
    if (name == "AudioStamped") != HAS_AUDIO_INFO
}
"""The audio types that are installed, best first."""
for _name in OTHER_AUDIO_TYPES:
    _package, _, _kind = _name.split("/")
    with suppress(ImportError):
        AUDIO_CLASSES[_name] = getattr(importlib.import_module(f"{_package}.msg"), _kind)

DEEPEST_QUEUE = 400
"""Messages; Fast DDS keeps no more without a profile of its own."""


class Gate(ReentrantCallbackGroup):
    """While it is shut, the executor leaves its subscriptions' messages with DDS.

    A turn of the executor costs ten times as much as taking a message with `waiting_messages`.
    """

    def __init__(self, *, shut: bool) -> None:
        super().__init__()
        self.shut = shut

    def can_execute(self, entity: Any) -> bool:
        return not self.shut

    def adopt(self, subscription: Any) -> None:
        """Take over a subscription that was made elsewhere."""
        if subscription.callback_group is not self:
            # Fast DDS wakes those who wait for its events while a message is unread, without end.
            for entity in (subscription, *subscription.event_handlers):
                entity.callback_group = self
                self.add_entity(entity)


def stopped_timer(node: Any, period: float, callback: Any) -> Any:
    """Return a timer that `reset` starts. It runs on while simulated time stands still."""
    timer = node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
    timer.cancel()
    return timer


def advertise(node: Any, kind: Any, topic: str, qos: Any) -> Any:
    """Return a publisher without rclpy's QoS warnings, which slow every turn of the executor."""
    quiet = events.PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, qos, event_callbacks=quiet)


def subscribe(
    node: Any,
    kind: Any,
    topic: str,
    callback: Any,
    qos: Any,
    group: Any = None,
    *,
    raw: bool = False,
) -> Any:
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
        raw=raw,
    )


def waiting_messages(subscription: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Take what DDS holds for `subscription`; the executor would take one message a turn."""
    for _ in range(DEEPEST_QUEUE):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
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
