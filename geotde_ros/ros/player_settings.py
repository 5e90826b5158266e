"""The player's settings, and the parameters with which a localizer follows it. Free of ROS."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.io.audio.stream import AudioFormat, check_format, microphone_channels
from geotde_ros.simulation.arrays import ARRAYS
from geotde_ros.support import limits
from geotde_ros.support.setting import Setting

ARRAY_FRAME, FIXED_FRAME = "mic_array", "odom"
TALKERS = Setting("talkers", 1, "How many talkers to simulate.", limits=(1, limits.MAX_SOURCES))
DURATION = Setting("duration", 0.0, "Exit after so much audio; 0 for never.", "s", (0.0, 1e6))
PLAYER_SETTINGS = (
    Setting("recording", "", "A sound file to play. Unset: simulated talkers circle the array."),
    Setting("array", "", "A preset or an array file. Unset: the paper's tetrahedron."),
    TALKERS,
    Setting("loop", True, "Start again at the end."),
    DURATION,
    Setting("paused", False, "Hold the audio back; may change while playing.", live=True),
    Setting("drive", False, "Drive the array past standing talkers, and publish TF from odom."),
)


def played_layout(playing: Mapping[str, Any]) -> Layout:
    """Return the array for the values of `PLAYER_SETTINGS`, if they go together."""
    if playing["drive"] and playing["recording"]:
        raise ValueError("drive simulates its own sound, so it takes no recording")
    if playing["array"]:
        return read_layout(playing["array"])
    if playing["recording"]:
        raise ValueError("a recording needs an array file that gives its microphones' positions")
    return Layout(ARRAYS["tetra4"])


def localizer_parameters(playing: Mapping[str, Any]) -> dict[str, Any]:
    """Check what the player is to be given, and return what the localizer then needs."""
    recording = playing["recording"]
    layout = played_layout(playing)
    microphones = layout.array()
    parameters: dict[str, Any] = {
        "array_frame": ARRAY_FRAME,
        "microphone_frames": [f"mic_{index + 1}" for index in range(len(microphones))],
        "max_sources": TALKERS.check(playing["talkers"]),
    }
    if playing["drive"]:
        parameters["tracking_frame"] = FIXED_FRAME
    if recording:
        sound = open_sound_file(Path(recording))
        channels = microphone_channels(layout.channels, len(microphones))
        sound.check_channels(channels, chosen=bool(layout.channels))
        check_format(AudioFormat(sound.channels, sound.rate, "F32LE"), channels)
        parameters.update(channels=channels, speed_of_sound=microphones.speed_of_sound)
        if layout.channel_delays:
            parameters["channel_delays"] = microphones.channel_delays.tolist()
    return parameters
