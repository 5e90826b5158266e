"""The messages and markers of made-up estimates, against plain geometry."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from truth import BOARD

from geotde_ros import Estimate
from geotde_ros.geometry.poses import Placement
from geotde_ros.ros import messages
from geotde_ros.ros.markers import Markers

TURN = Rotation.from_euler("zyx", [40, 20, 70], degrees=True)
POSE = np.block([[TURN.as_matrix(), np.array([[1.0], [2.0], [3.0]])], [np.eye(4)[3]]])
RAY = np.array([0.6, 0.0, 0.8])
SOURCE = Estimate(
    *(0.05, RAY, 2 * RAY, False, np.zeros(3), 0.1, True, 0.9, 7, 4.0, False, ()),
    ambiguity="mirror",
    covariance=0.01 * np.eye(3) + 0.99 * np.outer(RAY, RAY),
    level=-30.0,
)


def result(estimates, stamp=10**9, placement=None):
    placement = placement or Placement(POSE, POSE)
    return messages.Result(stamp, estimates, BOARD, placement, "head", "odom", "/localizer")


def xyz(point):
    return np.array([point.x, point.y, point.z])


def rotation(pose):
    return Rotation.from_quat([*xyz(pose.orientation), pose.orientation.w])


def test_the_pose_faces_along_the_ray_and_its_covariance_turns_with_the_array():
    pose = messages.source_pose(result([SOURCE])).pose
    ray, covariance = TURN.apply(RAY), pose.covariance.reshape(6, 6)
    np.testing.assert_allclose(xyz(pose.pose.position), POSE[:3, 3] + 2 * ray)
    np.testing.assert_allclose(rotation(pose.pose).apply([1, 0, 0]), ray)
    np.testing.assert_allclose(covariance[:3, :3] @ ray, ray)
    assert np.linalg.eigvalsh(covariance).min() > 0
    assert messages.source_pose(result([replace(SOURCE, inlier=False)])) is None


def test_a_track_tells_where_its_ray_starts_and_what_mirrors_it():
    cloud = messages.tracks(result([SOURCE]))
    layout = [(each.name, {6: "<u4", 7: "<f4"}[each.datatype]) for each in cloud.fields]
    [row] = np.frombuffer(bytes(cloud.data), layout)
    assert (row["id"], row["ambiguity"], row["level"]) == (7, 1, -30)
    np.testing.assert_allclose([row[f"origin_{each}"] for each in "xyz"], POSE[:3, 3], atol=1e-6)
    normal = TURN.apply([0, 0, 1])
    np.testing.assert_allclose([row[f"axis_{each}"] for each in "xyz"], normal, atol=1e-6)


def test_the_cone_and_the_ellipsoid_lie_along_the_ray():
    shown = {each.ns: each for each in Markers().build(result([SOURCE])).markers}
    cone, ellipsoid, ray = shown["cone"], shown["ellipsoid"], TURN.apply(RAY)
    corners = rotation(cone.pose).apply([xyz(each) * xyz(cone.scale) for each in cone.points[1::3]])
    angles = np.degrees(np.arccos(corners @ ray / np.linalg.norm(corners, axis=1)))
    np.testing.assert_allclose(angles, 8.0)
    longest = rotation(ellipsoid.pose).as_matrix()[:, xyz(ellipsoid.scale).argmax()]
    assert abs(longest @ ray) == pytest.approx(1)
    assert sorted(xyz(ellipsoid.scale)) == pytest.approx([0.559, 0.559, 5.59], rel=1e-3)
    assert shown["label"].text == "7"


def test_untracked_sources_do_not_replace_one_another():
    untracked = [replace(SOURCE, track_id=-1)] * 3
    markers = Markers().build(result(untracked, placement=Placement(POSE, None))).markers
    assert len({(each.ns, each.id) for each in markers}) == len(markers)
    assert sum(each.ns == "source" for each in markers) == 3
    assert [each.text for each in markers if each.ns == "microphone numbers"] == list("1234")


def test_a_trail_keeps_two_seconds_and_ends_with_its_track():
    markers = Markers()

    def trails(frame, source):
        built = markers.build(result([source], frame * 10**8)).markers
        return [each for each in built if each.ns == "trail"]

    for frame in range(50):
        last = trails(frame, replace(SOURCE, position=np.array([1.0, frame, 0.0])))
    assert (last[0].header.frame_id, len(last[0].points)) == ("odom", 20)
    assert not trails(75, replace(SOURCE, inlier=False))
