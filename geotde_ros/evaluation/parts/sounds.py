"""Noise that must give no inlier, and sounds other than speech that must be found."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.scoring import play, score
from geotde_ros.evaluation.tables import Table, percent
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between
from geotde_ros.localizer import Localizer
from geotde_ros.simulation import scenes, sounds
from geotde_ros.simulation.stages import random_room, stage_around

_RATE, _SLOTS, _LEARNT = 16_000, 80, 25


def hear_other_sounds(plan: Plan, array: str, index: int) -> dict[str, list[bool]]:
    rng = plan.random("sounds", array, index)
    room = random_room(rng, (0.3, 0.7), _RATE, plan.responses)
    stage = stage_around(rng, room, plan.microphones(array), 2)
    slot = scenes.slot_length(_RATE)
    length, late = _SLOTS * slot, np.arange(_SLOTS * slot) >= _LEARNT * slot
    hiss = rng.normal(size=(length, len(stage.microphones)))
    fan = scenes.heard(sounds.coloured(rng, (length,), _RATE, 1.0), stage.responses(1))
    noises = {
        "digital silence": 0 * hiss,
        "hiss": hiss,
        "DC offset and mains hum": hiss + 100 * sounds.hum(rng, length, hiss.shape[1], _RATE),
        "noise common to all channels": hiss + 10 * rng.normal(size=(length, 1)),
        "a fan, after 2.5 s": hiss + 10 * fan / fan.std(),
    }
    talker = scenes.together(stage, plan.speech.talkers(rng, 1, length, _RATE) * late)
    results = {}
    for name, audio in noises.items():
        played = play(replace(talker, audio=audio))[_LEARNT if "fan" in name else 0 :]
        results[f"Inliers in {name}"] = [each[0].inlier for each in played]
    beside = replace(talker, audio=talker.audio + 0.05 * noises["a fan, after 2.5 s"])
    results["Found: a talker 8 dB over that fan"] = score(beside, play(beside), 10.0)["hit"]

    def scene_of(sound: np.ndarray) -> scenes.Scene:
        scene = scenes.together(stage, (sound * late)[None])
        return replace(scene, audio=scene.audio + 0.1 * hiss)

    for name, sound in (("claps", sounds.claps), ("beeps", sounds.beeps)):
        scene = scene_of(sound(rng, length, _RATE))
        results[f"Found: {name}"] = score(scene, play(scene), 10.0)["hit"]
    scene = scene_of(rng.normal(size=length))
    results["Found: white noise, in its first second"] = score(scene, play(scene), 10.0)["hit"][:10]
    kept = play(scene, keep_steady_sources=True)
    results["Found: white noise, with `keep_steady_sources`"] = score(scene, kept, 10.0)["hit"]
    localizer = Localizer(MicArray(scene.microphones), _RATE)
    cuts = [localizer.locate(each) for each in np.split(scene.audio[-10 * slot :], 10)]
    results["Found: white noise, by `locate`"] = [
        bool(each.inlier and angle_between(each.direction, stage.places[0]) < 10) for each in cuts
    ]
    return results


def tables(plan: Plan) -> list[Table]:
    arrays = plan.arrays("tetra4", *([] if plan.quick else ["ball6", "cube8", "board4"]))
    count = 1 if plan.quick else 8
    done = iter(run_jobs(plan, hear_other_sounds, [(a, i) for a in arrays for i in range(count)]))
    columns = [[next(done) for _ in range(count)] for _ in arrays]
    rows = [
        [name, *(percent([flag for each in column for flag in each[name]]) for column in columns)]
        for name in columns[0][0]
    ]
    note = (
        f"{count} scenes of 8 s an array, in the same kind of room. Found: the slots with sound "
        "that have an inlier within 10°. Beeps are tones and buzzers of 400–3,000 Hz."
    )
    return [Table("Noise, and sounds other than speech", note, ["", *arrays], rows)]
