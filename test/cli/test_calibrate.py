import numpy as np
import pytest
import yaml
from scipy.linalg import orthogonal_procrustes
from truth import BOARD, ODD, RATE, TETRA, angle, at_microphones, voice, write_array, write_wav

from geotde_ros import Localizer
from geotde_ros.io.arrays.files import read_layout

TURNS, UPS = np.radians([np.arange(12) * 30, [10, -20, 35, 0, 25, -10] * 2])
PLACES = 1.5 * np.column_stack(
    [np.cos(UPS) * np.cos(TURNS), np.cos(UPS) * np.sin(TURNS), np.sin(UPS)]
)
DRAWN = ODD + np.random.default_rng(3).normal(0, 0.008, ODD.shape)


def walking(microphones, places=PLACES):
    return np.vstack([at_microphones(voice(0.8, i), microphones, p) for i, p in enumerate(places)])


@pytest.fixture(scope="module")
def walk():
    samples = walking(ODD)
    samples[:, 3:] = np.roll(samples[:, 3:], 1, 0)
    samples.setflags(write=False)
    return samples


@pytest.fixture
def calibrate(geotde, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(drawn, samples, *options):
        files = write_array(tmp_path / "a.yaml", drawn), write_wav(tmp_path / "a.wav", samples)
        return geotde("calibrate", *files, "-o", "fit.yaml", *options)

    return run


def test_from_a_faulty_rig_to_one_that_fits(calibrate, geotde, walk, tmp_path):
    talkers = ["--talker", *PLACES[0], 0, 0.8, "--talker", *PLACES[3].round(3), 2.4, 3.2]
    status, output, _ = calibrate(DRAWN, walk, *talkers)
    assert status == 0
    assert "left out of the fit" in output
    assert "scale is" in output
    array = read_layout(tmp_path / "fit.yaml").array()
    assert array.channel_delays == pytest.approx(np.repeat([0, 1 / RATE], 3), abs=2e-6)
    for turn, place in zip(np.split(walk, 12), PLACES, strict=True):
        assert angle(Localizer(array, RATE).locate(turn).direction, place) < 3
    assert geotde("check", "a.yaml", "a.wav")[0] == 1
    status, output, _ = geotde("check", "fit.yaml", "a.wav")
    assert status == 0
    assert "the channels fit" in output


def test_joints_and_a_picture(calibrate, walk, tmp_path):
    pytest.importorskip("matplotlib")
    _, output, errors = calibrate(DRAWN, walk, "--urdf", "--plot", "fit.svg")
    (tmp_path / "fit.urdf").write_text(output)
    from_urdf, from_yaml = (read_layout(tmp_path / f"fit.{x}").positions for x in ("urdf", "yaml"))
    assert from_urdf == pytest.approx(from_yaml)
    assert "cannot fix the array's turn" in errors
    assert "Places of the talker" in (tmp_path / "fit.svg").read_text()


def test_a_bag_gives_its_frames_to_the_joints(geotde, tmp_path):
    pytest.importorskip("rosbags")
    from test_locate_bags import write_bag

    write_bag(tmp_path / "bag")
    status, output, errors = geotde("calibrate", tmp_path / "bag", "--urdf")
    assert status == 0
    assert "Nothing is fitted" in errors
    assert '<parent link="head"/>' in output
    (tmp_path / "fit.urdf").write_text(output)
    assert read_layout(tmp_path / "fit.urdf").positions == pytest.approx(TETRA)


def test_a_dead_microphone_stays_where_it_was_drawn(calibrate, walk, tmp_path):
    status, _, errors = calibrate(DRAWN, walk * [1, 0, 1, 1, 1, 1])
    assert status == 0
    assert "microphone 1 (channel 1) is dead" in errors
    positions = read_layout(tmp_path / "fit.yaml").positions
    assert positions[1] == pytest.approx(DRAWN[1], abs=1e-6)
    found, true = (np.delete(x, 1, 0) - np.delete(x, 1, 0).mean(0) for x in (positions, ODD))
    rotation, product = orthogonal_procrustes(found, true)
    assert found @ rotation * product / (found**2).sum() == pytest.approx(true, abs=0.002)


def test_too_few_places_change_nothing(calibrate, walk, tmp_path):
    status, output, _ = calibrate(DRAWN, walk[: 2 * 12_800])
    assert status == 0
    assert "Nothing is fitted" in output
    assert "Next, also stand" in output
    assert read_layout(tmp_path / "fit.yaml").positions == pytest.approx(DRAWN, abs=1e-6)


def test_a_talker_mends_the_order_of_a_board(calibrate, tmp_path):
    places = PLACES[UPS > 0]
    samples = walking(BOARD, places)[:, [2, 0, 1, 3]]
    status, _, errors = calibrate(BOARD, samples)
    assert status == 1
    assert "--channels" in errors
    assert not (tmp_path / "fit.yaml").exists()
    talkers = ["--talker", *places[0], 0, 0.8, "--talker", *places[2], 1.6, 2.4]
    assert calibrate(BOARD, samples, *talkers)[0] == 0
    assert yaml.safe_load((tmp_path / "fit.yaml").read_text())["channels"] == [1, 2, 0, 3]


def test_a_wrong_scale_is_fitted_only_with_the_speed_of_sound(calibrate, tmp_path):
    samples = walking(ODD)
    status, _, errors = calibrate(2 * ODD, samples)
    assert status == 1
    assert "--speed-of-sound" in errors
    assert calibrate(2 * ODD, samples, "--speed-of-sound", 343)[0] == 0
    positions = read_layout(tmp_path / "fit.yaml").positions
    assert positions - positions.mean(0) == pytest.approx(ODD - ODD.mean(0), abs=0.002)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["-o", "a.yaml"], "overwrite"),
        (["-o", "fit.urdf"], "--urdf"),
        (["-o", "missing/fit.yaml"], "folder is missing"),
        (["--talker", 1, 2], "X Y Z"),
    ],
)
def test_bad_options(calibrate, walk, options, words):
    status, _, errors = calibrate(DRAWN, walk[:8000], *options)
    assert status == 2
    assert words in errors


def test_hiss_calibrates_nothing(calibrate, tmp_path):
    status, _, errors = calibrate(ODD, np.random.default_rng(0).normal(0, 0.01, (32_000, 6)))
    assert status == 1
    assert "no clear sound" in errors
    assert not (tmp_path / "fit.yaml").exists()
