import json
import wave

import numpy as np
import pytest
from scipy.io import wavfile
from truth import OTHER, RATE, SOURCE, TETRA, at_microphones, bursts, write_array, write_wav


@pytest.fixture
def separate(geotde, tmp_path):
    def run(recording, *options, output=tmp_path / "voices"):
        array = write_array(tmp_path / "array.yaml", TETRA)
        return geotde("separate", recording, "--array", array, "-o", output, *options)

    return run


def read(path):
    with wave.open(str(path)) as file:
        assert file.getparams()[:3] == (1, 2, RATE)
        return np.frombuffer(file.readframes(file.getnframes()), "<i2") / 32768


def test_a_file_for_each_track_that_locate_reports(separate, geotde, tmp_path):
    time = np.arange(round(5.037 * RATE)) / RATE
    sounds = bursts(5.037) * (time < 1), bursts(5.037, 1) * (time > 4)
    parts = [
        at_microphones(s, TETRA, p, snr=50) for s, p in zip(sounds, (SOURCE, OTHER), strict=True)
    ]
    recording = write_wav(tmp_path / "a.wav", sum(parts))
    status, out, err = separate(recording)
    assert (status, err) == (0, "")
    located = geotde("locate", recording, "--array", tmp_path / "array.yaml", "--format", "jsonl")
    assert {json.loads(line)["track_id"] for line in located[1].splitlines()} == {-1, 0, 1}
    paths = sorted((tmp_path / "voices").iterdir())
    assert [each.name for each in paths] == ["track_0.wav", "track_1.wav"]
    assert [line.partition(": ")[0] for line in out.splitlines()] == list(map(str, paths))
    first, second = map(read, paths)
    assert len(first) == len(second) == len(time)
    assert not first[time > 3.8].any()
    assert not second[time < 3.9].any()
    for signal, part in zip((first, second), parts, strict=True):
        assert np.corrcoef(signal, part[:, 0])[0, 1] > 0.9
    assert second[time > 5].std() > 0.5 * parts[1][time > 5, 0].std()


def test_a_bag_with_lost_audio_stays_aligned(geotde, tmp_path):
    bags = pytest.importorskip("test_locate_bags")
    bags.write_bag(tmp_path / "bag", seconds=2, lose=(5, 6))
    status, _, err = geotde("separate", tmp_path / "bag", "-o", tmp_path)
    assert status == 0
    assert "lacks" in err
    signal = read(tmp_path / "track_0.wav")
    assert len(signal) == 2 * RATE
    assert np.corrcoef(signal[RATE:], bags.SAMPLES[RATE : 2 * RATE, 0])[0, 1] > 0.9


@pytest.mark.parametrize(("scale", "fault"), [(1e-3, "too faint"), (100, "clipped")])
def test_what_16_bits_cannot_hold_is_told_and_floats_keep_it(separate, tmp_path, scale, fault):
    audio = (scale * at_microphones(bursts(1), TETRA, SOURCE)).astype(np.float32)
    wavfile.write(tmp_path / "a.wav", RATE, audio)
    assert fault in separate(tmp_path / "a.wav")[2]
    assert "--float" not in separate(tmp_path / "a.wav", "--float")[2]
    signal = wavfile.read(tmp_path / "voices" / "track_0.wav")[1]
    assert 0.7 < (signal @ audio[:, 0]) / (audio[:, 0] @ audio[:, 0]) < 1.1


def test_silence_gives_no_file_and_older_files_are_named_but_kept(separate, tmp_path):
    (tmp_path / "voices").mkdir()
    older = tmp_path / "voices" / "track_3.wav"
    older.write_text("older")
    status, out, err = separate(write_wav(tmp_path / "a.wav", np.zeros((RATE, 4))))
    assert (status, out) == (0, "")
    assert "no source found" in err
    assert "track_3.wav" in err
    assert list(older.parent.iterdir()) == [older]
    assert older.read_text() == "older"


def test_an_output_that_cannot_be_is_refused_and_the_input_kept(separate, tmp_path):
    recording = write_wav(tmp_path / "track_0.wav", at_microphones(bursts(1), TETRA, SOURCE))
    before = recording.read_bytes()
    for output, cause in [(tmp_path, "overwrite"), (recording, "it is a file"), ("-", "folder")]:
        status, _, err = separate(recording, output=output)
        assert status == 2
        assert cause in err
    assert recording.read_bytes() == before
