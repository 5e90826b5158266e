"""A small seeded part of `geotde evaluate`, as a guard. The bars are the project's targets."""

import os

import numpy as np
import pytest
from truth import data_folder

from geotde_ros.evaluation import protocol
from geotde_ros.evaluation.manifests import score_recordings
from geotde_ros.evaluation.parts import recordings, stream, talkers
from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.scoring import pooled


@pytest.fixture
def plan(tmp_path):
    pytest.importorskip("pyroomacoustics")
    # Every other file: the networks were fitted on the first, the third and so on.
    (tmp_path / "speech").mkdir()
    for path in sorted(data_folder("speech").iterdir())[1::2]:
        (tmp_path / "speech" / path.name).symlink_to(path)
    return Plan(tmp_path / "speech", tmp_path, quick=True, workers=min(os.cpu_count(), 4))


def test_single_cuts_beat_the_papers_share(plan):
    errors = protocol.run(plan, {"bnb": 12})["bnb"][0]
    assert np.mean(errors < 30) >= 0.73


def test_one_talker_in_a_stream(plan):
    cases = [(array, 16_000, index) for array in stream.MAIN_ARRAYS for index in range(10)]
    scores = run_jobs(plan, stream.follow_one_talker, cases)
    assert np.mean(pooled(scores, "hit")) >= 0.8
    assert np.mean(pooled(scores, "wrong")) <= 0.03


def test_two_talkers_and_no_second_where_there_is_one(plan):
    two, one = (
        run_jobs(
            plan,
            talkers.follow_talkers,
            [(a, *kind, i) for a in ("ball6", "cube8") for i in range(3)],
        )
        for kind in ((2, 2), (1, 4))
    )
    assert np.mean(pooled(two, "hit")) >= 0.85
    assert np.mean(pooled(two, "wrong")) <= 0.02
    assert np.mean(pooled(one, "second")) <= 0.02


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("tau_tetra4", 10),
        ("tamago8", 2),
        ("respeaker4", 3),
        ("dirha_room15", 0.3),
        ("kitt_field5", 0.15),
    ],
)
def test_recordings(name, limit):
    _, result = score_recordings(data_folder("recordings") / name / "manifest.json")
    assert np.mean(result["inlier"]) > 0.25
    assert np.median(result["error"]) <= limit
    assert sum(result["range"]) >= 0.9 * len(result["range"])


def test_measured_delays_give_sensible_directions():
    errors, tried = recordings.delay_errors(
        data_folder("pyramic48_delays.json"), np.random.default_rng(0)
    )
    assert len(errors) > tried / 4
    assert np.median(errors) < 5
