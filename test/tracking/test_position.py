"""The range from an array's motion and from the sources' height, and the covariance."""

import numpy as np
import pytest
from paths import TALKER, driving, heard, placed, pose_at, within_ellipsoid
from truth import BOARD, CUBE, RATE, TETRA, angle

from geotde_ros import Localizer, MicArray
from geotde_ros.simulation import drives
from geotde_ros.simulation.talker import synthetic_voice

LINE = np.outer([-0.1, -0.03, 0.04, 0.1], [0, 1, 0])


def inliers(microphones, samples, odometry=driving, **settings):
    localizer, found = Localizer(MicArray(microphones), RATE, **settings), []
    for slot, block in enumerate(np.split(samples, len(samples) // 1600)):
        found += localizer.push(block, pose=odometry and odometry(slot / 10 + 0.05))
    return [each for each in found if each.inlier]


def miss(estimate, pose=driving, talker=lambda _: TALKER):
    """From the estimate to the talker, in the microphones' coordinates."""
    return placed(np.linalg.inv(pose(estimate.time)), talker(estimate.time)) - estimate.position


def false_ranges(estimates, **truth):
    misses = [(each, miss(each, **truth)) for each in estimates if each.range_known]
    return sum(np.linalg.norm(m) > np.linalg.norm(e.position + m) / 4 for e, m in misses)


@pytest.mark.parametrize("microphones", [TETRA, CUBE, BOARD, TETRA + 0.4], ids=range(4))
def test_driving_past_a_talker_places_them_and_shrinks_the_ellipsoid(microphones):
    found = inliers(microphones, heard(microphones))
    first, last = found[0], found[-1]
    assert not first.range_known
    assert np.mean([each.range_known for each in found if each.time > 4.5]) > 0.9
    assert np.hypot(*miss(last)[:2]) < 0.2
    assert angle(last.direction, last.position - microphones.mean(0)) < 1e-3
    assert np.trace(last.covariance) < np.trace(first.covariance) / 10
    assert np.mean([within_ellipsoid(miss(each), each.covariance) for each in found]) > 0.9


def test_a_room_and_a_pause_longer_than_a_track_lives_leave_the_place():
    rng = np.random.default_rng(0)
    voice = synthetic_voice(rng, 7 * RATE, RATE)
    voice[3 * RATE : 6 * RATE - 3200] = 0
    scene = drives.record(rng, drives.Drive(driving, lambda _: TALKER), CUBE, voice)
    found = inliers(CUBE, scene.audio)
    assert found[-1].track_id != found[0].track_id
    ranged = [each for each in found if each.range_known]
    assert np.median([np.hypot(*miss(each)[:2]) for each in ranged] or [9]) < 0.4


def walker(*velocity):
    return lambda time: TALKER + np.array([*velocity, 0]) * (time - 3)


UNDECIDED = {
    "a walker who keeps pace": {"talker": walker(0.4, 0)},
    "one who overtakes": {"talker": walker(0.9, 0)},
    "one who comes the other way": {"talker": walker(-0.6, 0)},
    "one who comes nearer": {"talker": walker(0, -0.45)},
    "one who crosses": {"talker": walker(-0.4, 0.4)},
    "turning": {"pose": lambda time: pose_at(0.1 * np.cos(time), 0.1 * np.sin(time), yaw=time)},
    "driving at the talker": {"pose": lambda time: pose_at(0.2, 0.4 * time - 1.2)},
}


@pytest.mark.parametrize("truth", UNDECIDED.values(), ids=UNDECIDED)
def test_bearings_that_do_not_decide_the_range_give_no_false_one(truth):
    found = inliers(TETRA, heard(TETRA, **truth), truth.get("pose", driving))
    assert len(found) > 30
    assert false_ranges(found, **truth) <= 0.05 * sum(each.range_known for each in found)


def test_a_talker_who_sets_off_takes_the_point_along():
    def talker(time):
        return TALKER + np.array([max(time - 5, 0), 0, 0])

    found = inliers(TETRA, heard(TETRA, talker=talker, seconds=7))
    assert any(each.range_known for each in found if each.time < 5)
    errors = [angle(e.direction, e.position + miss(e, talker=talker)) for e in found]
    assert max(errors) < 10


FAULTS = {
    "drift": lambda time: pose_at(0, z=0, yaw=0.01 * (time - 3)) @ pose_at(0.42 * time, yaw=0.7),
    "shift": lambda time: pose_at(0.6 * (time > 2), z=0) @ driving(time),
    "twitch": lambda time: driving(time) @ pose_at(0, z=0, yaw=0.17 * (time > 2)),
    "gap": lambda time: driving(time) * (np.nan if 2 < time < 3 else 1),
}


@pytest.mark.parametrize("odometry", FAULTS.values(), ids=FAULTS)
def test_faulty_odometry_gives_no_false_range_and_is_got_over(odometry):
    found = inliers(TETRA, heard(TETRA, seconds=7), odometry)
    assert any(each.range_known for each in found)
    assert not false_ranges(found)


def test_a_line_gets_no_range_and_an_ellipsoid_that_holds_its_cone():
    found = inliers(LINE, heard(LINE))
    assert not any(each.range_known for each in found)
    assert np.mean([within_ellipsoid(miss(each), each.covariance) for each in found]) > 0.9


def test_a_standing_array_keeps_the_nominal_range_and_is_unsure_along_the_ray():
    def still(_):
        return pose_at(0)

    samples = heard(TETRA, still, seconds=2)
    found, posed = inliers(TETRA, samples, None), inliers(TETRA, samples, still)
    assert len(found) > 10
    for each, same in zip(found, posed, strict=True):
        variances, axes = np.linalg.eigh(each.covariance)
        assert not each.range_known
        assert np.linalg.norm(each.position) == pytest.approx(1.5)
        assert same.position == pytest.approx(each.position)
        assert abs(axes[:, 2] @ each.direction) > 0.999
        assert variances[2] > 4 * variances[1] > 0
    assert np.mean([within_ellipsoid(miss(e, still), e.covariance) for e in found]) > 0.9


@pytest.mark.parametrize(
    ("height", "heights", "decides"),
    [
        (0.3, (1.4, 1.8), True),
        (1.5, (1.4, 1.8), False),
        (0.3, (0.4, 2), False),
        (0.3, (0, 0), False),
    ],
)
def test_the_height_gives_a_range_only_where_the_elevation_decides_it(height, heights, decides):
    def still(_):
        return pose_at(0, 0.5, height, 2.0)

    found = inliers(TETRA, heard(TETRA, still, seconds=2), still, source_height=heights)
    ranged = [each for each in found if each.range_known]
    assert len(found) > 10
    assert len(ranged) > 0.7 * len(found) if decides else not ranged
    for each in ranged:
        assert np.linalg.norm(miss(each, still)) < 0.3
        assert within_ellipsoid(miss(each, still), each.covariance)


def test_the_height_rules_out_a_place_from_motion():
    found = inliers(TETRA, heard(TETRA), source_height=(0.0, 0.2))
    assert not any(each.range_known for each in found)
