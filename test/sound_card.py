"""A sound card for tests: ALSA's file plugin gives a file's samples as fast as they are read."""

import os

import numpy as np
import pytest
from truth import SOURCE, at_microphones, bursts, pcm16

# As ODAS's configuration for the ReSpeaker USB array has them.
RESPEAKER = 0.032 * np.array([[-1.0, 0, 0], [0, -1, 0], [1, 0, 0], [0, 1, 0]])
DEVICES = """
pcm.board {{
    type file; slave.pcm null; file "/dev/null"; infile "{}"; format raw; hint.description "board"
}}
pcm.mixed {{ type plug; slave {{ pcm board; channels 6 }} }}
pcm.stereo {{
    type multi; slaves.a {{ pcm null; channels 2 }}
    bindings {{ 0 {{ slave a; channel 0 }} 1 {{ slave a; channel 1 }} }}
}}
"""


def respeaker_pcm(seconds):
    """Return a talker at SOURCE in six channels: the mix, four microphones and the playback."""
    heard = at_microphones(bursts(seconds), RESPEAKER, SOURCE)
    return pcm16(np.column_stack([heard.mean(1), heard, np.zeros(len(heard))]))


def sound_card(folder, data):
    """Return the environment of a process for which the device `board` gives `data`."""
    pytest.importorskip("alsaaudio", reason="needs ALSA and pyalsaaudio; .ci/run installs them")
    (folder / "board.raw").write_bytes(data)
    (folder / ".asoundrc").write_text(DEVICES.format(folder / "board.raw"))
    return {**os.environ, "HOME": str(folder)}
