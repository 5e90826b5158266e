"""The node with `separate`, under either audio_common."""

import json

import numpy as np
import pytest
from audio_common_msgs import msg
from rclpy.time import Time
from robot import LATCHED, Robot, sound, stamp_of, values_of
from scipy.signal import butter, sosfilt
from truth import OTHER, RATE, SOURCE, TETRA, angle, at_microphones, voice

DRIVERS = hasattr(msg, "AudioDataStamped")
KIND = msg.AudioDataStamped if DRIVERS else msg.AudioStamped
SAMPLE = 10**9 // RATE  # ns


def send_with_format(robot, data, stamp):
    message = msg.AudioStamped()
    message.header.stamp = Time(nanoseconds=stamp).to_msg()
    message.audio.info = msg.AudioInfo(format=8, channels=4, rate=RATE, chunk=len(data) // 8)
    message.audio.audio_data.int16_data = np.frombuffer(data, "<i2").tolist()
    robot.audio.publish(message)
    robot.spin(0.001)


@pytest.fixture
def separating(robots, monkeypatch):
    """Makes a robot, and gives it with what it hears on the two topics."""
    driver = {} if DRIVERS else {"kind": "AudioStamped", "topic": "audio", "info": None}
    if not DRIVERS:
        monkeypatch.setattr(Robot, "send", send_with_format)

    def make(separate=True, **parameters):
        robot = robots(separate=separate, **driver, **parameters)
        heard = [robot.listen(KIND, f"sound_source/{name}") for name in ("audio", "voices")]
        return robot.ready(), *heard

    return make


def samples_of(message):
    if DRIVERS:
        return np.frombuffer(message.audio.data, "<i2") / 32768
    return np.array(message.audio.audio_data.int16_data) / 32768


def length_of(messages):
    return sum(len(samples_of(each)) for each in messages)


def joined(messages, start):
    """Return the samples, which must follow on from the stamp `start` with no gap."""
    pieces = [samples_of(each) for each in messages]
    expected = np.cumsum([0, *map(len, pieces[:-1])])
    assert [(stamp_of(each) - start) / SAMPLE for each in messages] == pytest.approx(
        expected, abs=0.1
    )
    return np.concatenate(pieces)


def likeness(first, second):
    return np.corrcoef(first, second)[0, 1]


def test_two_talkers_come_apart_under_the_ids_of_their_tracks(separating):
    robot, dominant, voices = separating(max_sources=2)
    places = SOURCE, OTHER
    parts = [at_microphones(voice(3, k + 1), TETRA, each) for k, each in enumerate(places)]
    start = robot.now
    robot.play(sum(parts))
    robot.until(lambda: length_of(dominant) == 3 * RATE)
    robot.spin(0.3)
    joined(dominant, start)
    statuses = [values_of(status) for each in robot.frames for status in each.status]
    for place, part in zip(places, parts, strict=True):
        toward = [
            each["track_id"]
            for each in statuses
            if angle(json.loads(each["direction"]), place) < 10
        ]
        name = f"track_{max(toward, key=toward.count)}"
        own = [each for each in voices if each.header.frame_id == name]
        last = slice(-3 * RATE // 2, None)
        signal, wanted = joined(own, stamp_of(own[0]))[last], part[last, 0]
        assert 1 - likeness(signal, wanted) < 0.4 * (1 - likeness(sum(parts)[last, 0], wanted))
    by_name = {(each.header.frame_id, stamp_of(each)): samples_of(each) for each in voices}
    for each in dominant[15:]:  # past any cross-fade, the dominant voice is the track it names
        named = by_name[each.header.frame_id, stamp_of(each)]
        np.testing.assert_allclose(samples_of(each)[200:], named[200:], atol=1e-4)


def test_a_recogniser_gets_the_format_and_the_first_sound_and_waits_little(separating):
    robot, dominant, _ = separating()
    audio, onset, start = sound(1.5), RATE // 2 + 1500, robot.now
    audio[:onset] = 3e-4 * np.random.default_rng(0).normal(size=(onset, 4))
    for sent, frame in enumerate(np.split(audio, 15), 1):
        robot.play(frame)
        robot.until(lambda sent=sent: len(dominant) >= sent)
        # What this frame leaves behind waits for the next, 100 ms from now.
        assert sent * len(frame) - length_of(dominant) + len(frame) <= 0.18 * RATE
    robot.until(lambda: length_of(dominant) == len(audio))
    signal, first = joined(dominant, start), slice(onset, onset + RATE // 20)
    assert signal[first] @ audio[first, 0] > 0.7 * (audio[first, 0] ** 2).sum()
    assert (dominant[0].header.frame_id, dominant[-1].header.frame_id) == ("", "track_0")
    if DRIVERS:
        late = []
        robot.node.create_subscription(
            msg.AudioInfo, "sound_source/audio_info", late.append, LATCHED
        )
        info = robot.until(lambda: late)[0]
        assert (info.channels, info.sample_rate) == (1, RATE)
        assert (info.sample_format, info.coding_format) == ("S16LE", "wave")
    else:
        info = dominant[1].audio.info
        assert (info.channels, info.rate, info.format, info.chunk) == (1, RATE, 8, RATE // 10)


def test_a_swap_lost_audio_and_a_looping_bag_leave_no_gap_and_no_click(separating):
    robot, dominant, _ = separating()
    low = butter(10, 2500, fs=RATE, output="sos")
    turns = [sound(1.5, source=place) for place in (SOURCE, OTHER)]
    audio, start = sosfilt(low, np.concatenate(turns), axis=0), robot.now
    for _ in range(2):
        robot.now = start
        robot.play(audio, lose=range(43, 50))
    robot.until(lambda: length_of(dominant) == 2 * len(audio))
    again = 1 + np.diff([stamp_of(each) for each in dominant]).argmin()
    loops = [joined(each, start) for each in (dominant[:again], dominant[again:])]
    for signal in loops:
        assert not signal[43 * 320 : RATE].any()
        assert likeness(signal[2 * RATE :], audio[2 * RATE :, 0]) > 0.8
    assert len({each.header.frame_id for each in dominant} - {""}) > 1
    high = butter(10, 5000, "high", fs=RATE, output="sos")
    assert np.abs(sosfilt(high, np.concatenate(loops))).max() < 0.01 * np.abs(audio).max()


def test_the_voice_ends_with_deactivation_and_comes_back(separating):
    robot, dominant, _ = separating()
    for _ in range(2):
        dominant.clear()
        start, audio = robot.ready().now, sound()
        robot.play(audio)
        robot.expect(10)
        assert robot.change("deactivate")
        robot.until(lambda: length_of(dominant) == RATE)
        assert likeness(joined(dominant, start), audio[:, 0]) > 0.8
        assert robot.change("activate")


def test_switched_off_there_is_no_topic(separating):
    robot, dominant, voices = separating(separate=False)
    robot.play(sound())
    robot.expect(10)
    assert not dominant + voices
    for name in ("audio", "audio_info", "voices"):
        assert not robot.node.count_publishers(f"{robot.namespace}/sound_source/{name}")
