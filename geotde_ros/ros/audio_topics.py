"""Subscribes to the audio in whichever type and reliability its driver publishes."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from geotde_ros.io.audio.messages import OTHER_AUDIO_TYPES, read_info
from geotde_ros.io.audio.stream import AudioFormat
from geotde_ros.ros import compat
from geotde_ros.ros.diagnostics import ERROR, Diagnostics
from geotde_ros.ros.pace import Pace

_STAMPED, _PLAIN = "audio_stamped", "audio"
_PREFERRED_FOR = 1.0  # s for which a stamped message silences the plain topic
_LOOK_OUT, _LOOK_EVERY = 0.016, 0.002  # s


class AudioTopics:
    """Calls `on_audio(message, missed, source)`; `source` changes when the sender does."""

    def __init__(
        self,
        node: Any,
        diagnostics: Diagnostics,
        frame_duration: float,
        on_info: Callable[[AudioFormat], None],
        on_audio: Callable[[Any, int, str], None],
        on_idle: Callable[[], None],
    ) -> None:
        self._node, self._diagnostics = node, diagnostics
        self._on_info, self._on_audio, self._on_idle = on_info, on_audio, on_idle
        self._subscriptions: dict[str, tuple[tuple[str, bool], Any]] = {}
        self._sequence: dict[str, int | None] = {}
        self._last_stamped = -_PREFERRED_FOR
        self._pace = Pace(frame_duration)
        self._gate = compat.Gate(shut=False)
        self._alarm = compat.stopped_timer(node, 1.0, self._await_frame)
        self._info_subscriptions = []
        if compat.HAS_AUDIO_INFO:
            # Only the first hears a latched message, and only the second a volatile publisher.
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            volatile = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
            kind = compat.audio_messages.AudioInfo
            self._info_subscriptions = [
                compat.subscribe(node, kind, "audio_info", self._receive_info, qos)
                for qos in (latched, volatile)
            ]

    def describe(self) -> str:
        return " or ".join(self._node.resolve_topic_name(each) for each in (_STAMPED, _PLAIN))

    def match_publishers(self) -> None:
        """Look at who publishes, and subscribe to suit."""
        self._diagnostics.clear("type")
        resolve = self._node.resolve_topic_name
        self._subscribe(_STAMPED, self._offer(_STAMPED))
        # audio_capture sends everything twice, and every message received costs CPU.
        needless = self._stamped_flows() or resolve(_PLAIN) == resolve(_STAMPED)
        self._subscribe(_PLAIN, None if needless else self._offer(_PLAIN))

    def drain(self) -> bool:
        """Take in every waiting message, so that none ages unseen; return whether there was any."""
        taken = False
        for topic, (_, subscription) in self._subscriptions.items():
            for message, info in compat.waiting_messages(subscription):
                self._receive(topic, message, info)
                taken = True
        return taken

    def defer(self, frames: int, interval: float) -> None:
        """After `frames` are complete, let messages of `interval` seconds gather until the next."""
        lull = self._pace.lull(time.monotonic(), frames)
        if lull > 2 * interval:
            self._gate.shut = True
            self._alarm.timer_period_ns = round(lull * 1e9)
            self._alarm.reset()

    def unsubscribe(self) -> None:
        """Hear only the format, until `match_publishers` is called again."""
        self._alarm.cancel()
        self._gate.shut = False
        for topic in (_STAMPED, _PLAIN):
            self._subscribe(topic, None)

    def close(self) -> None:
        self.unsubscribe()
        self._node.destroy_timer(self._alarm)
        for subscription in self._info_subscriptions:
            self._node.destroy_subscription(subscription)

    def _await_frame(self) -> None:
        """Look out for the frame's last message here, which saves a turn of the executor."""
        self._wake()
        end = time.monotonic() + _LOOK_OUT
        while not self._gate.shut and time.monotonic() < end:  # shut again by the next `defer`
            time.sleep(_LOOK_EVERY)
            if self.drain():
                self._on_idle()

    def _wake(self) -> None:
        self._alarm.cancel()
        self._gate.shut = False
        self._pace.batch_began = time.monotonic()
        self.drain()
        self._pace.batch_began = None
        self._on_idle()

    def _receive_info(self, message: Any, _: Any) -> None:
        if self._gate.shut:  # what has gathered is in the format before
            self._wake()
        self._on_info(read_info(message))

    def _stamped_flows(self) -> bool:
        return time.monotonic() - self._last_stamped < _PREFERRED_FOR

    def _offer(self, topic: str) -> tuple[str, bool] | None:
        """Return the type on `topic` and whether it is reliable, or None to stay away."""
        name = self._node.resolve_topic_name(topic)
        publishers = self._node.get_publishers_info_by_topic(name)
        for kind in compat.AUDIO_CLASSES:
            offers = [
                each.qos_profile.reliability for each in publishers if each.topic_type == kind
            ]
            if offers:
                return kind, ReliabilityPolicy.BEST_EFFORT not in offers
        if publishers and not self._stamped_flows():
            kind = publishers[0].topic_type
            cure = (
                f"install or source {kind.partition('/')[0]} where this node runs"
                if kind in OTHER_AUDIO_TYPES
                else f"remap it to one of {', '.join(compat.AUDIO_CLASSES)}, or install the "
                "driver's audio_common_msgs"
            )
            self._diagnostics.report("type", ERROR, f"wrong message type: {name} is {kind}; {cure}")
            return None
        if topic in self._subscriptions:
            return self._subscriptions[topic][0]
        # Be there before the usual driver is, so as not to miss its first messages.
        usual = topic == (_STAMPED if compat.HAS_AUDIO_INFO else _PLAIN)
        return (next(iter(compat.AUDIO_CLASSES)), compat.HAS_AUDIO_INFO) if usual else None

    def _subscribe(self, topic: str, offer: tuple[str, bool] | None) -> None:
        if topic in self._subscriptions:
            if self._subscriptions[topic][0] == offer:
                return
            self._node.destroy_subscription(self._subscriptions.pop(topic)[1])
        if offer is None:
            return

        def receive(message: Any, info: dict[str, Any]) -> None:
            self._receive(topic, message, info)
            self._on_idle()

        kind, reliable = offer
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=compat.DEEPEST_QUEUE, reliability=reliability)
        self._sequence[topic] = None
        subscription = compat.subscribe(
            self._node, compat.AUDIO_CLASSES[kind], topic, receive, qos, self._gate
        )
        self._subscriptions[topic] = (offer, subscription)

    def _receive(self, topic: str, message: Any, info: dict[str, Any]) -> None:
        last, sequence = self._sequence[topic], info.get("publication_sequence_number")
        self._sequence[topic] = sequence
        if topic == _STAMPED:
            self._last_stamped = time.monotonic()
        elif self._stamped_flows():
            return
        received = info.get("received_timestamp")
        age = (time.time_ns() - received) / 1e9 if received else 0.0
        self._pace.note(time.monotonic(), age)
        self._on_audio(message, max(sequence - last - 1, 0) if last and sequence else 0, topic)
