"""The node's own settings, beside the estimator's. Free of ROS, so that the docs can list them."""

from __future__ import annotations

import json

from geotde_ros.io.audio.stream_settings import CHANNELS, FORMAT_SETTINGS
from geotde_ros.settings import SETTINGS, SPEED_OF_SOUND, TRACKING_FRAME
from geotde_ros.support import limits
from geotde_ros.support.setting import Setting

ARRAY_FRAME = Setting(
    "array_frame", "mic_array", "The frame of the results and of the settings' vectors."
)
MICROPHONE_FRAMES = Setting(
    "microphone_frames",
    ["mic_1", "mic_2", "mic_3", "mic_4"],
    f"The TF frame at each microphone, {limits.MIN_MICROPHONES} to {limits.MAX_MICROPHONES} of "
    "them. Not needed with array.",
)
NODE_SETTINGS = (
    Setting("autostart", False, "Configure and activate at start. The launch files set it."),
    Setting(
        "array",
        "",
        "A preset or an array file, with the microphones in array_frame. Unset: they come from TF.",
    ),
    ARRAY_FRAME,
    MICROPHONE_FRAMES,
    CHANNELS,
    Setting(
        "channel_delays",
        (),
        "How late each microphone's channel is, as geotde calibrate measures it.",
        "s",
    ),
    TRACKING_FRAME,
    *FORMAT_SETTINGS,
    Setting(
        "stamp_source",
        "audio",
        "Time the results by the audio's stamps, or by its arrival on the node's clock.",
        choices=("audio", "arrival"),
    ),
    Setting(
        "max_latency",
        0.5,
        "A frame that has waited longer than this is dropped.",
        "s",
        (0.01, 60.0),
        live=True,
    ),
    Setting(
        "tf_timeout",
        0.1,
        "How long a frame waits for moving TF to reach its stamp.",
        "s",
        (0.0, 5.0),
        live=True,
    ),
    SPEED_OF_SOUND,
    Setting(
        "separate", False, "Publish the voice of each track, and the dominant one, as mono audio."
    ),
)
ALL_SETTINGS = NODE_SETTINGS + SETTINGS


def reference_table() -> str:
    """Return the table of docs/reference.md; run this module to print it."""
    lines = ["| Name | Default | Values | Live | Meaning |", "|---|---|---|---|---|"]
    for each in ALL_SETTINGS:
        default = "unset" if each.default in ((), "") else json.dumps(each.default).replace('"', "")
        cells = f"`{each.name}`", default, each.allowed, "yes" * each.live, each.description
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference_table())
