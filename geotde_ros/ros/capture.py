"""A node that publishes every channel of a sound card, untouched, as audio_common's messages."""

from __future__ import annotations

import os
import threading
from array import array
from typing import Any

from audio_common_msgs.msg import AudioData, AudioDataStamped, AudioInfo
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.audio import alsa
from geotde_ros.io.audio.capture import Capture
from geotde_ros.io.audio.device import DeviceRequest
from geotde_ros.io.audio.pcm import AudioFormat
from geotde_ros.io.audio.stream import microphone_channels, stated_values
from geotde_ros.io.audio.stream_settings import CAPTURE_SETTINGS
from geotde_ros.ros.compat import advertise
from geotde_ros.ros.diagnostics import ERROR, TRANSIENT, WARN, Diagnostics
from geotde_ros.ros.messages import header, status
from geotde_ros.ros.parameters import Parameters

_DEPTH = 100  # messages
_REPORT_EVERY = 0.5  # s


class CaptureNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("capture", **options)
        self.finished = False
        self._settings = Parameters(self, CAPTURE_SETTINGS, self._refuse_changes)
        self._settings.check()
        request = _request(self._settings.values)
        self._diagnostics = Diagnostics(self.get_logger())
        self._diagnostics.show("remix", WARN, alsa.remix_warning(request.name))
        self._capture = Capture(request, self._on_fault)
        self._format: AudioFormat | None = None
        self._fault, self._reported = "", (0, 0.0)

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._info = advertise(self, AudioInfo, "audio_info", latched)
        self._audio = advertise(self, AudioDataStamped, "audio_stamped", _DEPTH)
        self._health = advertise(self, DiagnosticArray, "/diagnostics", 10)
        self.create_timer(
            _REPORT_EVERY, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        # In a thread, since the card's buffer may be shorter than a turn of the executor.
        self._thread = threading.Thread(target=self._publish, daemon=True)
        self._thread.start()

    def destroy_node(self) -> None:
        self._capture.stop.set()
        self._thread.join(2.0)
        super().destroy_node()

    def _refuse_changes(self, changes: dict[str, Any]) -> None:
        if changes and hasattr(self, "_thread"):
            raise ValueError(f"the capture node reads {', '.join(changes)} once, at start")

    def _on_fault(self, text: str) -> None:
        if self._fault and not text:
            self.get_logger().info("the device is back")
        self._fault = text

    def _publish(self) -> None:
        try:
            for each in self._capture.chunks():
                if each.format != self._format:
                    self._announce(each.format)
                stamped = header(each.chunk.stamp, self._settings["frame_id"])
                audio = AudioData(data=array("B", each.chunk.data))
                self._audio.publish(AudioDataStamped(header=stamped, audio=audio))
        finally:
            self.finished = True

    def _announce(self, audio: AudioFormat) -> None:
        self._format = audio
        self.get_logger().info(f"capturing {audio} from {self._settings['device']}")
        self._info.publish(
            AudioInfo(
                channels=audio.channels,
                sample_rate=audio.rate,
                sample_format=audio.sample_format,
                bitrate=8 * audio.byte_rate,
                coding_format=audio.coding,
            )
        )

    def _report(self) -> None:
        capture, diagnostics = self._capture, self._diagnostics
        if self._fault:
            diagnostics.report("device", ERROR, f"{self._fault}; trying again every second")
        else:
            diagnostics.clear("device")
        if self._reported != (losses := (capture.overruns, capture.lost_seconds)):
            self._reported = losses
            text = "audio was lost, by an overrun or while the device was gone"
            diagnostics.report("loss", WARN, text, TRANSIENT)
        values = {
            "audio": str(self._format or ""),
            "overruns": capture.overruns,
            "lost_seconds": round(capture.lost_seconds, 3),
        }
        name, now = f"{self.get_fully_qualified_name()}: device", self.get_clock().now().nanoseconds
        report = status(name, self._settings["device"], *diagnostics.summary(), values)
        self._health.publish(DiagnosticArray(header=header(now), status=[report]))


def _request(values: dict[str, Any]) -> DeviceRequest:
    if not values["device"]:
        present = ", ".join(alsa.present_devices()) or "none"
        raise ValueError(f"set the parameter device, as in hw:1,0; present are: {present}")
    alsa.library()  # without it there is nothing to wait for
    layout = read_layout(os.path.expanduser(values["array"])) if values["array"] else None
    channels = microphone_channels(layout.channels, len(layout.positions)) if layout else [-1]
    return DeviceRequest(values["device"], *stated_values(values, layout), max(channels) + 1)
