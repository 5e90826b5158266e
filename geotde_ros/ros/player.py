"""A node that publishes TF and audio as a driver would: a recording, or simulated talkers."""

from __future__ import annotations

import itertools
import time
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from audio_common_msgs.msg import AudioData, AudioDataStamped, AudioInfo
from geometry_msgs.msg import Pose, PoseArray, TransformStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster

from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.ros.messages import header, point
from geotde_ros.ros.parameters import Parameters
from geotde_ros.ros.player_settings import (
    ARRAY_FRAME,
    FIXED_FRAME,
    PLAYER_SETTINGS,
    played_layout,
)
from geotde_ros.simulation.driving import DrivingRobot
from geotde_ros.simulation.talker import CirclingTalkers
from geotde_ros.spectra.framing import Framer
from geotde_ros.support.types import Floats

_CHUNK = 0.02  # s of audio in a message
_LINGER = (0.3, 5.0)  # s after the last message: once it is acknowledged, and if it never is


class PlayerNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("player", **options)
        self.finished = False
        self._settings = settings = Parameters(self, PLAYER_SETTINGS, self._refuse_changes)
        settings.check()
        layout = played_layout(settings.values)
        self._broadcaster = StaticTransformBroadcaster(self)
        self._broadcaster.sendTransform(
            [microphone_transform(*each) for each in enumerate(layout.positions, 1)]
        )
        self._talkers: CirclingTalkers | DrivingRobot | None = None
        self._odometry = TransformBroadcaster(self) if settings["drive"] else None
        if settings["recording"]:
            sound = open_sound_file(Path(settings["recording"]))
            self._rate, self._channels = sound.rate, sound.channels
        else:
            scene = DrivingRobot if settings["drive"] else CirclingTalkers
            self._talkers = scene(layout.positions, settings["talkers"])
            self._lap = self._talkers.audio()
            self._rate, self._channels = self._talkers.rate, len(layout.positions)
        self._chunks = self._cut()
        self._sent = 0  # samples
        self._start: tuple[float, int] | None = None  # of sample 0: steady clock, and stamp

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._info = self.create_publisher(AudioInfo, "audio_info", latched)
        self._info.publish(
            AudioInfo(
                channels=self._channels,
                sample_rate=self._rate,
                sample_format="F32LE",
                coding_format="wave",
            )
        )
        self._audio = self.create_publisher(AudioDataStamped, "audio_stamped", 100)
        self._truth = self.create_publisher(PoseArray, "true_sources", 100)
        self.create_timer(_CHUNK, self._play)

    def _refuse_changes(self, changes: dict[str, Any]) -> None:
        for setting in PLAYER_SETTINGS:
            if setting.name in changes and not setting.live and hasattr(self, "_chunks"):
                raise ValueError(f"the player reads {setting.name} once, at start")

    def _cut(self) -> Iterator[Floats]:
        framer = Framer(round(_CHUNK * self._rate), self._channels)
        for _ in itertools.count() if self._settings["loop"] else [0]:
            path, played = Path(self._settings["recording"]), False
            for block in [self._lap] if self._talkers else open_sound_file(path).blocks:
                played = True
                yield from (chunk for _, chunk in framer.push(block))
            if not played:
                return

    def _play(self) -> None:
        now = time.monotonic()
        if self._settings["paused"]:
            self._start = None
            return
        if self._start is None:
            # DDS may take seconds to connect two nodes, and a short recording would be over.
            heard = self._audio.get_subscription_count()
            if self._odometry is not None:
                heard = heard and self._odometry.pub_tf.get_subscription_count()
            if heard and _delivered(self._broadcaster.pub_tf) and _delivered(self._info):
                played = self._sent / self._rate
                self._start = now - played, self.get_clock().now().nanoseconds - round(played * 1e9)
            return
        elapsed = now - self._start[0]
        while (seconds := self._sent / self._rate) + _CHUNK <= elapsed:
            chunk = None if 0 < self._settings["duration"] <= seconds else next(self._chunks, None)
            if chunk is None:
                self.finished = elapsed > seconds + _LINGER[not _delivered(self._audio)]
                return
            stamp = self._start[1] + round(seconds * 1e9)
            if self._odometry is not None and isinstance(self._talkers, DrivingRobot):
                place = self._talkers.pose(seconds)[:3, 3]  # it does not turn
                self._odometry.sendTransform(_shift(FIXED_FRAME, ARRAY_FRAME, place, stamp))
            if self._talkers:
                poses = [Pose(position=point(each)) for each in self._talkers.positions(seconds)]
                self._truth.publish(PoseArray(header=header(stamp, ARRAY_FRAME), poses=poses))
            audio = AudioData(data=array("B", chunk.astype("<f4").tobytes()))
            self._audio.publish(AudioDataStamped(header=header(stamp), audio=audio))
            self._sent += len(chunk)


def _delivered(publisher: Any) -> bool:
    return bool(publisher.wait_for_all_acked(Duration()))


def microphone_transform(number: int, position: Floats) -> Any:
    return _shift(ARRAY_FRAME, f"mic_{number}", position, 0)


def _shift(parent: str, child: str, position: Floats, stamp: int) -> Any:
    message = TransformStamped(header=header(stamp, parent), child_frame_id=child)
    shift = message.transform.translation
    shift.x, shift.y, shift.z = map(float, position)
    return message
