"""The node's time, at no cost for each message on /clock."""

from __future__ import annotations

from typing import Any

from geotde_ros.ros import compat


class NodeClock:
    """A simulator sends /clock up to 1,000 times a second; this takes only the one it needs."""

    def __init__(self, node: Any) -> None:
        self._node, self._gate = node, compat.Gate(shut=True)
        self.now()

    def now(self) -> int:
        """Return nanoseconds."""
        # rclpy makes and ends that subscription itself, whenever use_sim_time is set.
        for subscription in self._node.subscriptions:
            if subscription.msg_type.__name__ == "Clock":
                self._gate.adopt(subscription)
                for message, _ in compat.waiting_messages(subscription):
                    subscription.callback(message)
        return int(self._node.get_clock().now().nanoseconds)
