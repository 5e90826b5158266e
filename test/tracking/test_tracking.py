import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from truth import (
    BALL,
    CUBE,
    OTHER,
    RATE,
    SOURCE,
    TETRA,
    angle,
    at_microphones,
    bursts,
    voice,
    with_echoes,
)

from geotde_ros import Localizer, MicArray


def frames(samples, microphones, poses=None, **settings):
    finder = Localizer(MicArray(microphones), RATE, **settings)
    blocks = np.split(samples, len(samples) // 1600)
    poses = poses or [None] * len(blocks)
    return [
        [e for e in finder.push(b, pose=p) if e.inlier] for b, p in zip(blocks, poses, strict=True)
    ]


def moving(microphones, places):
    """A place every 20 ms, five to a frame."""
    sound = voice(len(places) / 50)
    pieces = [
        at_microphones(sound, microphones, place)[320 * i : 320 * i + 320]
        for i, place in enumerate(places)
    ]
    return np.vstack(pieces)


@pytest.mark.parametrize("microphones", [BALL, CUBE], ids=len)
def test_two_talkers_keep_their_ids_and_the_dominant_does_not_flicker(microphones):
    samples = at_microphones(voice(6, 1), microphones, SOURCE) + at_microphones(
        voice(6, 2), microphones, OTHER
    )
    heard = frames(samples, microphones, max_sources=4)
    nearest = {
        (e.track_id, angle(e.direction, SOURCE) < 10, angle(e.direction, OTHER) < 10)
        for each in heard
        for e in each
    }
    assert sorted(each[1:] for each in nearest) == [(False, True), (True, False)]
    assert np.mean([len(each) == 2 for each in heard]) > 0.6
    dominant = [each[0].track_id for each in heard if each]
    assert np.count_nonzero(np.diff(dominant)) <= 8
    assert max(map(len, frames(samples, microphones))) == 1


@pytest.mark.parametrize("delay", [0.004, 0.012, 0.03])
def test_a_talker_and_a_strong_echo_are_one_source(delay):
    sound = voice(5)
    echo = 0.7 * at_microphones(np.roll(sound, round(delay * RATE)), BALL, OTHER)
    heard = frames(at_microphones(sound, BALL, SOURCE) + echo, BALL, max_sources=4)
    assert sum(len(each) > 1 for each in heard) <= 1
    assert np.mean([angle(each[0].direction, SOURCE) < 5 for each in heard if each]) > 0.9


def test_four_microphones_tell_a_second_talker_from_an_echo():
    first = with_echoes(voice(6, 1), TETRA, seed=1)
    second = with_echoes(voice(6, 2), TETRA, seed=2, source=OTHER)
    echo = 0.7 * at_microphones(np.roll(voice(6, 1), RATE // 100), TETRA, OTHER)
    as_talker, as_echo = (
        np.mean([any(angle(e.direction, OTHER) < 15 for e in each) for each in heard])
        for heard in (frames(first + each, TETRA, max_sources=2) for each in (second, echo))
    )
    assert as_talker > 0.65
    assert as_echo < 0.05


def test_what_is_remembered_of_a_source_does_not_drift_in_a_long_stream():
    loop = with_echoes(voice(3), TETRA, seed=1)
    estimates = Localizer(MicArray(TETRA), RATE).push(np.tile(loop, (20, 1)))
    confidences = np.reshape([each.confidence for each in estimates], (20, -1))
    assert np.median(confidences[-1]) > 0.9
    assert np.abs(confidences[-1] - confidences[2]).mean() < 0.02


@pytest.mark.parametrize(("pause", "same"), [(2.0, True), (4.0, False)])
def test_a_track_outlives_a_pause_but_is_not_reported_in_it(pause, same):
    sound = np.concatenate([bursts(1), np.zeros(round(pause * RATE)), bursts(1)])
    heard = frames(at_microphones(sound, TETRA, SOURCE), TETRA, max_sources=2)
    assert not any(heard[12:-10])
    assert (heard[9][0].track_id == heard[-5][0].track_id) == same


def test_a_passing_talker_keeps_one_id():
    places = [[2, 0.02 * step - 1.5, 0.3] for step in range(150)]
    heard = frames(moving(TETRA, places), TETRA)
    assert len({each[0].track_id for each in heard if each}) == 1
    assert (
        np.median(
            [angle(each[0].direction, places[5 * i + 2]) for i, each in enumerate(heard) if each]
        )
        < 2
    )


def test_poses_hold_a_track_through_a_turn_made_in_silence():
    turn = np.eye(4)
    turn[:3, :3] = Rotation.from_euler("z", 100, degrees=True).as_matrix()
    after = turn[:3, :3].T @ SOURCE
    parts = [(bursts(1), SOURCE), (0 * bursts(0.5), SOURCE), (bursts(1), after)]
    samples = np.vstack([at_microphones(sound, TETRA, place) for sound, place in parts])
    unknown = np.full((4, 4), np.nan)
    heard = frames(samples, TETRA, [np.eye(4)] * 10 + [unknown] * 7 + [turn] * 8)
    assert [heard[index][0].track_id for index in (9, 16, 24)] == [0, -1, 0]
    assert angle(heard[17][0].direction, after) < 2
    assert frames(samples, TETRA)[24][0].track_id == 1


def test_a_bad_pose_is_refused():
    with pytest.raises(ValueError, match="no scaling"):
        Localizer(MicArray(TETRA), RATE).push(np.zeros((1, 4)), pose=2 * np.eye(4))
