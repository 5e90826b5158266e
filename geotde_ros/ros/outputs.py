"""The result topics. To add one, write its function in messages.py and list it here."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from geotde_ros.ros import compat, messages
from geotde_ros.ros.markers import Markers
from geotde_ros.ros.messages import Result

if TYPE_CHECKING:
    from geotde_ros.ros.voices import VoiceOutputs

VOICE_TOPICS = ("sound_source/audio", "sound_source/audio_info", "sound_source/voices")
_DEPTH = 200


def result_topics() -> dict[str, tuple[Any, Callable[[Result], Any]]]:
    """Return each topic's type and what builds its message, the most urgent first."""
    return {
        "sound_source": (PointStamped, messages.source_point),
        "sound_source/pose": (PoseWithCovarianceStamped, messages.source_pose),
        "sound_source/tracks": (PointCloud2, messages.tracks),
        "sound_source/diagnostics": (DiagnosticArray, messages.estimates),
        "sound_source/markers": (MarkerArray, Markers().build),
    }


class Outputs:
    """Publishes results and health, from a lifecycle node or a plain one."""

    def __init__(self, node: Any, hardware: str, *, separate: bool = False) -> None:
        self._node, self._hardware = node, hardware
        self.node_name = f"{node.get_namespace().rstrip('/')}/{node.get_name()}"
        self._results = [
            (compat.advertise(node, kind, topic, _DEPTH), build)
            for topic, (kind, build) in result_topics().items()
        ]
        self._health = compat.advertise(node, DiagnosticArray, "/diagnostics", _DEPTH)
        self.voices: VoiceOutputs | None = None
        if separate:  # off, it costs not even the import
            from geotde_ros.ros import voices

            self.voices = voices.VoiceOutputs(node)

    def flush(self) -> None:
        """Call when the audio has stopped, to publish what is held back."""
        if self.voices is not None:
            self.voices.flush()

    def close(self) -> None:
        if self.voices is not None:
            self.voices.close()
        for publisher in (self._health, *(each for each, _ in self._results)):
            self._node.destroy_publisher(publisher)

    def publish(self, result: Result) -> None:
        for publisher, build in self._results:
            if publisher.get_subscription_count() and (message := build(result)) is not None:
                publisher.publish(message)

    def publish_health(self, stamp: int, level: int, message: str, **values: Any) -> None:
        status = messages.status(
            f"{self.node_name}: health", self._hardware, level, message, values
        )
        self._health.publish(DiagnosticArray(header=messages.header(stamp), status=[status]))
