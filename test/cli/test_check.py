import json
import wave

import numpy as np
import pytest
from scipy.signal import resample
from truth import (
    BOARD,
    CUBE,
    ODD,
    OTHER,
    RATE,
    ROOT,
    SOURCE,
    TETRA,
    at_microphones,
    data_folder,
    noise,
    voice,
    write_array,
    write_wav,
)

from geotde_ros import MicArray
from geotde_ros.calibration import resolution

LINE = np.array([[0, y, 0] for y in (-0.113, 0.036, 0.076, 0.113)])


def talking(microphones):
    places = [SOURCE, OTHER * [1, 1, -1], [0.3, -1.5, 0.9]]
    return np.vstack(
        [at_microphones(voice(1.0, i), microphones, p, snr=20) for i, p in enumerate(places)]
    )


@pytest.fixture
def check(geotde, tmp_path):
    def run(microphones, samples, *options, rate=RATE):
        files = (
            write_array(tmp_path / "a.yaml", microphones),
            write_wav(tmp_path / "a.wav", samples, rate),
        )
        status, output, _ = geotde("check", *files, *options)
        problems = [line for line in output.splitlines() if "PROBLEM" in line]
        assert status == bool(problems)
        run.output = output
        return problems

    return run


def test_what_an_array_can_do(geotde, tmp_path):
    status, output, _ = geotde("check", ROOT / "config" / "tetrahedron.urdf")
    assert status == 0
    assert "share their delays" in output
    output = geotde("check", "--array", write_array(tmp_path / "board.yaml", BOARD))[1]
    assert "mirror image" in output
    assert "(0, 0, 1)" in output
    assert "millimetres" in geotde("check", write_array(tmp_path / "mm.yaml", 1000 * BOARD))[2]


def test_the_expected_accuracy_is_that_of_a_least_squares_fit():
    rng, direction, centred = (
        np.random.default_rng(0),
        SOURCE / np.linalg.norm(SOURCE),
        ODD - ODD.mean(0),
    )
    across = np.linalg.svd(direction[None])[2][1:]
    errors = np.linalg.lstsq(
        centred @ across.T, rng.normal(0, resolution.PATH_ERROR, (6, 4000)), rcond=None
    )[0]
    expected = np.degrees(np.sqrt((errors**2).sum(0).mean()))
    assert resolution.angular_errors(MicArray(ODD), direction) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    "microphones", [TETRA, BOARD, ODD, CUBE], ids=["tetra", "board", "odd", "cube"]
)
def test_a_sound_recording_has_no_problem(check, microphones):
    assert check(microphones, talking(microphones)) == []


@pytest.mark.parametrize(
    ("index", "fault", "word"),
    [
        (0, lambda x: 0 * x[:, 0], "dead"),
        (2, lambda x: 0.01 * noise(3, seed=8), "hiss"),
        (3, lambda x: 40 * x[:, 3], "clipped"),
        (4, lambda x: x[:, 1], "duplicate of microphone 1"),
        (0, lambda x: -x[:, 0], "inverted"),
        (5, lambda x: -x[:, 5], "inverted"),
    ],
)
def test_a_faulty_channel_is_named(check, index, fault, word):
    samples = talking(ODD)
    samples[:, index] = fault(samples)
    [problem] = check(ODD, samples)
    assert f"microphone {index} (channel {index}) is" in problem
    assert word in problem


@pytest.mark.parametrize(
    ("microphones", "wired"),
    [
        (ODD, [0, 3, 2, 1, 4, 5]),
        (ODD, [4, 0, 5, 1, 3, 2]),
        (ODD[:5], [1, 2, 3, 4, 0]),
        (CUBE, [1, 0, 2, 3, 4, 5, 6, 7]),
    ],
)
def test_a_wrong_order_is_put_right(check, microphones, wired):
    samples, right = talking(microphones)[:, wired], np.argsort(wired)
    [problem] = check(microphones, samples)
    assert "--channels " + " ".join(map(str, right)) in problem
    assert ("others fit as well" in problem) == (microphones is CUBE)
    assert check(microphones, samples, "--channels", *right) == []


def test_a_wrong_size_and_silence(check):
    assert "do not fit the geometry" in check(ODD * 3, talking(ODD))[0]
    assert "silent" in check(ODD, 0 * talking(ODD))[0]
    assert check(ODD, np.random.default_rng(0).normal(0, 0.01, (32_000, 6))) == []


def all_around(microphones, rate=RATE):
    places = [[1.2, 0.3, 0.3], [-0.2, 1.4, 0.2], [-1.3, -0.4, 0.5], [0.4, -1.2, 0.2]]
    return np.vstack(
        [
            at_microphones(voice(0.8, i, rate), microphones, p, rate=rate)
            for i, p in enumerate(places)
        ]
    )


def test_a_line_and_a_pair_are_described_by_their_cone(geotde, tmp_path):
    for count in (2, 4):
        line = write_array(tmp_path / "line.yaml", [[0, 0.05 * y, 0] for y in range(count)])
        status, output, errors = geotde("check", line)
        assert (status, errors) == (0, "")
        assert "angle to the axis" in output
        assert "cone about the axis (0, 1, 0)" in output
        assert "mirror" not in output
        assert "nan" not in output


def test_one_place_is_too_few_to_say_that_it_fits(check):
    assert check(ODD, at_microphones(voice(2.0), ODD, SOURCE)) == []
    assert "channels fit" not in check.output
    assert "too few" in check.output


@pytest.mark.parametrize(
    ("microphones", "late", "samples", "words"),
    [
        (BOARD, [2, 3], 1, "channels 2 3 are late by about 1."),
        (LINE, [1, 3], 1, "channels 1 3 are late by about"),
        (CUBE, [5], 2, "channel 5 is late by about 2.0 samples"),
        (ODD, [0, 1], 4000, "channels 0 1 are late by about 4000 samples"),
    ],
)
def test_late_channels_are_named(check, microphones, late, samples, words):
    audio = all_around(microphones)
    audio[:, late] = np.roll(audio[:, late], samples, 0)
    [problem] = check(microphones, audio)
    assert words in problem
    assert ("geotde calibrate" in problem) == (samples < 10)


@pytest.mark.parametrize("offset", [0, 300])
def test_another_clock(check, offset):
    audio = all_around(CUBE)
    slow = resample(audio[:, 4:], len(audio) + 5)[: len(audio)]
    audio[:, 4:] = np.roll(slow, offset, 0)
    [problem] = check(CUBE, audio)
    assert "channels 4 5 6 7 are on another clock" in problem
    assert float(problem.split("drift by ")[1].split()[0]) == pytest.approx(98, abs=10)


def test_misplaced_microphones(check):
    drawn = CUBE.copy()
    drawn[6] += [0.02, -0.015, 0]
    [problem] = check(drawn, all_around(CUBE))
    assert "positions seem off" in problem
    assert "microphone 6" in problem


@pytest.mark.parametrize(
    ("microphones", "factor", "words"),
    [
        (BOARD, 100, "centimetres"),
        (TETRA, 2, "diameter"),
        (BOARD, 0.5, "radius"),
        (ODD, 39.37, "inches"),
    ],
)
def test_a_wrong_scale_or_unit(check, microphones, factor, words):
    [problem] = check(factor * microphones, all_around(microphones))
    assert words in problem


@pytest.mark.parametrize(("true", "stated"), [(48_000, 16_000), (16_000, 48_000), (48_000, 44_100)])
def test_a_wrong_sample_rate(check, true, stated):
    [problem] = check(ODD, all_around(ODD, true), rate=stated)
    assert f"really {true} Hz" in problem


def test_microphones_among_other_channels(check):
    audio = all_around(ODD)
    rotated = np.roll(np.pad(audio, [(0, 0), (0, 2)]), 4, axis=1)
    [problem] = check(ODD, rotated, "--channels", *range(6))
    assert "--channels 4 5 6 7 0 1" in problem
    with_mix = np.column_stack([audio.mean(1), audio, 0.01 * noise(3.2, seed=9)])
    for options in ([], ["--channels", *range(6)]):
        [problem] = check(ODD, with_mix, *options)
        assert "--channels 1 2 3 4 5 6" in problem
    assert check(ODD, with_mix, "--channels", *range(1, 7)) == []
    assert "too few channels" in check(ODD, audio[:, :4])[0]


@pytest.mark.parametrize(
    ("encode", "name"),
    [
        (lambda x: (x * 2**31).astype("<i4").tobytes(), "S32LE"),
        (lambda x: ((x * 2**15).astype("<i4") << 16).tobytes(), "S32LE"),
        (lambda x: x.astype("<f4").tobytes(), "F32LE"),
        (lambda x: (x * 2**15).astype(">i2").tobytes(), "S16BE"),
        (lambda x: (x * 2**31).astype("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes(), "S24LE"),
    ],
)
def test_another_sample_format_read_as_16_bits(geotde, tmp_path, encode, name):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((4, 2, RATE, 0, "NONE", ""))
        file.writeframes(encode(all_around(BOARD)))
    status, output, _ = geotde("check", write_array(tmp_path / "a.yaml", BOARD), tmp_path / "a.wav")
    assert status == 1
    assert "sample format" in output
    assert name in output


@pytest.mark.parametrize(
    ("true", "words"),
    [(6, "has 6 channels"), (8, "has 8 channels"), (2, "has 2 channels"), (1, "mono")],
)
def test_a_wrong_channel_count(check, true, words):
    [problem] = check(BOARD, all_around(2 * CUBE[:true]).reshape(-1, 4))
    assert "channel count" in problem
    assert words in problem


def test_sound_only_above_the_band(check):
    spectrum = np.fft.rfft(noise(2, rate=48_000))
    spectrum[: 2 * 11_000] = 0
    pings = np.fft.irfft(spectrum) * np.maximum(np.sin(np.arange(96_000) / 3000), 0) ** 2
    audio = at_microphones(pings, TETRA, SOURCE, rate=48_000)
    assert "--max-frequency 24000" in check(TETRA, audio, rate=48_000)[0]
    assert check(TETRA, audio, "--max-frequency", 24_000, rate=48_000) == []


@pytest.mark.parametrize(
    ("name", "words"),
    [("recordings/tamago8", "channel 0 is late by about"), ("field/pseye_line4", None)],
)
def test_real_arrays_in_their_housings(check, name, words):
    """The TAMAGO's delays repeat with every 45° only once a sample is taken from channel 0."""
    soundfile, folder = pytest.importorskip("soundfile"), data_folder(name)
    manifest = json.loads((folder / "manifest.json").read_text())
    audio = np.vstack([soundfile.read(folder / each["file"])[0] for each in manifest["clips"]])
    problems = check(manifest["mics_m"], audio)
    assert [words in each for each in problems] == [True] if words else not problems


def test_a_preset_by_its_name(geotde):
    status, output, _ = geotde("check", "ps_eye")
    assert status == 0
    assert "4 microphones, in a line, 0.060 m across" in output


def test_a_misfit_with_no_cause_is_called_that(check):
    rng = np.random.default_rng(4)
    turns = [all_around(rng.permutation(ODD))[i * 12_800 :][:12_800] for i in range(4)]
    [problem] = check(ODD, np.vstack(turns))
    assert "no one cause" in problem
