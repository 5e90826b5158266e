"""Flat boards, whose elevation is hard, and pairs and lines, which measure one angle."""

from __future__ import annotations

import numpy as np

from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.scoring import Score, play, pooled, score, within_two_sigma
from geotde_ros.evaluation.tables import Table, grouped_percent, median
from geotde_ros.geometry.directions import angle_between, to_angles
from geotde_ros.simulation.arrays import ARRAYS
from geotde_ros.simulation.scenes import Scene, as_heard_by_line, jumping_talker
from geotde_ros.simulation.stages import random_room, stage_around

BOARDS, LINES = ("board3", "board4", "board6"), ("pair2", "line4", "kinect4")


def board_scene(plan: Plan, array: str, index: int) -> Scene:
    rng = plan.random("boards", array, index)
    room = random_room(rng, (0.3, 0.7), 16_000, plan.responses)
    while True:
        stage = stage_around(
            rng, room, ARRAYS[array], 2, elevations=(0, 35) if array in BOARDS else (-30, 45)
        )
        if array in BOARDS:
            return jumping_talker(rng, stage, plan.speech, snr=(5, 20))
        if (np.abs(angle_between(stage.places, [0, 1, 0]) - 90) < 70).all():
            return as_heard_by_line(jumping_talker(rng, stage, plan.speech, snr=(5, 20)))


def follow_on_board(plan: Plan, array: str, index: int) -> Score:
    scene = board_scene(plan, array, index)
    played = play(scene)
    rises = [
        float(to_angles(each.direction)[1] - to_angles(places[0])[1])
        for [each], places in zip(played, scene.positions, strict=True)
        if each.inlier
    ]
    return {**score(scene, played, 10.0), "rise": rises}


def tables(plan: Plan) -> list[Table]:
    if plan.own_array:
        return []
    count, arrays = 1 if plan.quick else 30, BOARDS + LINES
    done = iter(run_jobs(plan, follow_on_board, [(a, i) for a in arrays for i in range(count)]))
    rows = []
    for array in arrays:
        scores = [next(done) for _ in range(count)]
        shares = [grouped_percent([each[name] for each in scores]) for name in ("hit", "wrong")]
        bias = f"{np.mean(pooled(scores, 'rise') or [0]):+.1f}°" if array in BOARDS else "-"
        rows.append(
            [array, *shares, median(pooled(scores, "error")), within_two_sigma(scores), bias]
        )
    note = (
        f"As one talker in a stream, at 5–20 dB, with {count} scenes an array. Talkers stand 0–35° "
        "above a board, and within 70° of a line's broadside. A line is scored "
        "by the angle to its axis."
    )
    header = ["Array", "Found", "Wrong", "Median error", "Within 2σ", "Mean error of elevation"]
    return [Table("Flat boards, pairs and lines", note, header, rows)]
