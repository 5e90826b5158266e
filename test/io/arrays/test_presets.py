import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from truth import ROOT, TETRA

from geotde_ros.cli.main import main
from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.presets import presets
from geotde_ros.io.arrays.writing import as_urdf, as_yaml

pytestmark = pytest.mark.filterwarnings("error")
# From the vendors' drawings: the microphones, millimetres across, and the sense of the numbering
# seen from +z (1 anticlockwise), or for a line the side of its first channel (1 is +y).
BOARDS = {
    "azure_kinect": (7, 80, -1),
    "kinect": (4, 226, -1),
    "matrix_creator": (8, 105, -1),
    "matrix_voice": (8, 74.7, -1),
    "ps_eye": (4, 60, -1),
    "respeaker_2mic_hat": (2, 58, 1),
    "respeaker_4mic_hat": (4, 81, -1),
    "respeaker_6mic_hat": (6, 92.6, -1),
    "respeaker_core_v2": (6, 92.6, -1),
    "respeaker_usb": (4, 64, 1),
    "uma16": (16, 178.2, -1),
    "uma8": (7, 86, -1),
}


@pytest.mark.parametrize("name", presets())
def test_a_preset_is_complete_and_has_its_boards_shape(name):
    layout, (count, across, sense) = read_layout(name), BOARDS[name]
    assert len(layout.positions) == len(layout.channels) == count <= layout.channel_count
    assert layout.array().aperture == pytest.approx(across / 1000, abs=2e-4)
    x, y, _ = layout.positions.T
    area = (x[:-1] * y[1:] - x[1:] * y[:-1]).sum()
    assert np.sign(area if x.any() else y[0]) == sense
    facts = yaml.safe_load(presets()[name].read_bytes())
    assert "+x" in facts["orientation"] and len(facts["sources"]) > 1
    channels = f"{layout.channels[0]:g}–{layout.channels[-1]:g} of {layout.channel_count}"
    row = f"| `{name}` | .* | {channels} | {layout.sample_rate} | {layout.sample_format} |"
    assert re.search(row.replace("|", r"\|"), (ROOT / "docs" / "arrays.md").read_text("utf-8"))


def test_the_respeaker_preset_and_urdf_agree():
    shipped = read_layout(ROOT / "config" / "respeaker.urdf")
    np.testing.assert_allclose(read_layout(Path("ReSpeaker-USB")).positions, shipped.positions)


def test_the_users_file_comes_before_a_preset_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kinect").write_text("0,0,0\n0,0.1,0\n")
    Path("uma8").mkdir()
    assert [len(read_layout(name).positions) for name in ("kinect", "uma8")] == [2, 7]
    with pytest.raises(ValueError, match="did you mean respeaker_usb"):
        read_layout("respeeker_usb")


def test_what_is_written_is_read_back(tmp_path):
    names, late = ("a: b", "#1", "1e3", "é'\"" * 50), (0.0, 6.25e-5, -1e-6, 0.0)
    layout = Layout(TETRA, names, (4, 3, 2, 1), 340.5, "", 6, 48000, "S32LE", late)
    comment = "from --- a\nfile\udce9 -->"
    (tmp_path / "a.yaml").write_text(as_yaml(layout, comment), "utf-8")
    (tmp_path / "a.urdf").write_text(as_urdf(layout, 'h<"d', comment), "utf-8")
    from_yaml, from_urdf = (read_layout(tmp_path / name) for name in ("a.yaml", "a.urdf"))
    assert replace(from_yaml, positions=None) == replace(layout, positions=None)
    assert yaml.safe_load(as_yaml(layout))["channel_delays"] == list(late)
    assert from_urdf.frame == 'h<"d'
    for each in (from_yaml, from_urdf):
        np.testing.assert_allclose(each.positions, TETRA)


def test_the_command_lists_the_presets(capsys):
    assert main(["arrays"]) == 0
    assert set(BOARDS) < set(capsys.readouterr().out.split())


@pytest.mark.parametrize("kind", ["yaml", "urdf"])
@pytest.mark.parametrize("array", ["uma16", str(ROOT / "config" / "tetrahedron.urdf")])
def test_the_command_prints_a_file_that_can_be_used(capsys, tmp_path, array, kind):
    assert main(["arrays", array, "--format", kind]) == 0
    (tmp_path / f"a.{kind}").write_text(capsys.readouterr().out, "utf-8")
    positions = read_layout(tmp_path / f"a.{kind}").positions
    np.testing.assert_allclose(positions, read_layout(array).positions)
