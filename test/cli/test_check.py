import numpy as np
import pytest
from truth import (
    BOARD,
    CUBE,
    ODD,
    OTHER,
    ROOT,
    SOURCE,
    TETRA,
    at_microphones,
    noise,
    voice,
    write_array,
    write_wav,
)

from geotde_ros import MicArray
from geotde_ros.calibration import resolution as abilities


def talking(microphones):
    places = [SOURCE, OTHER * [1, 1, -1], [0.3, -1.5, 0.9]]
    return np.vstack(
        [at_microphones(voice(1.0, i), microphones, p, snr=20) for i, p in enumerate(places)]
    )


@pytest.fixture
def check(geotde, tmp_path):
    def run(microphones, samples, *options):
        files = (
            write_array(tmp_path / "a.yaml", microphones),
            write_wav(tmp_path / "a.wav", samples),
        )
        status, output, _ = geotde("check", *files, *options)
        problems = [line for line in output.splitlines() if "PROBLEM" in line]
        assert status == bool(problems)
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
        centred @ across.T, rng.normal(0, abilities.PATH_ERROR, (6, 4000)), rcond=None
    )[0]
    expected = np.degrees(np.sqrt((errors**2).sum(0).mean()))
    assert abilities.angular_errors(MicArray(ODD), direction) == pytest.approx(expected, rel=0.05)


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
