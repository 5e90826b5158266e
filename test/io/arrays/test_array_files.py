import numpy as np
import pytest
from truth import ROOT, TETRA

from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.arrays.frames import FrameChoice

ROWS = [[f"{value:g}" for value in row] for row in TETRA]


def table(separator=",", before="", row="{}", decimal="."):
    lines = (
        row.format(separator.join(cells).replace(".", decimal), n=n)
        for n, cells in enumerate(ROWS, 1)
    )
    return before + "\n".join(lines) + "\n"


def read(tmp_path, content, name="array.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_layout(tmp_path / name, **options)


@pytest.mark.parametrize(
    "content",
    [
        table(),
        table().encode("utf-8-sig"),
        table("\t").encode("utf-16"),
        table().encode("utf-16-be"),
        table().replace("\n", "\r\n\r\n"),
        table().replace("\n", "\r").replace("-", "−"),
        table(";", decimal=","),
        table(";", "sep=;\nName;X;Y;Z\n;;;\n", "Mikro {n};{}", ","),
        table(",", "Tête du robot, 2024\n\nname, X (m), Y (m), Z (m)\n", "m{n},{}").encode(
            "cp1252"
        ),
        table("  ", "# by tape measure\n"),
        table(row="{n},{}"),
        table(row='"left, {n}",{},'),
        table(before="id,x,y,z,gain\n", row="{n}0,{},1.5"),
        "z_mm,y_mm,x_mm\n" + "\n".join(",".join(map(str, 1000 * row[::-1])) for row in TETRA),
    ],
    ids=range(14),
)
def test_tables_as_people_save_them(tmp_path, content):
    np.testing.assert_allclose(read(tmp_path, content).positions, TETRA)


def test_yaml_with_its_optional_keys(tmp_path):
    rows = "".join(f"\t- [{x:.0e}, {y}, {z}]\n" for x, y, z in TETRA)
    text = f"Microphones:\n{rows}channels: [1, 2, 3, 4]\nspeed_of_sound: 350\n"
    layout = read(tmp_path, text.encode("utf-16"), "array.yaml")
    np.testing.assert_allclose(layout.positions, TETRA)
    assert (layout.channels, layout.array().speed_of_sound) == ((1, 2, 3, 4), 350)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", "", "no microphones"),
        ("a.csv", "#DIV/0!,0,0.3\n" + table(), "line 1"),
        ("a.csv", table(row="m{n},{}") + "Total,0,0,0\n", "no microphone"),
        ("a.csv", table() + "0.1,oops,0.3\n", "line 5"),
        ("a.csv", "0.1,oops,0.3\n" + table(), "line 1"),
        ("a.csv", table(before="x,y,z\n") + "0.1,,0.3\n", "line 6, column 2"),
        ("a.csv", table(before="x,y,z\n", decimal=","), "semicolons"),
        ("a.csv", table(row="{},7"), "4 numbers"),
        ("a.csv", table(before="x (in),y (in),z (in)\n"), "m, cm or mm"),
        ("a.csv", b"RIFF\0\0\0\0WAVE", "not a text file"),
        ("a.yaml", "microphones: [[0, 0, 0], [1, 0]]", "microphone 1 has 2"),
        ("a.yaml", "microphones: [[0, 0, .nan]]", "not a number"),
        ("a.yaml", "microphones: [[", "not valid YAML"),
        ("a.yaml", "mics: []", "needs a list"),
        ("a.urdf", "<robot><joint", "not valid XML"),
        ("a.urdf", '<robot><link name="${x}"/></robot>', "xacro"),
        ("a.urdf", "<robot/>", "--microphone-frames"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, name, content, cause):
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        read(tmp_path, content, name)


def test_the_shipped_urdf_is_the_papers_tetrahedron():
    paper = np.array([[2.0, 2.1, 1.83], [1.8, 2.1, 1.83], [1.9, 2.2, 1.97], [1.9, 2.0, 1.97]])
    layout = read_layout(ROOT / "config" / "tetrahedron.urdf")
    np.testing.assert_allclose(layout.positions, paper - paper.mean(0), atol=1e-12)
    assert layout.names == ("mic_1", "mic_2", "mic_3", "mic_4")


def test_a_urdf_is_composed_along_its_joints(tmp_path):
    def joint(parent, child, origin):
        links = f'<parent link="{parent}"/><child link="{child}"/>'
        return f'<joint name="{child}">{links}<origin {origin}/></joint>'

    text = (
        "<robot>"
        + joint("base", "head", f'xyz="0 0 1" rpy="{np.pi / 2} 0 {np.pi / 2}"')
        + joint("head", "mic_10", 'xyz="0 0 0.3"')
        + joint("head", "mic_2", 'xyz="0 0.2 0"')
        + joint("head", "mic_1", 'xyz="0.1 0 0"')
        + joint("head", "ceramic_cover", "")
        + "</robot>"
    )
    np.testing.assert_allclose(read(tmp_path, text, "r.urdf").positions, np.diag([0.1, 0.2, 0.3]))
    in_base = read(tmp_path, text, "r.urdf", choice=FrameChoice(array_frame="base")).positions
    np.testing.assert_allclose(in_base, [[0, 0.1, 1], [0, 0, 1.2], [0.3, 0, 1]], atol=1e-12)
