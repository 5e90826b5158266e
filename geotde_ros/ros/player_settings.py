"""The player's settings, and the parameters with which a localizer follows it. Free of ROS."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.io.audio.stream import AudioFormat, check_format, microphone_channels
from geotde_ros.simulation.arrays import ARRAYS
from geotde_ros.support import limits
from geotde_ros.support.setting import Setting

ARRAY_FRAME = "mic_array"
TALKERS = Setting("talkers", 1, "How many talkers to simulate.", limits=(1, limits.MAX_SOURCES))
DURATION = Setting("duration", 0.0, "Exit after so much audio; 0 for never.", "s", (0.0, 1e6))
PLAYER_SETTINGS = (
    Setting("recording", "", "A sound file to play. Unset: simulated talkers circle the array."),
    Setting("array", "", "An array file or a URDF. Unset: the paper's tetrahedron."),
    TALKERS,
    Setting("loop", True, "Start again at the end."),
    DURATION,
    Setting("paused", False, "Hold the audio back; may change while playing.", live=True),
)


def parameter_file(parameters: dict[str, Any]) -> bytes:
    # JSON is YAML with every string quoted, so a file named "1e3" or "on" stays text.
    return json.dumps({"/**": {"ros__parameters": parameters}}, ensure_ascii=False).encode()


def played_layout(array: str, recording: str) -> Layout:
    if array:
        return read_layout(Path(array))
    if recording:
        raise ValueError("a recording needs an array file that gives its microphones' positions")
    return Layout(ARRAYS["tetra4"])


def localizer_parameters(array: str, recording: str, talkers: int) -> dict[str, Any]:
    """Check what the player is to be given, and return what the localizer then needs."""
    layout = played_layout(array, recording)
    microphones = layout.array()
    parameters: dict[str, Any] = {
        "array_frame": ARRAY_FRAME,
        "microphone_frames": [f"mic_{index + 1}" for index in range(len(microphones))],
        "max_sources": TALKERS.check(talkers),
    }
    if recording:
        sound = open_sound_file(Path(recording))
        channels = microphone_channels(layout.channels, len(microphones))
        sound.check_channels(channels, chosen=bool(layout.channels))
        check_format(AudioFormat(sound.channels, sound.rate, "F32LE"), channels)
        parameters.update(channels=channels, speed_of_sound=microphones.speed_of_sound)
    return parameters
