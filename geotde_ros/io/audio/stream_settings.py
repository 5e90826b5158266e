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
