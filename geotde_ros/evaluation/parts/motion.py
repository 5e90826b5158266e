"""A talker who walks, and a head that turns."""

from __future__ import annotations

from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.scoring import Score, play, pooled, score
from geotde_ros.evaluation.tables import Table, median, percent
from geotde_ros.simulation.scenes import moving
from geotde_ros.simulation.stages import random_room


def follow_motion(plan: Plan, array: str, turning: bool, index: int) -> dict[str, Score]:
    rng = plan.random("motion", array, turning, index)
    room, microphones = (
        random_room(rng, (0.3, 0.3), 16_000, plan.responses),
        plan.microphones(array),
    )
    scene = moving(rng, room, microphones - microphones.mean(0), plan.speech, turning=turning)
    ways = {"head turning at 60°/s, with TF": True, "the same without TF": False}
    return {
        name: score(scene, play(scene, with_poses=poses), 10.0)
        for name, poses in (ways if turning else {"talker passing at 1 m/s": False}).items()
    }


def tables(plan: Plan) -> list[Table]:
    arrays = plan.arrays("tetra4", *([] if plan.quick else ["cube8"]))
    count = 1 if plan.quick else 5
    cases = [(a, turning, i) for turning in (False, True) for a in arrays for i in range(count)]
    groups: dict[tuple[str, str], list[Score]] = {}
    for case, result in zip(cases, run_jobs(plan, follow_motion, cases), strict=True):
        for name, each in result.items():
            groups.setdefault((name, case[0]), []).append(each)
    rows = [
        [
            *kind,
            median(pooled(scores, "error")),
            percent(pooled(scores, "hit")),
            f"{sum(len(set(each['id'])) == 1 for each in scores)} of {len(scores)}",
        ]
        for kind, scores in groups.items()
    ]
    note = "3 s of speech from 2 m away; T60 0.3 s, 20 dB. Found: within 10°."
    return [
        Table("Motion", note, ["", "Array", "Median error", "Found", "Scenes with one id"], rows)
    ]
