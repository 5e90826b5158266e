"""Classes of scene in which a localizer is apt to be confidently wrong."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.scoring import Score, play, pooled, score, within_two_sigma
from geotde_ros.evaluation.tables import Table, grouped_percent, percent
from geotde_ros.geometry.shape import line_axis
from geotde_ros.simulation.rigs import random_rig
from geotde_ros.simulation.scenes import Scene, as_heard_by_line
from geotde_ros.simulation.situations import Situation, scene_of

_SMALL = ("compact", "flat", "line")
_STILL = Situation(motion="none", start=17)
CLASSES: dict[str, tuple[tuple[str, ...], str, Situation]] = {
    "speech in a room": (_SMALL, "room", Situation()),
    "in a corner": (_SMALL, "corner", Situation()),
    "on a table": (_SMALL, "table", Situation()),
    "on a solid body": (("body",), "room", Situation()),
    "nearly flat, or nearly a line": (("thin",), "room", Situation()),
    "errors of position, gain and phase": (_SMALL, "room", Situation(errors=1.0)),
    "in machinery's rumble": (_SMALL, "room", Situation(noise="ambience")),
    "amid electrical bursts": (("compact", "flat"), "room", Situation(noise="bursts")),
    "beeps": (_SMALL, "room", replace(_STILL, sound="beeps")),
    "narrow-band noise": (_SMALL, "room", replace(_STILL, sound="narrow_band")),
    "a tone from before the start": (_SMALL, "room", replace(_STILL, sound="tone", start=-5)),
    "claps from the first frame, room array": (
        ("room",),
        "room",
        replace(_STILL, sound="claps", start=0),
    ),
    "small boards metres apart": (("boards",), "room", Situation()),
    "far outside a wide array": (("wide",), "open", _STILL),
    "no source: rumble": (_SMALL, "room", Situation(sound="none", noise="ambience")),
    "no source: electrical bursts": (("flat",), "room", Situation(sound="none", noise="bursts")),
    "a siren, left out of training": (_SMALL, "room", replace(_STILL, sound="siren")),
}


def class_scene(plan: Plan, name: str, index: int) -> Scene:
    rng, (kinds, surroundings, situation) = plan.random("class", name, index), CLASSES[name]
    rig = random_rig(rng, kinds[index % len(kinds)], surroundings)
    scene = scene_of(rng, rig, situation, plan.speech)
    axis = line_axis(scene.microphones)
    return scene if axis is None else as_heard_by_line(scene)


def follow_class(plan: Plan, name: str, index: int) -> Score:
    scene = class_scene(plan, name, index)
    return score(scene, play(scene), 10.0)


def tables(plan: Plan) -> list[Table]:
    if plan.own_array:
        return []
    count = 1 if plan.quick else 36
    done = iter(run_jobs(plan, follow_class, [(name, i) for name in CLASSES for i in range(count)]))
    rows = [_row(name, [next(done) for _ in range(count)]) for name in CLASSES]
    note = (
        f"{count} scenes of 4.5 s a class, each with another array and room; T60 0.25–0.8 s, "
        "5–25 dB. The simulator is that of training, with other seeds and speakers. Found, wrong "
        "and 2σ are as in the stream; with no source, every inlier is wrong."
    )
    header = [
        "Class",
        "Frames with an inlier",
        "Found",
        "Wrong",
        "Within 2σ",
        "Known ranges within 25%",
    ]
    return [Table("Classes of hard scenes", note, header, rows)]


def _row(name: str, scores: list[Score]) -> list[object]:
    frames, ranges = len(pooled(scores, "second")), pooled(scores, "range")
    inliers = percent(np.arange(frames) < len(pooled(scores, "error")))
    if not pooled(scores, "hit"):
        return [name, inliers, "-", "-", "-", "-"]
    shares = [grouped_percent([each[key] for each in scores]) for key in ("hit", "wrong")]
    known = f"{percent(ranges)} of {len(ranges)}" if ranges else "-"
    return [name, inliers, *shares, within_two_sigma(scores), known]
