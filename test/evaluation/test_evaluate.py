"""The benchmark's own machinery, against independent results."""

import json

import numpy as np
import pytest
from scipy.stats import binomtest
from truth import RATE, SOURCE, TETRA, at_microphones, bursts, voice, write_array, write_wav

from geotde_ros.evaluation import published, tables
from geotde_ros.evaluation.scoring import play, score
from geotde_ros.simulation.rooms import Room
from geotde_ros.simulation.scenes import Scene

pra = pytest.importorskip("pyroomacoustics")


def test_a_room_decays_about_as_asked_and_the_direct_sound_has_the_true_delays():
    centre = np.array([2.1, 1.7, 1.4])
    responses = Room((4.5, 4.0, 3.5), 0.3, RATE).responses(centre + SOURCE, centre + TETRA)
    assert pra.experimental.measure_rt60(responses[:, 0], RATE, decay_db=20) == pytest.approx(
        0.3, rel=0.35
    )
    arrivals, ranges = np.abs(responses[:150]).argmax(0), np.linalg.norm(TETRA - SOURCE, axis=1)
    np.testing.assert_allclose(arrivals - arrivals[0], (ranges - ranges[0]) / 343 * RATE, atol=1)


def test_a_rigid_sphere_lengthens_low_tones_delays_by_half():
    centre, ears = np.full(3, 3.0), np.array([[0.09, 0, 0], [-0.09, 0, 0]])
    responses = Room((6, 6, 6), 0.0, RATE).responses(
        centre + np.array([2, 0, 0]), centre + ears, rigid=True
    )
    near, far = np.exp(-2j * np.pi * 100 * np.arange(len(responses)) / RATE) @ responses
    assert np.angle(near / far) / (2 * np.pi * 100) == pytest.approx(1.5 * 0.18 / 343, rel=0.05)


def test_scoring_counts_wrong_places_and_reports_before_the_talker():
    positions = np.array([[SOURCE]] * 7 + [[-SOURCE]] * 3)
    power = np.array([[0.0]] * 2 + [[1.0]] * 8)
    scene = Scene(TETRA, RATE, at_microphones(bursts(1.0), TETRA, SOURCE), positions, power)
    result = score(scene, play(scene), 10.0)
    assert result["hit"] == [True] * 5 + [False] * 3
    assert result["wrong"] == [True] * 2 + [False] * 5 + [True] * 3


def test_the_statistics_and_the_published_mean():
    interval = binomtest(30, 189).proportion_ci(method="wilson")
    assert tables.wilson_margin(30 / 189, 189) == pytest.approx(
        (interval.high - interval.low) / 2, rel=1e-3
    )
    assert np.mean(published.INLIER_PERCENT["bnb-paper"]) == pytest.approx(57.4, abs=0.05)
    assert tables.literal("a|b_c *d* _e") == r"a\|b_c \*d\* \_e"


def test_a_run_writes_its_tables_resumes_and_takes_an_own_array(geotde, tmp_path):
    pytest.importorskip("matplotlib")
    (tmp_path / "speech").mkdir()
    write_wav(tmp_path / "speech" / "a.wav", 0.1 * voice(5)[:, None])
    write_wav(tmp_path / "clip.wav", at_microphones(bursts(1.0), TETRA, SOURCE))
    clips = [{"file": "clip.wav", "direction": SOURCE.tolist()}]
    (tmp_path / "manifest.json").write_text(json.dumps({"mics_m": TETRA.tolist(), "clips": clips}))
    output = tmp_path / "out"
    arguments = ["evaluate", "--speech", tmp_path / "speech", "-o", output, "--quick", "--parts"]
    arguments += ["paper", "recordings", "--methods", "bnb", "pi", "--recordings", tmp_path]
    arguments += ["--array", write_array(tmp_path / "own.yaml", 1.2 * TETRA)]
    assert geotde(*arguments)[0] == 0
    first = (output / "results.md").read_text("utf-8")
    assert "| direction | 1 of 1 | 10 of 10 | 0." in first
    assert (output / "histograms.png").read_bytes().startswith(b"\x89PNG")

    lost, *kept = sorted(output.glob("trials/localize_cuts-*/*.json"))
    errors, times = (
        np.array(json.loads(lost.read_text()))[:, 0],
        [p.stat().st_mtime_ns for p in kept],
    )
    lost.unlink()
    assert geotde(*arguments)[0] == 0
    assert np.array(json.loads(lost.read_text()))[:, 0].tolist() == errors.tolist()
    assert [path.stat().st_mtime_ns for path in kept] == times
    assert "no speech" in geotde("evaluate", "--speech", output / "trials", "-o", output)[2]
