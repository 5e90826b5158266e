"""The range: from the array's motion, from the sources' height, and from two arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geotde_ros.estimate import Estimate
from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.scoring import Score, play, pooled
from geotde_ros.evaluation.tables import Table, median, percent
from geotde_ros.geometry.poses import moved
from geotde_ros.geometry.shape import flat_side, line_axis
from geotde_ros.io.records import moved_estimate
from geotde_ros.simulation import drives
from geotde_ros.simulation.scenes import SLOT, Scene, slot_length
from geotde_ros.support.types import Floats
from geotde_ros.tracking.crossing import Crossing, Observation

_ELLIPSOID = 7.815  # χ² that holds 95% in three dimensions
_GHOST = 0.5  # m from every talker
_HEIGHTS = (1.4, 1.8)
_PASSING, _STANDING, _BY_HEIGHT = "driving past", "standing", "standing, with `source_height`"
_IN_TURN = "two talkers in turn"
_DRIVES: dict[str, Callable[[np.random.Generator], drives.Drive]] = {
    _PASSING: drives.passing,
    "talker walks any way": drives.walking,
    "talker walks the robot's way": partial(drives.walking, heading=0.0),
    "talker walks against it": partial(drives.walking, heading=180.0),
    "talker stands, then walks off": drives.leaving,
    "robot only turns": drives.turning,
    "robot drives at the talker": drives.approaching,
    _STANDING: drives.standing,
}
# Each has an array, the number of talkers, `max_sources`, and the talkers' pace in m/s.
_CROSSINGS = {
    "one talker": ("board6", 1, 1, 0.0),
    "two talkers": ("board6", 2, 2, 0.0),
    "two talkers, `max_sources` 1": ("board6", 2, 1, 0.0),
    "one talker, walking at 0.5 m/s": ("board6", 1, 1, 0.5),
    "two talkers, small boards": ("board4", 2, 2, 0.0),
    "two talkers, arrays with depth": ("tetra4", 2, 2, 0.0),
    _IN_TURN: ("board6", 2, 2, 0.0),
    "one talker, lines": ("kinect4", 1, 1, 0.0),
}


def drive_scene(plan: Plan, array: str, kind: str, index: int) -> Scene:
    rng, microphones = plan.random("position", array, kind, index), plan.microphones(array)
    voice = plan.speech.talkers(rng, 1, drives.SLOTS * slot_length(drives.RATE), drives.RATE)[0]
    return drives.record(rng, _DRIVES[kind](rng), microphones - microphones.mean(0), voice)


def drive(plan: Plan, array: str, kind: str, index: int) -> dict[str, Score]:
    scene, rng = drive_scene(plan, array, kind, index), plan.random("odometry", array, index)
    played = {kind: play(scene, with_poses=True)}
    if kind == _STANDING:
        played[_BY_HEIGHT] = play(scene, with_poses=True, source_height=_HEIGHTS)
    if kind == _PASSING:
        for name, poses in _faulty_odometry(rng, _poses(scene)).items():
            played[name] = play(replace(scene, poses=poses), with_poses=True)
    origins = np.zeros((len(scene.positions), 3))
    return {name: _score(scene, each, origins) for name, each in played.items()}


def _faulty_odometry(rng: np.random.Generator, poses: Floats) -> dict[str, Floats]:
    sense, shift = rng.choice([-1, 1], 3), np.append(rng.uniform(-0.5, 0.5, 2), 0)
    drift, scale = sense[0] * rng.uniform(0.2, 1), 1 + sense[1] * rng.uniform(0, 0.05)
    slot, turn = int(rng.integers(20, 50)), sense[2] * rng.uniform(0, 10)
    return {
        "odometry drifts": drives.drifted(poses, drift, scale),
        "odometry jumps": drives.jumped(poses, slot, shift, turn),
    }


def crossing_scenes(plan: Plan, kind: str, index: int) -> list[Scene]:
    array, talkers, _, pace = _CROSSINGS[kind]
    rng = plan.random("crossing", array, talkers, pace, index)
    microphones = plan.microphones(*plan.arrays(array))
    length = drives.SLOTS * slot_length(drives.RATE)
    voices = plan.speech.talkers(rng, talkers, length, drives.RATE)
    voices = drives.taking_turns(voices) if kind == _IN_TURN else voices
    return drives.two_arrays(rng, microphones - microphones.mean(0), voices, pace=pace)


def cross_two_arrays(plan: Plan, kind: str, index: int) -> Score:
    rng, scenes = plan.random("clocks", kind, index), crossing_scenes(plan, kind, index)
    frames = []
    for array, scene in enumerate(scenes):
        # The second array has its own clock and latency, and its frames begin at other instants.
        late, clock, latency = array * rng.uniform([0, -1000, 0], [SLOT, 1000, 0.1])
        audio = np.roll(scene.audio, -round(late * scene.rate), 0)
        played = play(replace(scene, audio=audio), max_sources=_CROSSINGS[kind][2])
        for estimates in played[:-1]:
            time = late + estimates[0].time
            arrival = time + latency + rng.exponential(0.01)
            frames.append((arrival, array, clock + time, _observations(scene, estimates)))
    return _crossed(scenes[0], sorted(frames, key=lambda each: each[0]))


def _crossed(scene: Scene, frames: list[Any]) -> Score:
    crossing, pose = Crossing(), _poses(scene)[0]
    played: list[list[Estimate]] = []
    for arrival, array, stamp, observations in frames:
        if (found := crossing.push(array, stamp, arrival, observations)) is not None:
            played.append([estimate for estimate, _ in found])
    origins = np.tile(pose[:3, 3], (len(played), 1))
    return _score(replace(scene, positions=moved(pose, scene.positions)), played, origins)


def _observations(scene: Scene, estimates: list[Estimate]) -> list[Observation]:
    pose, line, side = _poses(scene)[0], line_axis(scene.microphones), flat_side(scene.microphones)
    axis = pose[:3, :3] @ next(each for each in (line, side, np.zeros(3)) if each is not None)
    return [
        Observation(
            each.track_id,
            pose[:3, 3],
            each.position,
            each.angular_uncertainty,
            each.confidence,
            each.level,
            each.ambiguity,
            axis,
        )
        for each in (moved_estimate(each, pose) for each in estimates if each.inlier)
    ]


def _poses(scene: Scene) -> Floats:
    assert scene.poses is not None
    return scene.poses


def _score(scene: Scene, played: list[list[Estimate]], origins: Floats) -> Score:
    """All inliers count for `known` and `covered`, and those with a range for the rest."""
    names = ("known", "covered", "covered known", "miss", "level miss", "quarter", "last", "placed")
    result: Score = {name: [] for name in names}
    for slot, estimates in enumerate(played):
        places, placed = scene.positions[slot], np.zeros(scene.positions.shape[1], bool)
        for each in (each for each in estimates if each.inlier):
            misses = places - each.position
            squares = (misses * np.linalg.solve(each.covariance, misses.T).T).sum(1)
            result["known"].append(each.range_known)
            result["covered"].append(squares.min() <= _ELLIPSOID)
            level = np.hypot(misses[:, 0], misses[:, 1])
            result["last"] = [level.min()]
            if each.range_known:
                miss = np.linalg.norm(misses[level.argmin()])
                distance = np.linalg.norm(places[level.argmin()] - origins[slot])
                result["covered known"].append(squares.min() <= _ELLIPSOID)
                result["miss"].append(miss)
                result["level miss"].append(level.min())
                result["quarter"].append(miss <= distance / 4)
                placed |= level <= 0.25
        result["placed"] += placed[scene.speaking[slot]].tolist()
    return result


def tables(plan: Plan) -> list[Table]:
    arrays = plan.arrays("tetra4", *([] if plan.quick else ["cube8", "board6"]))
    counts = {
        kind: 1 if plan.quick else {_PASSING: 12, _STANDING: 8}.get(kind, 4) for kind in _DRIVES
    }
    cases = [(a, kind, i) for kind in _DRIVES for a in arrays for i in range(counts[kind])]
    groups: dict[str, dict[str, list[Score]]] = {}
    for (array, *_), result in zip(cases, run_jobs(plan, drive, cases), strict=True):
        for name, each in result.items():
            groups.setdefault(name, {}).setdefault(array, []).append(each)
    kinds, count = (list(_CROSSINGS)[:2], 1) if plan.quick else (list(_CROSSINGS), 6)
    done = run_jobs(plan, cross_two_arrays, [(kind, i) for kind in kinds for i in range(count)])
    crossed = {kind: done[count * n : count * (n + 1)] for n, kind in enumerate(kinds)}
    still = {name: groups.pop(name) for name in (_STANDING, _BY_HEIGHT)}
    return [
        _motion_table(groups[_PASSING]),
        _false_range_table(groups),
        _standing_table(still),
        _crossing_table(crossed),
    ]


def _metres(values: Sequence[float]) -> str:
    return median(values, " m", 2)


def _shares(scores: list[Score], *names: str) -> list[str]:
    return [percent(pooled(scores, name)) for name in names]


def _motion_table(groups: dict[str, list[Score]]) -> Table:
    rows = [
        [
            array,
            f"{sum(each['known'][-1:] == [True] for each in scores)} of {len(scores)}",
            _metres(pooled(scores, "last")),
            f"{max(pooled(scores, 'last'), default=np.nan):.2f} m",
            _metres(pooled(scores, "miss")),
            *_shares(scores, "known", "covered", "covered known"),
        ]
        for array, scores in groups.items()
    ]
    note = (
        "A robot drives 2.4 m at 0.4 m/s past a talker 2–3 m to its side; T60 0.3–0.45 s, 20 dB. "
        "The error at the end is that of each drive's last inlier, in the plane, whether or not "
        "its range is known. In space: the median error of all estimates with `range_known`. "
        "Covered: inliers whose 95% ellipsoid holds the talker."
    )
    header = ["Array", "Drives that end with a range", "Median at the end", "Worst", "In space"]
    header += ["`range_known`", "Covered", "Covered, of those with a range"]
    return Table("Position from motion", note, header, rows)


def _false_range_table(groups: dict[str, dict[str, list[Score]]]) -> Table:
    merged = {name: [s for each in group.values() for s in each] for name, group in groups.items()}
    merged["all"] = [score for each in merged.values() for score in each]
    rows = [
        [
            name,
            len(scores),
            len(pooled(scores, "known")),
            sum(pooled(scores, "known")),
            *_shares(scores, "quarter", "covered"),
        ]
        for name, scores in merged.items()
    ]
    note = (
        "The same arrays together. Talkers walk straight at 0.3–1.2 m/s. Drifting odometry turns "
        "0.2–1°/s and is up to 5% off in scale; a jump is up to 0.7 m and 10°. Right: estimates "
        "with `range_known` that lie within a quarter of the talker's distance of it, in space."
    )
    header = ["", "Scenes", "Inliers", "With `range_known`", "Right", "Covered"]
    return Table("False ranges", note, header, rows)


def _standing_table(groups: dict[str, dict[str, list[Score]]]) -> Table:
    rows = [
        [
            name,
            array,
            *_shares(scores, "known", "quarter"),
            _metres(pooled(scores, "miss")),
            *_shares(scores, "covered"),
        ]
        for name, group in groups.items()
        for array, scores in group.items()
    ]
    note = (
        "An array stands 0.2–0.5 m above the floor, 1–4 m from a talker whose mouth is at "
        "1.4–1.8 m, which is the `source_height`. The rooms and measures are as above."
    )
    header = ["", "Array", "`range_known`", "Right", "Median error with a range", "Covered"]
    return Table("Position from height", note, header, rows)


def _crossing_table(groups: dict[str, list[Score]]) -> Table:
    rows = []
    for kind, scores in groups.items():
        level = np.array(pooled(scores, "level miss"))
        rows.append(
            [
                kind,
                *_shares(scores, "known"),
                _metres(level.tolist()),
                _metres(pooled(scores, "miss")),
                percent(level <= 0.25),
                percent(level > _GHOST),
                percent(level > 1.0),
                *_shares(scores, "placed", "covered"),
            ]
        )
    note = (
        "Two arrays 3 m apart, board6 unless the row says otherwise (board4, tetra4, kinect4), "
        "with talkers 1–3 m in front who speak for 6 s, at once or in turns of 1.5 s, and may "
        "stand in line from one array. The rooms are as above. The clocks "
        "differ by up to 1,000 s, and the latencies by 0.1 s. Errors are those of reports with "
        f"`range_known`, in the plane unless said. A ghost is over {_GHOST} m from every talker. "
        "Found: each talker's slots of speech, from the first on, with a place within 0.25 m."
    )
    header = ["", "`range_known`", "Median error", "In space", "Within 0.25 m", "Ghosts"]
    header += ["Over 1 m", "Found", "Covered"]
    return Table("Position from two arrays", note, header, rows)
