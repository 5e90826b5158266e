"""Audio that is not what its driver says, and audio that only seems not to be."""

from types import SimpleNamespace as Message

import numpy as np
import pytest
from truth import BOARD, SOURCE, TETRA, at_microphones, pcm16, voice

from geotde_ros.io.audio.messages import read_audio
from geotde_ros.io.audio.stream import AudioFormat, AudioStream, StreamCounts
from geotde_ros.io.audio.timeline import Chunk

ORIGIN = 1_700_000_000 * 10**9
TALKER = at_microphones(voice(4.0), TETRA, SOURCE)


def play(samples, channels, *, speed=1.0, stamped=False, rate=16_000, lose=(), jitter=0.003):
    """Send 20 ms messages of 16 kHz `samples` as if they had so many `channels` at `rate`."""
    stream = AudioStream(AudioFormat(channels, rate, "S16LE"), [0, 1], 0.1, StreamCounts())
    rng, frames, doubts = np.random.default_rng(0), [], set()
    for number, piece in enumerate(np.split(samples, len(samples) // 320)):
        arrival = ORIGIN + round(((number + 1) * 0.02 / speed + rng.uniform(0, jitter)) * 1e9)
        if number not in lose:
            frames += stream.feed(
                Chunk(pcm16(piece), (ORIGIN + number * 20_000_000) * stamped, arrival)
            )
            doubts.add(stream.doubt)
    return stream, frames, doubts - {""}


@pytest.mark.parametrize(("channels", "speed"), [(2, 1), (4, 1), (6, 1), (6, 6), (4, 30)])
def test_one_channel_posing_as_several_gives_no_frames(channels, speed):
    stream, frames, _ = play(TALKER[:, :1], channels, speed=speed)
    assert "one channel (mono) posing" in stream.fault
    assert not frames


@pytest.mark.parametrize("speed", [0.1, 0.25, 0.5, 1, 3])
@pytest.mark.parametrize("stamped", [False, True])
def test_a_bag_played_at_any_speed_loses_no_frame(speed, stamped):
    stream, frames, doubts = play(TALKER, 4, speed=speed, stamped=stamped)
    assert (len(frames), stream.fault) == (40, "")
    assert bool(doubts) == (speed != 1 and not stamped)


@pytest.mark.parametrize("degrees", [-16, -15.5, -15, 0])
def test_sources_whose_delays_mimic_one_channel_are_not_taken_for_it(degrees):
    line = [[0, y, 0] for y in (0.03, 0.01, -0.01, -0.03)]
    place = 5 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    for microphones, source in ((line, place), (BOARD, [0, degrees / 100, 2])):
        assert len(play(at_microphones(voice(1.0), microphones, source), 4)[1]) == 10


@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize(
    ("sent", "channels", "rate", "cause"),
    [(1, 6, 16_000, "one channel"), (4, 3, 16_000, "4 channels"), (4, 4, 14_700, "16 kHz")],
)
def test_a_byte_rate_that_disagrees_is_explained(stamped, sent, channels, rate, cause):
    assert cause in play(TALKER[:, :sent], channels, rate=rate, stamped=stamped)[0].doubt


def test_losses_and_jitter_are_not_taken_for_another_rate():
    assert not play(TALKER, 4, lose={*range(50, 75), 120}, jitter=0.03)[2]


HEADER = Message(stamp=Message(sec=5, nanosec=0))


@pytest.mark.parametrize(
    ("name", "sample_format", "width"),
    [("signed_16", "S16LE", 2), ("signed_padded_24", "S24_32LE", 4), ("float", "F32LE", 4)],
)
def test_an_audio_frame_is_stamped_at_its_first_sample(name, sample_format, width):
    data = bytes(160 * 3 * width)
    fields = {"channel_count": 3, "sampling_frequency": 16_000, "frame_sample_count": 160}
    frame = Message(header=HEADER, format=name, data=data, **fields)
    assert read_audio(frame) == (data, 4_990_000_000, AudioFormat(3, 16_000, sample_format))
    frame.data = data[:100]
    with pytest.raises(ValueError, match="holds 100 bytes"):
        read_audio(frame)


def test_an_audio_buffer_has_the_channels_of_its_map():
    buffer = Message(header=HEADER, frequency=48_000, channel_map=[3, 5], data=[1, -2] * 480)
    audio = AudioFormat(2, 48_000, "S16LE")
    assert read_audio(buffer) == (b"\x01\x00\xfe\xff" * 480, 4_990_000_000, audio)
