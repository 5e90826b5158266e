import csv
import dataclasses
import io
import json
import sys

import numpy as np
import pytest
from truth import RATE, SOURCE, TETRA, angle, at_microphones, bursts, write_array, write_wav

from geotde_ros import Estimate

SAMPLES = at_microphones(bursts(1.0), TETRA, SOURCE)


@pytest.fixture
def locate(geotde, tmp_path):
    array = write_array(tmp_path / "array.yaml", TETRA)
    return lambda recording, *options: geotde("locate", recording, "--array", array, *options)


@pytest.fixture
def wav(tmp_path):
    return write_wav(tmp_path / "sound.wav", SAMPLES)


def directions(output):
    return [json.loads(line)["direction"] for line in output.splitlines()]


def test_the_three_formats_agree_with_the_truth(locate, wav):
    rows = [json.loads(line) for line in locate(wav, "--format", "jsonl")[1].splitlines()]
    assert [list(row) for row in rows] == [
        [each.name for each in dataclasses.fields(Estimate)]
    ] * 10
    assert all(row["inlier"] and angle(row["direction"], SOURCE) < 2 for row in rows)
    cells = list(csv.DictReader(io.StringIO(locate(wav, "--format", "csv")[1])))
    assert [float(each["position_y"]) for each in cells] == [row["position"][1] for row in rows]
    assert float(cells[5]["azimuth"]) == pytest.approx(36.9, abs=1)
    status, table, errors = locate(wav)
    assert (status, errors, len(table.splitlines())) == (0, "", 11)
    assert float(table.splitlines()[5].split()[2].rstrip("°")) == pytest.approx(18.4, abs=1)


@pytest.mark.parametrize(
    ("name", "kind", "subtype"),
    [
        *(
            ("a.wav", "WAV", each)
            for each in ("PCM_U8", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")
        ),
        ("a.wav", "WAVEX", "PCM_24"),
        ("a.wav", "RF64", "PCM_16"),
        ("a.flac", "FLAC", "PCM_16"),
        ("a.aiff", "AIFF", "PCM_16"),
    ],
)
def test_sound_files_whole_and_truncated(locate, tmp_path, name, kind, subtype):
    path = tmp_path / name
    pytest.importorskip("soundfile").write(path, 3 * SAMPLES, RATE, subtype, format=kind)
    status, whole, errors = locate(path, "--format", "jsonl")
    assert (status, errors, len(directions(whole))) == (0, "", 10)
    assert max(angle(each, SOURCE) for each in directions(whole)) < 2
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    status, part, errors = locate(path, "--format", "jsonl")
    assert status == 0
    assert "truncated" in errors
    assert 5 <= len(directions(part)) <= 6
    assert whole.startswith(part)


def test_wav_needs_no_extra_and_other_formats_say_what_to_install(locate, wav, monkeypatch):
    monkeypatch.setitem(sys.modules, "soundfile", None)
    data = wav.read_bytes()
    wav.write_bytes(data[:40] + bytes(4) + data[44:])  # the length of a recorder that was killed
    assert len(directions(locate(wav, "--format", "jsonl")[1])) == 10
    wav.write_bytes(b"fLaC" + data)
    assert "pip install soundfile" in locate(wav)[2]


def test_extra_channels_must_be_chosen(locate, tmp_path):
    path = write_wav(tmp_path / "board.wav", SAMPLES[:, [0, 3, 2, 1, 0, 0]])
    assert "--channels" in locate(path)[2]
    output = locate(path, "--channels", "4,3", "2", "1", "--format", "jsonl")[1]
    assert max(angle(each, SOURCE) for each in directions(output)) < 2


def test_settings_reach_the_localizer(locate, wav):
    assert (
        "no source found"
        in locate(wav, "--excluded-directions", "40", "20", "30", "0", "-90", "9")[2]
    )
    assert len(locate(wav, "--frame-duration", "0.5", "--format", "jsonl")[1].splitlines()) == 2


def test_a_dead_channel_is_named_once(locate, tmp_path):
    errors = locate(write_wav(tmp_path / "dead.wav", SAMPLES * [1, 1, 0, 1]))[2]
    assert errors.count("microphone 2 (channel 2) is dead") == 1


def test_no_failure_damages_an_output(locate, wav, tmp_path):
    output, recorded = tmp_path / "out.csv", wav.read_bytes()
    output.write_text("precious")
    (tmp_path / "empty.wav").touch()
    for arguments, cause in [
        ([tmp_path / "none.wav"], "No such file"),
        ([tmp_path / "empty.wav"], "empty"),
        ([write_wav(tmp_path / "short.wav", SAMPLES[:100])], "too short"),
        ([write_wav(tmp_path / "stereo.wav", SAMPLES[:, :2])], "too few channels"),
        ([wav, "--max-sources", "9"], "1 to 4"),
        ([wav, "--plot", tmp_path / "no" / "plot.png"], "plot"),
        ([wav, "--plot", wav], "overwrite"),
    ]:
        status, _, errors = locate(*arguments, "--output", output)
        assert (status, errors.count("\n")) == (2, 1)
        assert cause in errors
    assert (output.read_text(), wav.read_bytes()) == ("precious", recorded)
    assert not list(tmp_path.glob(".*"))
    assert locate(wav, "--output", output)[:2] == (0, "")
    assert len(output.read_text("utf-8").splitlines()) == 11


def test_the_plot_shows_tracks_and_any_title(locate, tmp_path):
    pytest.importorskip("matplotlib")
    samples = np.vstack([SAMPLES, at_microphones(bursts(1.0), TETRA, -SOURCE)])
    assert locate(write_wav(tmp_path / "$a_{$.wav", samples), "--plot", tmp_path / "p.svg")[0] == 0
    picture = (tmp_path / "p.svg").read_text("utf-8")
    assert "track 0" in picture
    assert "track 1" in picture
