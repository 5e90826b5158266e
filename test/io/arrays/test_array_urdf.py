import numpy as np
import pytest
from truth import ROOT

from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.arrays.frames import FrameChoice

pytestmark = pytest.mark.filterwarnings("error")


def joint(parent, child, origin="", kind="fixed"):
    links = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{child}_joint" type="{kind}">{links}<origin {origin}/></joint>'


def joints(paths):
    """Each path is a link on the head, or parent>child."""
    return [joint(*f"head>{path}".split(">")[-2:]) for path in paths.split()]


def read(tmp_path, *parts, **choice):
    (tmp_path / "r.urdf").write_text("<robot>" + "".join(parts) + "</robot>")
    return read_layout(tmp_path / "r.urdf", FrameChoice(**choice))


def test_the_shipped_urdf_is_the_papers_tetrahedron():
    paper = np.array([[2.0, 2.1, 1.83], [1.8, 2.1, 1.83], [1.9, 2.2, 1.97], [1.9, 2.0, 1.97]])
    layout = read_layout(ROOT / "config" / "tetrahedron.urdf")
    np.testing.assert_allclose(layout.positions, paper - paper.mean(0), atol=1e-12)
    assert layout.names == ("mic_1", "mic_2", "mic_3", "mic_4")


@pytest.mark.parametrize("turn", [f'rpy="{np.pi / 2} 0 {np.pi / 2}"', 'quat_xyzw=".5 .5 .5 .5"'])
def test_a_urdf_is_composed_along_its_joints(tmp_path, turn):
    parts = [
        joint("base", "head", f'xyz="0 0 1" {turn}', "revolute"),
        joint("head", "mic_10", 'xyz="0 0 0.3"'),
        joint("head", "mic_2", 'xyz="0 0.2 0"'),
        joint("head", "mic_1", 'xyz="0.1 0 0"'),
        *joints("ceramic_cover micro_usb_port MicroController"),
        '<gazebo><sensor:camera name="undeclared prefix"/></gazebo>',
    ]
    np.testing.assert_allclose(read(tmp_path, *parts).positions, np.diag([0.1, 0.2, 0.3]))
    in_base = read(tmp_path, *parts, array_frame="base").positions
    np.testing.assert_allclose(in_base, [[0, 0.1, 1], [0, 0, 1.2], [0.3, 0, 1]], atol=1e-12)


@pytest.mark.parametrize(
    ("paths", "taken"),
    [
        ("mic_array mic_array>mic_1 mic_array>mic_2", "mic_1 mic_2"),
        ("mic_array_1 mic_array_2", "mic_array_1 mic_array_2"),
        ("mic_1_mount mic_2_mount mic_1_mount>mic_1 mic_2_mount>mic_2", "mic_1 mic_2"),
        ("mic_1 mic_1>led mic_2 mic_3", "mic_1 mic_2 mic_3"),
        ("mic_1 mic_1>mic_2 mic_2>mic_3", "mic_1 mic_2 mic_3"),
        ("mic mic2 mic3", "mic mic2 mic3"),
    ],
)
def test_numbered_microphones_are_found_without_a_word(tmp_path, paths, taken):
    assert read(tmp_path, *joints(paths)).names == tuple(taken.split())


@pytest.mark.parametrize(
    ("paths", "taken", "left_out"),
    [
        (
            "rightMicrophone leftMic MicRear MicroFront_frame",
            "MicRear MicroFront_frame leftMic rightMicrophone",
            "",
        ),
        ("mic_1 mic_2 mic_array_link", "mic_1 mic_2", "mic_array_link"),
        ("mic_1 mic_2 microphone_link", "mic_1 mic_2", "microphone_link"),
        (
            "mic_left mic_right micMount mic_left_holder",
            "mic_left mic_right",
            "micMount, mic_left_holder",
        ),
        ("leftmic rightmic micro", "leftmic rightmic", ""),
        ("mic_1 mic_2 array_mic_link mic_boom", "mic_1 mic_2", "array_mic_link, mic_boom"),
        ("mic_1 mic_2 mic_center", "mic_1 mic_2 mic_center", ""),
    ],
)
def test_a_doubtful_choice_of_frames_is_reported(tmp_path, paths, taken, left_out):
    names = taken.split()
    message = ", ".join(names) + ", in this order" + f", and not {left_out}" * bool(left_out) + ";"
    with pytest.warns(UserWarning, match=message):
        assert list(read(tmp_path, *joints(paths)).names) == names
    assert list(read(tmp_path, *joints(paths), microphone_frames=names[::-1]).names) == names[::-1]


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (joint("head", "mic_3", 'xzy="0 0 1"'), "'xzy' .* nearest known name is 'xyz'"),
        (joint("head", "mic_3").replace("origin", "orgin"), "nearest known name is 'origin'"),
        (joint("head", "mic_3", kind="prismatic"), "can move.*mic_3_joint"),
        ('<link name="mic_3"/>', "no joint places mic_3"),
    ],
)
def test_what_may_misplace_a_microphone_is_named(tmp_path, part, message):
    with pytest.warns(UserWarning, match=message):
        read(tmp_path, *joints("mic_1 mic_2"), part)


def test_a_loop_of_joints_is_refused(tmp_path):
    with pytest.raises(ValueError, match="loop"):
        read(tmp_path, *joints("a>b b>a a>mic_1 a>mic_2"))
