from collections import Counter
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from truth import TETRA

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.following import ArrayFollower
from geotde_ros.io.arrays.frames import FrameChoice
from geotde_ros.io.arrays.motion import RecordedMotion
from geotde_ros.io.arrays.recorded import recorded_layout
from geotde_ros.io.arrays.transforms import RecordedTransforms

pytestmark = pytest.mark.filterwarnings("error")
LINES = [[[0, 0.03, 0], [0, -0.03, 0]], [[0, -0.1, 0], [0.001, 0.03, 0.001], [0, 0.1, 0]]]
SECOND = 10**9


def test_a_rigid_motion_keeps_the_array_and_a_new_shape_keeps_its_settings():
    late = [0, 1e-4, 0, 0]
    follower = ArrayFollower(first := MicArray(TETRA, 350, late))
    turn = Rotation.from_euler("xyz", [0.3, 1, 2])
    assert not follower.follow(turn.apply(TETRA) + 1) and follower.array is first
    np.testing.assert_allclose(follower.pose[:3], np.c_[turn.as_matrix(), np.ones(3)])
    for bad in (0 * TETRA, np.nan * TETRA):
        with pytest.raises(ValueError, match=r"coincident|finite"):
            follower.follow(bad)
    assert follower.array is first and follower.follow(1.1 * TETRA)
    assert (follower.array.speed_of_sound, list(follower.array.channel_delays)) == (350, late)
    np.testing.assert_array_equal(follower.pose, np.eye(4))


@pytest.mark.parametrize("line", LINES)
@pytest.mark.parametrize("pan", [0, 30, 90, 180, -135])
def test_the_front_of_a_line_pans_with_it(line, pan):
    follower = ArrayFollower(MicArray(line))
    turn = Rotation.from_euler("xz", [20, pan], degrees=True)
    assert not follower.follow(turn.apply(line) + 0.5)
    np.testing.assert_allclose(follower.pose[:3, :3], turn.as_matrix(), atol=0.01)


def link(parent, child, seconds=0, shift=(0, 0, 0), yaw=0.0):
    stamp = Fields(sec=int(seconds), nanosec=round(seconds % 1 * SECOND))
    rotation = Fields(x=0, y=0, z=np.sin(yaw / 2), w=np.cos(yaw / 2))
    transform = Fields(
        translation=Fields(**dict(zip("xyz", shift, strict=True))), rotation=rotation
    )
    header = Fields(frame_id=parent, stamp=stamp)
    return Fields(header=header, child_frame_id=child, transform=transform)


class CountingBag:
    """The microphones are on a head, and `moving` is on /tf."""

    def __init__(self, moving, static=()):
        fixed = [link("head", f"mic_{n}", shift=each) for n, each in enumerate(TETRA)]
        self._links = {"/tf": moving, "/tf_static": [*fixed, *static]}
        self.path, self.topics, self.reads = (
            "bag",
            dict.fromkeys(self._links, "TFMessage"),
            Counter(),
        )

    def messages(self, topics):
        self.reads.update(topics)
        return ((t, 0, Fields(transforms=[each])) for t in topics for each in self._links[t])


def test_a_bags_tf_is_read_once_and_interpolated_in_the_order_of_its_stamps():
    moving = [link("base", "head", t, yaw=t / 2) for t in (1, 3, 2)]
    moving += [link("odom", "base", t, shift=(t, 0, 0)) for t in (1, 3)]
    moving += [
        link("base", "wheel", t) for t in (100, 1)
    ]  # off the chain, so its jump is no matter
    tf = RecordedTransforms(bag := CountingBag(moving))
    layout, moves = recorded_layout(tf, FrameChoice(array_frame="base"))
    motion = RecordedMotion(tf, layout.array(), FrameChoice(layout.names, "base"), "odom")
    pose = motion.place(int(2.5 * SECOND)).in_tracking_frame
    expected = Rotation.from_euler("z", 1.25).apply(TETRA) + np.array([2.5, 0, 0])
    np.testing.assert_allclose(layout.positions @ pose[:3, :3].T + pose[:3, 3], expected, atol=1e-9)
    assert moves and bag.reads == {"/tf": 1, "/tf_static": 1}
    with pytest.warns(UserWarning, match="missing"):
        assert motion.place(4 * SECOND).in_tracking_frame is None


def test_static_microphones_need_no_tf():
    bag = CountingBag([link("base", "head")])
    layout, moves = recorded_layout(RecordedTransforms(bag), FrameChoice())
    assert (layout.frame, moves, bag.reads) == ("head", False, {"/tf_static": 1})


def test_a_frame_may_change_its_parent():
    moving = [link("table", "head", t) for t in (1, 2)] + [link("hand", "head", t) for t in (3, 4)]
    static = [link("map", "table", shift=(1, 0, 0)), link("map", "hand", shift=(2, 0, 0))]
    tf = RecordedTransforms(CountingBag(moving, static))
    motion = RecordedMotion(tf, MicArray(TETRA), FrameChoice((), "head"), "map")
    assert [motion.place(t * SECOND).in_tracking_frame[0, 3] for t in (1, 4)] == [1, 2]


@pytest.mark.parametrize(
    ("static", "message"),
    [
        (link("head", "mic_0", shift=(1, 0, 0)), "mic_0 is given several static poses"),
        (link("head", "mic_4", yaw=np.nan), "mic_4 has transforms that are no poses"),
    ],
)
def test_flawed_tf_of_a_microphone_is_named(static, message):
    with pytest.warns(UserWarning, match=message):
        recorded_layout(RecordedTransforms(CountingBag([], [static])), FrameChoice())
