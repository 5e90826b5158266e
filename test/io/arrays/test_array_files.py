import numpy as np
import pytest
from truth import ROOM, TETRA

from geotde_ros.io.arrays.files import read_layout

ROWS = [[f"{value:g}" for value in row] for row in TETRA]
YAML = f"microphones: {TETRA.tolist()}\n"
pytestmark = pytest.mark.filterwarnings("error")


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
        table(before="id,x,y,z,note\n", row='{n}0,{},"big'),
        table(" ", "# x y z\n", "{n} {}"),
        table(" ", "# x, y, z\n", "{} # microphone {n}"),
        table(before="# z up, x forward, y left\n# 64 mm apart\n"),
        table(before="Positions x, y, z in metres\n", row="{n},{}"),
        table(before="forward,left,up\n"),
        table(before='"X\n(m)","Y\n(m)","Z\n(m)"\n'),
        "x,y,z\n[cm],[cm],[cm]\n" + "\n".join(",".join(map(str, 100 * row)) for row in TETRA),
        "x,y,z (cm)\n" + "\n".join(",".join(map(str, 100 * row)) for row in TETRA),
        "\n".join(f"{a} = {', '.join(map(str, v))}" for a, v in zip("xyz", TETRA.T, strict=True)),
        "z_mm,y_mm,x_mm\n" + "\n".join(",".join(map(str, 1000 * row[::-1])) for row in TETRA),
        table(before="# converted from mm\n"),
        table(" ", "# range 5 m, elevation 20\n"),
        "\n".join(map("{},{}".format, ("north", "east", "south", "west"), table().split())),
        "\n".join(map("{},{}".format, ("+x", "-x", "+y", "-y"), table().split())),
        str(TETRA),
        repr(TETRA),
    ],
    ids=range(29),
)
def test_tables_as_people_save_them(tmp_path, content):
    np.testing.assert_allclose(read(tmp_path, content).positions, TETRA)


def test_yaml_with_its_optional_keys(tmp_path):
    rows = "".join(f"\t- [{x:.0e}, {y}, {z}]\n" for x, y, z in TETRA)
    text = f"Microphones:\n{rows}channels:\xa0[1, 2, 3, 4]\nspeed_of_sound: 350\n"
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
        ("a.csv", table(before="x (px),y (px),z (px)\n"), "m, cm, mm"),
        ("a.csv", table(before="Höhe,Breite,Tiefe\n"), "header .* not understood"),
        ("a.csv", table(before="x (0.1 mm),y (0.1 mm),z (0.1 mm)\n"), "m, cm, mm"),
        ("a.csv", "α,β,d\n0,0,0.1\n2.1,0,0.1\n4.2,0.5,0.1", "header .* not understood"),
        ("a.csv", "# pan tilt len\n0 0 0.1\n2.1 0 0.1\n4.2 0.5 0.1", "polar"),
        ("a.csv", "Head\n# y,z\n0,0.1\n0.1,0\n0,0", "header .* not understood"),
        ("a.csv", table(before="x,y,depth\n"), "'depth' is unknown"),
        ("a.csv", table(before="az,el,r\n"), "polar"),
        ("a.csv", table(" ", before="# azimuth_deg elevation_deg radius_m\n"), "polar"),
        ("a.csv", table(before="name,r,theta,z\n", row="m{n},{}"), "polar"),
        ("a.csv", "az,0,90,180\nel,0,0,10\nr,1,1,1", "polar"),
        ("a.csv", "0.1,0,0.07x\n0,0.1,0.07x\n0,0,0.1x", "2 numbers"),
        ("a.csv", "0.1,0,0,1\n0,0.1,0,1\n0,0,0.1,1", "4 numbers"),
        ("a.yaml", "mics: [{azimuth: 0, radius: 1}, {azimuth: 9, radius: 1}]", "polar"),
        ("a.yaml", YAML + "coordinates: spherical", "polar"),
        ("a.yaml", YAML + "units: furlong", "m, cm, mm"),
        ("a.yaml", YAML + "channel_delays: [0, 0]", "2 numbers for 4"),
        ("a.yaml", YAML + "speed_of_sound: fast", "not a number"),
        ("a.yaml", f"a: {{{YAML}}}\nb: {{{YAML}}}", "several arrays"),
        ("a.yaml", "/**: {ros__parameters: {channels: [1, 2]}}", "no positions"),
        ("a.cfg", "general: { mics = ({mu = (0, 0, 1)}) } mapping: { map: (0) }", "from 1"),
        ("a.cfg", "general: { mics = ({mu = (0, 0, 1)}) } mapping: { map: (1, 2) }", "2 channels"),
        ("a.cfg", "general: {\n mics = ({mu (0, 0, 1)}) }", "line 2"),
        ("a.xml", "<sdf><model/></sdf>", "neither a URDF"),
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


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", table(before="x,y,z,gain\n", row="{},2"), "'gain' is unknown"),
        ("a.csv", table(before="x,y,z,chanel\n", row="{},{n}"), "nearest .* 'channels'"),
        ("a.csv", table(before="x,y,z,az\n", row="{},2"), "'az' is not used"),
        ("a.csv", table(before="ch,x,y,z\n", row="{n},{}"), "call it 'channel'"),
        ("a.csv", table(before="Lage X,Lage Y,Lage Z\n"), "read as x, y, z"),
        ("a.csv", table(before="Robot head, rev B, by Anna\n"), "taken as x, y, z"),
        ("a.csv", table(before="Breite,Tiefe,Höhe\n"), "not understood.* taken as x, y, z"),
        ("a.csv", table(" ", before="a b c\n"), "not understood.* taken as x, y, z"),
        ("a.csv", table(before="px,py,pz\n"), "read as x, y, z"),
        ("a.csv", table(before="0,1,2\n"), "read as a header"),
        ("a.csv", table(before=",0,1,2\n", row="{n},{}"), "read as a header"),
        ("a.csv", table(before="x,y,z,channels\n", row="{},1"), "'channels' is not used"),
        ("a.csv", table(before="# units: mm\n"), "read as metres"),
        ("a.csv", table(row="mic{n},{}").replace("mic1", "mic9"), "not by their numbers"),
        ("a.csv", "\n".join(",".join(map(str, axis)) for axis in TETRA.T), "rows are taken as x"),
        ("a.yaml", YAML + "speed_of_sund: 300", "nearest .* 'speed_of_sound'"),
        ("a.yaml", YAML + "orientation: [0, 0, 90]", "'orientation' is not used"),
        ("a.json", f'// by tape\n{{"units": "", {YAML}}}', "names no unit"),
        ("a.yaml", YAML + "sample_rate: high", "'sample_rate' is not used"),
        ("a.yaml", YAML + "channel_count: 3", "need 4"),
        ("a.yaml", "microphones: []\n" + YAML, "twice"),
        ("a.yaml", str({f"mic{n + 8}": TETRA[n].tolist() for n in (2, 3, 0, 1)}), "mic9, mic10"),
    ],
)
def test_what_is_unused_or_guessed_is_named(tmp_path, name, content, message):
    with pytest.warns(UserWarning, match=f"{name}: .*{message}") as caught:
        layout = read(tmp_path, content, name)
    np.testing.assert_allclose(layout.positions, TETRA)
    assert len(caught) == 1 and not layout.channels


@pytest.mark.parametrize("header", ["a,b,c", "col1,col2,col3", "width,depth,height", "# was in cm"])
def test_a_room_s_array_in_metres_opens_under_words_that_are_not_understood(tmp_path, header):
    with pytest.warns(UserWarning, match=header.strip("# ")):
        layout = read(tmp_path, "\n".join([header, *(",".join(map(str, row)) for row in ROOM)]))
    np.testing.assert_allclose(layout.positions, ROOM)


@pytest.mark.parametrize("remark", ["# positions in cm", "description: Head (cm)"])
def test_a_remark_in_yaml_may_give_the_unit(tmp_path, remark):
    layout = read(tmp_path, f"{remark}\nmicrophones: {(100 * TETRA).tolist()}", "a.yaml")
    np.testing.assert_allclose(layout.positions, TETRA)


def test_a_near_name_for_channels_is_used_and_corrected(tmp_path):
    with pytest.warns(UserWarning, match="read as 'channels'"):
        assert read(tmp_path, YAML + "channel: [3, 2, 1, 0]", "a.yaml").channels == (3, 2, 1, 0)


def test_channel_delays_reach_the_array(tmp_path):
    by_key = read(tmp_path, YAML + "channel_delays: [1e-6, 2e-6, 3e-6, 4e-6]", "a.yaml")
    by_column = read(tmp_path, table(before="x,y,z,delay (µs)\n", row="{},{n}"))
    for layout in (by_key, by_column):
        np.testing.assert_allclose(layout.array().channel_delays, [1e-6, 2e-6, 3e-6, 4e-6])


def test_yaml_s_merge_key_is_followed(tmp_path):
    rows = "".join(f"- {{<<: *cm, x: {x}, y: {y}, z: {z}}}\n" for x, y, z in 100 * TETRA)
    layout = read(tmp_path, "notes: &cm {unit: cm}\nmicrophones:\n" + rows, "a.yaml")
    np.testing.assert_allclose(layout.positions, TETRA)


def test_a_parameter_file_may_hold_other_nodes(tmp_path):
    own = {"microphones": list("abcd"), **dict(zip("abcd", TETRA.tolist(), strict=True))}
    nodes = {"amcl": {"ros__parameters": {"units": "cm"}}, "ears": {"ros__parameters": own}}
    np.testing.assert_allclose(read(tmp_path, str(nodes), "a.yaml").positions, TETRA)


def test_odas_gives_the_format_and_counts_channels_from_one(tmp_path):
    mics = ", ".join(f"{{ mu = ({x}, {y}, {z}); }}" for x, y, z in TETRA)
    text = (
        'raw: { fS = 48000; nBits = 24; nChannels = 6; interface: { path = "a#b" } }\n'
        "mapping: { map: (2, 3, 4, 6); }\n"
        f"general: {{ speedofsound: {{ mu = 340.0; }}; mics = ({mics});\n"
        "spatialfilters = ({ direction = (0, 0, +1.0); }) }; ssl: { nPots = 4; }"
    )
    layout = read(tmp_path, text, "a.cfg")
    assert (layout.channels, layout.channel_count) == ((1, 2, 3, 5), 6)
    assert (layout.sample_rate, layout.sample_format) == (48000, "S24_32LE")
    assert layout.speed_of_sound == 340
    with pytest.warns(UserWarning, match="half_space to 0 0 -1"):
        read(tmp_path, text.replace("+1.0", "-1.0"), "a.cfg")


OVERSIZED = {
    "rows.csv": lambda: "0.123,-0.456,0.789\n" * 600_000,
    "lines.csv": lambda: "1,2,3\n" * 5000,
    "some.csv": lambda: "1,2,3\n" * 65,
    "rows.yaml": lambda: "microphones:\n" + "- [1, 2, 3]\n" * 3000,
    "alias.yaml": lambda: f"r: &r {[1] * 500}\nmicrophones: [{'*r,' * 500}]",
    "text.yaml": lambda: f"s: &s {'a' * 100_000}\nunits: [{'*s,' * 500}]",
    "deep.yaml": lambda: "[" * 100,
    "deep.cfg": lambda: "general: { mics = " + "(" * 100,
    "joints.urdf": lambda: "<robot>" + "<joint/>" * 20_000 + "</robot>",
    "tags.urdf": lambda: "<robot>" + "<a/>" * 400_000 + "</robot>",
    "entities.urdf": lambda: '<!DOCTYPE r [<!ENTITY a "a"><!ENTITY b "&a;&a;">]><robot/>',
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_an_oversized_file_is_refused_with_the_limit(tmp_path, name):
    with pytest.raises(ValueError, match=r"limit|more than 64"):
        read(tmp_path, OVERSIZED[name](), name)
