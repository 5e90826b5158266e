import argparse
import csv
import dataclasses
import io
import json
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from sound_card import respeaker_pcm
from truth import RATE, SOURCE, TETRA, angle, at_microphones, bursts, voice, write_array, write_wav

from geotde_ros import Estimate
from geotde_ros.cli.inputs import add_input_arguments, add_recording_argument, open_inputs
from geotde_ros.cli.located import located_frames

SAMPLES = at_microphones(bursts(1.0), TETRA, SOURCE)


@pytest.fixture
def locate(geotde, tmp_path):
    array = write_array(tmp_path / "array.yaml", TETRA)
    return lambda *arguments: geotde("locate", *arguments, "--array", array)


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
        ([write_wav(tmp_path / "take.mcap.gz", SAMPLES)], "unpack it"),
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
    assert (
        locate(write_wav(tmp_path / "$a_{$\udce9.wav", samples), "--plot", tmp_path / "p.svg")[0]
        == 0
    )
    picture = (tmp_path / "p.svg").read_text("utf-8")
    assert "track 0" in picture
    assert "track 1" in picture


def test_a_file_for_each_microphone_or_their_folder(locate, geotde, wav, tmp_path):
    (tmp_path / "take").mkdir()
    files = [write_wav(tmp_path / "take" / f"mic{n + 8}.wav", SAMPLES[:, [n]]) for n in range(4)]
    assert locate(*files) == locate(wav)
    _, output, errors = locate(tmp_path / "take")
    assert output == locate(wav)[1]
    assert "taking mic8.wav, mic9.wav, mic10.wav, mic11.wav" in errors
    assert "name them all" in locate(files[0])[2]


def test_raw_pcm_takes_its_format_from_options_or_a_preset(locate, geotde, wav, tmp_path):
    raw = tmp_path / "take.raw"
    raw.write_bytes(wav.read_bytes()[44:])
    assert "--channel-count" in locate(raw, "--sample-rate", RATE)[2]
    assert locate(raw, "--sample-rate", RATE, "--channel-count", 4) == locate(wav)
    assert "--sample-rate 8000 is not used" in locate(wav, "--sample-rate", 8000)[2]
    raw.write_bytes(respeaker_pcm(1.0))
    options = ["--array", "respeaker_usb", "--format", "jsonl", "--duration", 0.3]
    _, output, errors = geotde("locate", raw, *options)
    assert ([angle(each, SOURCE) < 4 for each in directions(output)], errors) == ([True] * 3, "")


def test_one_channel_saved_as_four_is_named_and_gives_no_source(locate, tmp_path):
    mono = at_microphones(voice(4.0), TETRA, SOURCE)[:, 0]
    _, output, errors = locate(write_wav(tmp_path / "mono.wav", mono.reshape(-1, 4)))
    assert (output, "one channel (mono) posing as 4" in errors) == ("", True)


def test_frames_too_large_are_refused_before_they_are_read(locate, geotde, tmp_path):
    array = write_array(tmp_path / "many.yaml", np.random.default_rng(0).uniform(size=(64, 3)))
    path = write_wav(tmp_path / "many.wav", np.zeros((10, 64)), 192_000)
    assert "over the limit" in geotde("locate", path, "--array", array, "--frame-duration", 2)[2]


def test_a_dash_is_standard_output_and_a_read_only_file_stays(locate, wav, tmp_path):
    assert locate(wav, "-o", "-") == locate(wav)
    for option, name in (("-o", "kept.csv"), ("--plot", "kept.png")):
        (tmp_path / name).write_text("precious")
        (tmp_path / name).chmod(0o444)
        assert locate(wav, option, tmp_path / name)[:2] == (2, "")
        assert (tmp_path / name).read_text() == "precious"


def test_new_columns_come_after_the_released_ones(locate, wav):
    names = locate(wav, "--format", "csv")[1].partition("faulty_microphones,")[2].split()[0]
    spread = ",".join(f"covariance_{each}" for each in ("xx", "xy", "xz", "yy", "yz", "zz"))
    assert names == f"azimuth,elevation,ambiguity,{spread},level"


def test_the_frames_and_the_tail_are_the_whole_recording(wav, tmp_path):
    parser = argparse.ArgumentParser()
    add_recording_argument(parser)
    add_input_arguments(parser)
    array = write_array(tmp_path / "array.yaml", TETRA)
    arguments = parser.parse_args([str(wav), "--array", str(array), "--frame-duration", "0.3"])
    with ExitStack() as stack:
        frames = list(located_frames(open_inputs(arguments, stack), tail=True))
    assert [len(each.estimates) for each in frames] == [1, 1, 1, 0]
    assert np.abs(np.vstack([each.samples for each in frames]) - SAMPLES).max() < 1e-4
