"""One talker in a stream, on many arrays and rates, and how well confidence is calibrated."""

from __future__ import annotations

import itertools

import numpy as np

from geotde_ros.evaluation.runner import OWN, Plan, run_jobs
from geotde_ros.evaluation.scoring import Score, play, pooled, score, within_two_sigma
from geotde_ros.evaluation.tables import Table, grouped_percent, median, percent
from geotde_ros.simulation.arrays import RIGID
from geotde_ros.simulation.scenes import Scene, jumping_talker
from geotde_ros.simulation.stages import random_room, stage_among, stage_around

MAIN_ARRAYS = ("tetra4", "ball6", "cube8")
_OTHERS = (
    *(("tetra4", 8_000), ("tetra4", 48_000), ("cube8", 96_000)),
    *((name, 16_000) for name in ("ball16", "ball32", "board3", "board4", "board6")),
    *((name, 16_000) for name in ("head4", "head8", "body8", "room8")),
)
_BANDS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 1.0)


def stream_scene(plan: Plan, array: str, rate: int, index: int) -> Scene:
    rng = plan.random("stream", array, index)
    room = random_room(rng, (0.3, 0.7), rate, plan.responses)
    if array == "room8":
        stage = stage_among(rng, room, 8, 2)
    else:
        stage = stage_around(rng, room, plan.microphones(array), 2, rigid=array in RIGID)
    return jumping_talker(rng, stage, plan.speech)


def follow_one_talker(plan: Plan, array: str, rate: int, index: int) -> Score:
    scene = stream_scene(plan, array, rate, index)
    return score(scene, play(scene), 10.0)


def tables(plan: Plan) -> list[Table]:
    counts = {(name, 16_000): 1 if plan.quick else 30 for name in plan.arrays(*MAIN_ARRAYS)}
    if not (plan.quick or (OWN, 16_000) in counts):
        counts |= dict.fromkeys(_OTHERS, 5)
    cases = [(*kind, index) for kind, count in counts.items() for index in range(count)]
    done = iter(run_jobs(plan, follow_one_talker, cases))
    scores = {kind: [next(done) for _ in range(count)] for kind, count in counts.items()}
    return [
        Table(
            "One talker in a stream",
            "Rooms of 4–8 m, T60 0.3–0.7 s, white noise at 0–20 dB. The talker is 1–3 m away, "
            "starts after 1 s, speaks for 6 s and jumps once. Found: the slots of speech with an "
            "inlier within 10°. Wrong: inliers over 30° off. Within 2σ: inliers no farther off "
            "than twice their `angular_uncertainty`. ± is a 95% interval, over scenes.",
            [
                "Array",
                "kHz",
                "Scenes",
                "Found",
                "Wrong",
                "Median error",
                "Within 2σ",
                "Range known",
                "and within 25%",
            ],
            [_row(name, rate, each) for (name, rate), each in scores.items()],
        ),
        _reliability(scores),
    ]


def _row(name: str, rate: int, scores: list[Score]) -> list[object]:
    errors, ranges = np.array(pooled(scores, "error")), pooled(scores, "range")
    misses = f", {median(pooled(scores, 'miss'), ' m', 2)}" if name == "room8" else ""
    return [
        name,
        rate // 1000,
        len(scores),
        grouped_percent([each["hit"] for each in scores]),
        grouped_percent([each["wrong"] for each in scores]),
        median(errors) + misses,
        within_two_sigma(scores),
        percent(np.arange(len(errors)) < len(ranges)),
        percent(ranges),
    ]


def _reliability(scores: dict[tuple[str, int], list[Score]]) -> Table:
    groups: dict[str, list[Score]] = {}
    for (name, rate), each in scores.items():
        group = (
            "Other rates"
            if rate != 16_000
            else name
            if name in (*MAIN_ARRAYS, OWN)
            else "Other arrays"
        )
        groups.setdefault(group, []).extend(each)
    columns = [np.array(pooled(each, "forecast")) for each in groups.values()]
    rows = []
    for low, high in itertools.pairwise(_BANDS):
        bands = [
            each[(each[:, 0] >= low) & ((each[:, 0] < high) | (high == 1)), 1] for each in columns
        ]
        rows.append([f"{low:g}–{high:g}", *(f"{percent(each)} ({len(each)})" for each in bands)])
    note = (
        "The share of estimates within 30°, inliers or not, and their number: in the slots of "
        "speech above, and in the noise before the talker starts."
    )
    return Table("Reliability of confidence", note, ["Confidence", *groups], rows)
