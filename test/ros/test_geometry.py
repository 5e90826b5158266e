import numpy as np
from robot import ERROR, WARN, position_of, sound, stamp_of, transform, values_of
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage
from truth import BALL, ODD, SOURCE, TETRA, angle, at_microphones, voice


def test_late_tf_is_waited_for_and_the_missing_frames_are_named(robots):
    robot = robots(tf=False)
    robot.place(TETRA[:2])
    status = robot.health("to mic_3, mic_4")
    assert status.level == WARN
    assert robot.state() == "active"
    robot.place(TETRA)
    robot.ready().play(sound())
    robot.expect(10)


def test_bad_geometry_is_named_and_can_be_mended(robots):
    robot = robots(microphones=TETRA * 1000)
    assert robot.health("bad geometry in TF").level == ERROR
    robot.place(TETRA)
    robot.ready().play(sound())
    robot.expect(10)


def test_geometry_is_rebuilt_only_when_microphones_move_apart(robot):
    robot.ready().play(sound(0.5))
    robot.expect(5)
    turn = Rotation.from_euler("z", 70, degrees=True)
    robot.place(turn.apply(TETRA))
    robot.health(), robot.health()  # TF has been read between two reports
    robot.play(sound(0.5, turn.apply(TETRA)))
    robot.expect(5)
    robot.health(geometry_builds=1)
    reshaped = TETRA * [1.5, 1, 0.8]
    robot.place(reshaped)
    robot.ready(builds=2).play(sound(0.5, reshaped))
    robot.expect(5)


def turn_head(robot, parent, child, frames, *, tf=True):
    """Turn at 60°/s before a standing source, with TF that comes after the audio."""
    for frame in range(frames):
        start = robot.now
        turn = Rotation.from_euler("z", 6 * frame + 3, degrees=True)
        robot.play(sound(0.1, turn.apply(TETRA)))
        for step in (0, 1) if tf else ():
            quaternion = Rotation.from_euler("z", 6 * frame + 1 + 4 * step, degrees=True).as_quat()
            stamp = start + round((1 + 4 * step) / 60 * 1e9)
            robot.tf.publish(
                TFMessage(transforms=[transform(parent, child, [0, 0, 0], quaternion, stamp)])
            )


def test_a_head_that_turns_within_the_array_frame_costs_no_rebuild(robots):
    robot = robots(tf=False, tf_timeout=5)
    robot.place(TETRA, parent="head")
    robot.until(robot.tf.get_subscription_count)
    robot.spin(0.3)
    robot.tf.publish(
        TFMessage(transforms=[transform("mic_array", "head", [0, 0, 0], stamp=robot.now)])
    )
    turn_head(robot.ready(), "mic_array", "head", 15)
    robot.expect(15, within=2)
    robot.health(geometry_builds=1)


def test_tracks_stay_put_in_the_tracking_frame_and_need_its_tf(robots):
    robot = robots(tracking_frame="odom", tf_timeout=5)
    clouds = robot.listen(PointCloud2, "sound_source/tracks")
    robot.ready().play(sound(0.3))
    robot.expect(3)
    assert robot.reported("TF from odom to mic_array is missing").level >= WARN
    assert not clouds

    robot.tf.publish(
        TFMessage(transforms=[transform("odom", "mic_array", [0, 0, 0], stamp=robot.now)])
    )
    robot.spin(0.3)
    turn_head(robot, "odom", "mic_array", 15)
    robot.until(lambda: len(clouds) == 15 and len(robot.points) >= 12)
    rows = [np.frombuffer(bytes(each.data), "<f4", 4) for each in clouds if each.width]
    assert {each.header.frame_id for each in clouds} == {"odom"}
    assert max(angle(row[:3], SOURCE) for row in rows) < 2
    assert len({row[3:].view("<u4")[0] for row in rows}) == 1
    assert angle(position_of(robot.points[-1]), SOURCE) > 60

    assert robot.set("tf_timeout", 0.05).successful
    turn_head(robot, "odom", "mic_array", 3, tf=False)
    robot.reported("late for the audio's stamps")
    assert len(clouds) == 15
    assert stamp_of(robot.frames[-1]) > stamp_of(clouds[-1])


def test_a_dead_or_hissing_microphone_is_named_left_out_and_taken_back(robots):
    robot = robots(microphones=BALL).ready()
    for index, fault in [(0, 0.0), (3, np.random.default_rng(9).normal(0, 0.2, 24_000))]:
        samples = sound(1.5, BALL)
        samples[:, index] = fault
        robot.play(samples)
        robot.expect(15)
        robot.health(f"left out: mic_{index + 1} (channel {index});")
    robot.play(sound(1.0, BALL) * [1, 0.03, 1, 1, 1, 1])
    assert values_of(robot.expect(10)[-1].status[0])["faulty_microphones"] == "[]"
    robot.health()
    assert "left out" not in robot.health().message


def test_swapped_channels_are_warned_of_as_a_misfit(robots):
    robot = robots(microphones=ODD).ready()
    places = [[1.2, 0.3, 0.3], [-0.2, 1.4, 0.2], [-1.3, -0.4, 0.5], [0.4, -1.2, 0.2]]
    for turn, place in enumerate(places, 1):
        assert turn > 2 or "geotde check" not in robot.log
        robot.play(at_microphones(voice(5.0, turn - 1), ODD, place)[:, [1, 0, 2, 3, 4, 5]])
        robot.until(lambda turn=turn: len(robot.frames) == 50 * turn)
    assert robot.health("geotde check").level >= WARN


def test_too_few_working_microphones_give_no_point(robot):
    robot.ready().play(sound() * [0, 1, 1, 1])
    assert robot.health("too few remain").level >= ERROR
    robot.until(lambda: len(robot.frames) == 10)
    assert not robot.points
