import itertools
import time

import numpy as np
import pytest
from audio_common_msgs.msg import AudioData
from rclpy.time import Time
from robot import BEST_EFFORT, ERROR, STALE, WARN, sound, stamp_of, values_of
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from truth import SOURCE, pcm16

from geotde_ros.ros.processes import usage


def packed24(samples):
    words = np.rint(samples * 2**23).astype(">i4")
    return words.reshape(-1, 1).view(np.uint8)[:, 1:].tobytes()


@pytest.mark.parametrize(
    "driver",
    [
        {"qos": BEST_EFFORT},
        {"kind": "AudioData", "topic": "audio"},
        {"kind": "AudioData", "topic": "audio_stamped", "qos": BEST_EFFORT},
        {"info": None, "sample_rate": 16_000},
    ],
    ids=["best effort", "plain", "plain remapped", "no audio_info"],
)
def test_drivers_of_every_kind_are_heard(robots, driver):
    robot = robots(**driver).ready()
    robot.play(sound())
    frames = robot.expect(10)
    assert abs(stamp_of(frames[-1]) - robot.node.get_clock().now().nanoseconds) < 60e9


def test_audio_in_real_time_which_is_taken_in_batches_loses_nothing(robot):
    start, begun = robot.ready().now, time.monotonic()
    for number, piece in enumerate(np.split(sound(3.0), 150)):
        robot.spin(begun + number / 50 - time.monotonic())
        robot.play(piece)
    centres = [(stamp_of(each) - start) / 1e6 for each in robot.expect(30)]
    assert centres == pytest.approx(range(50, 3000, 100), abs=0.1)


def test_audio_on_both_topics_counts_once(robot):
    plain = robot.node.create_publisher(AudioData, "audio", 400)
    robot.until(plain.get_subscription_count)
    robot.ready()
    for piece in np.split(sound(), 50):
        plain.publish(AudioData(data=pcm16(piece)))
        robot.play(piece)
    robot.expect(10)


def test_volatile_audio_info_may_come_late(robots):
    robot = robots(info=10).ready()
    for _ in range(4):
        robot.play(sound(0.1))
        robot.spin(0.3)
    assert robot.health("audio format unknown").level >= WARN
    assert not robot.frames
    robot.describe()
    robot.ready().spin(0.3)
    robot.frames.clear(), robot.points.clear()
    robot.play(sound())
    robot.expect(10)


def test_the_format_may_change_in_mid_stream(robot):
    robot.ready()
    for name, rate, encode in [
        ("s24_3be", 48_000, packed24),
        ("FLOAT64_BE", 8_000, lambda samples: samples.astype(">f8").tobytes()),
        ("U8", 16_000, lambda samples: np.rint(samples * 400 + 128).astype("u1").tobytes()),
    ]:
        robot.describe(rate=rate, sample_format=name)
        robot.ready().play(sound(0.5, rate=rate), rate=rate, encode=encode)
        robot.expect(5)


def test_messages_of_any_size_with_extra_channels_in_any_order(robots):
    robot = robots(channels=[4, 1, 5, 2])
    robot.describe(channels=6)
    board = np.random.default_rng(0).normal(0, 0.1, (16_000, 6))
    board[:, [4, 1, 5, 2]] = sound()
    data = pcm16(board)
    cuts = [0, 0, 1, 8, *np.sort(np.random.default_rng(1).integers(9, 90_000, 40)), len(data)]
    robot.ready()
    for start, end in itertools.pairwise(cuts):
        robot.send(data[start:end], robot.now + round(start / 12 / 16_000 * 1e9))
    robot.expect(10)


def test_audio_that_cannot_work_names_the_setting_once_and_recovers(robot):
    robot.ready()
    for description, cure in [
        ({"coding": "mp3", "channels": 1}, "format:=wave"),
        ({"channels": 2}, "too few channels"),
        ({"sample_format": "MU_LAW"}, "sample_format"),
        ({"rate": 1_000_000}, "192000"),
    ]:
        robot.describe(**description)
        assert robot.health(cure).level == ERROR
        robot.play(sound(0.2))
    robot.health(), robot.health()  # audio that is still on its way would get the next format
    assert not robot.frames
    assert robot.log.count("format:=wave") == 1
    robot.describe()
    robot.ready().play(sound())
    robot.expect(10)


def test_a_topic_of_another_type_is_named(robots):
    robot = robots(topic="unused")
    robot.node.create_publisher(String, "audio", 1)
    assert robot.health("std_msgs/msg/String").level == ERROR


def test_no_frame_spans_lost_messages_and_the_loss_is_counted(robot):
    start = robot.ready().now
    robot.play(sound(), lose=[12])
    centres = [(stamp_of(each) - start) / 1e6 for each in robot.expect(9)]
    assert centres == pytest.approx([50, 150, *range(310, 1000, 100)], abs=0.1)
    status = robot.reported("audio was lost", gaps=1)
    assert float(values_of(status)["lost_seconds"]) == pytest.approx(0.02)


def test_stamps_that_are_zero_jittery_looping_or_foreign(robot):
    robot.ready()
    jitter = np.random.default_rng(0).integers(-8_000_000, 8_000_000, 50).tolist()
    robot.play(sound(), stamps=lambda stamp: stamp + jitter.pop())
    robot.expect(10)
    robot.now -= 10**9
    robot.play(sound())
    robot.expect(10)
    robot.health(time_jumps=1, gaps=0)
    robot.play(sound(), stamps=lambda _: 0)
    assert abs(stamp_of(robot.expect(10)[-1]) - robot.node.get_clock().now().nanoseconds) < 20e9
    robot.now = 5 * 10**9
    robot.play(sound())
    assert stamp_of(robot.expect(10)[0]) == pytest.approx(5.05e9, abs=1000)
    assert robot.reported("another clock").level >= WARN


def test_arrival_can_replace_foreign_stamps(robots):
    robot = robots(stamp_source="arrival").ready()
    robot.now = 5 * 10**9
    robot.play(sound())
    assert abs(stamp_of(robot.expect(10)[0]) - robot.node.get_clock().now().nanoseconds) < 20e9


def test_nan_infinity_and_clipping_harm_only_their_frames(robot):
    robot.describe(sample_format="F32LE")
    samples = sound(2.0)
    samples[5000], samples[11_000, 2] = np.nan, np.inf
    samples[17_000:17_400] = np.sign(samples[17_000:17_400])
    robot.ready().play(samples, encode=lambda each: each.astype("<f4").tobytes())
    robot.until(lambda: len(robot.frames) == 20)
    inliers = [values_of(each.status[0])["inlier"] == "true" for each in robot.frames]
    assert all(inlier for index, inlier in enumerate(inliers) if index not in (3, 6, 10))
    robot.expect(20, SOURCE)
    assert robot.reported("NaN").level >= WARN
    assert robot.reported("clipping").level >= WARN


def test_an_oversized_message_is_refused(robots):
    robot = robots().ready()
    robot.send(bytes((16 << 20) + 8), robot.now)
    robot.reported("over the limit")
    robot.play(sound())
    robot.expect(10)


def test_silence_is_told_from_audio_that_stopped(robot):
    assert robot.health("no audio yet").level == WARN
    robot.ready().play(sound(0.3))
    assert robot.health("stale").level == STALE


def test_under_overload_old_audio_is_dropped_and_counted(robots):
    robot = robots(method="unc", max_latency=0.2).ready()
    start = robot.now
    robot.send(pcm16(sound(20.0)), start)
    robot.reported("overloaded")
    robot.health()  # by the next report, every frame is too old
    counts = values_of(robot.health())
    assert int(counts["dropped_frames"]) == 200 - int(counts["frames"]) > 100
    robot.send(pcm16(sound(0.1)), start + 20 * 10**9)
    robot.until(lambda: robot.frames and stamp_of(robot.frames[-1]) > start + 20 * 10**9)


def test_an_unread_clock_does_not_keep_the_node_awake(robots):
    """Spinning takes all the CPU that it can get; sleeping, under a tenth of this bound."""
    robot = robots(use_sim_time=True, autostart=False)
    clock = robot.node.create_publisher(Clock, "/clock", 1)
    robot.until(clock.get_subscription_count)
    assert robot.state() == "unconfigured"
    before = usage(robot.process)[0]
    for second in range(20):
        clock.publish(Clock(clock=Time(seconds=second).to_msg()))
        robot.spin(0.1)
    assert usage(robot.process)[0] - before < 0.2
