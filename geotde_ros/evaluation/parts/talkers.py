"""Several talkers at once."""

from __future__ import annotations

from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.scoring import Score, play, pooled, score
from geotde_ros.evaluation.tables import Table, grouped_percent, percent
from geotde_ros.simulation.scenes import Scene, standing_talkers
from geotde_ros.simulation.stages import random_room, stage_around


def talkers_scene(plan: Plan, array: str, talkers: int, index: int) -> Scene:
    rng = plan.random("talkers", array, talkers, index)
    room = random_room(rng, (0.3, 0.5), 16_000, plan.responses)
    stage = stage_around(rng, room, plan.microphones(array), talkers)
    return standing_talkers(rng, stage, plan.speech)


def follow_talkers(plan: Plan, array: str, talkers: int, sources: int, index: int) -> Score:
    scene = talkers_scene(plan, array, talkers, index)
    return score(scene, play(scene, max_sources=sources), 15.0)


def tables(plan: Plan) -> list[Table]:
    arrays = plan.arrays("ball6", *([] if plan.quick else ["cube8", "tetra4"]))
    counts = {
        (array, talkers, sources): 1 if plan.quick else count
        for talkers, sources, count in ((2, 2, 20), (3, 3, 8), (1, 4, 12))
        for array in arrays
    }
    cases = [(*kind, index) for kind, count in counts.items() for index in range(count)]
    done = iter(run_jobs(plan, follow_talkers, cases))
    rows = []
    for kind, count in counts.items():
        scores = [next(done) for _ in range(count)]
        shares = [grouped_percent([each[name] for each in scores]) for name in ("hit", "wrong")]
        ids = sum(len(set(each["id"])) for each in scores) / count
        rows.append([*kind, count, *shares, percent(pooled(scores, "second")), f"{ids:.2f}"])
    note = (
        "Equally loud talkers 45° or more apart, all at once for 6 s; T60 0.3–0.5 s, 20 dB. "
        "Found: each talker's slots of speech with a report within 15°. "
        "Wrong: reports over 30° from every talker."
    )
    header = ["Array", "Talkers", "`max_sources`", "Scenes", "Found", "Wrong"]
    return [
        Table("Several talkers", note, [*header, "Frames with two or more", "Ids a scene"], rows)
    ]
