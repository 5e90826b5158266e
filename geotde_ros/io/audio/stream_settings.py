"""The settings that describe a driver's audio, for the node and for bags alike."""

from geotde_ros.support import limits
from geotde_ros.support.setting import Setting

CHANNELS = Setting(
    "channels", (), "The audio channel of each microphone, from 0. Unset: 0, 1, 2 and so on."
)
FORMAT_SETTINGS = (
    Setting(
        "sample_rate",
        0,
        "Rate of the audio, used until audio_info says otherwise. 0 relies on audio_info.",
        "Hz",
        (0, limits.MAX_SAMPLE_RATE),
    ),
    Setting(
        "channel_count",
        0,
        "Channels in the audio, used with sample_rate. 0: as many as the microphones need.",
        limits=(0, limits.MAX_CHANNELS),
    ),
    Setting("sample_format", "S16LE", "GStreamer's or ALSA's name, used with sample_rate."),
)
DEVICE = Setting("device", "", "The sound card to capture from, by ALSA's name, as in hw:1,0.")
CAPTURE_SETTINGS = (
    DEVICE,
    Setting("array", "", "A preset or an array file, for its channel count, rate and format."),
    Setting(
        "sample_rate",
        0,
        "0: the array's, or else the device's nearest to 16 kHz.",
        "Hz",
        (0, limits.MAX_SAMPLE_RATE),
    ),
    Setting(
        "channel_count",
        0,
        "0: the array's, or else all that the device has.",
        limits=(0, limits.MAX_CHANNELS),
    ),
    Setting("sample_format", "", "Unset: the array's, or else S16LE or the device's own."),
    Setting("frame_id", "", "For the headers of the audio."),
)
