"""How much clearer a track's voice is than a bare microphone: to STOI, and to a recogniser."""

from __future__ import annotations

import itertools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy.signal import resample_poly

from geotde_ros.evaluation import recognition
from geotde_ros.evaluation.listening import echo_free, separate, stoi
from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.tables import Table, literal, percent
from geotde_ros.geometry.directions import angle_between
from geotde_ros.io.arrays.text import read_text
from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.separation import beamformer
from geotde_ros.simulation.scenes import LEAD_IN, moving, slot_length, together, with_noise
from geotde_ros.simulation.sounds import Speech
from geotde_ros.simulation.stages import Stage, random_room, stage_around
from geotde_ros.support.types import Floats

_RATE = recognition.RATE
_START = LEAD_IN * slot_length(_RATE)
_QUIET, _MISPLACED, _TURNING = "quiet room", "positions 3 mm off", "head turning at 60°/s"
_SCORES = ["Bare microphone", "Separated", "Gain", "Least gain"]
_FLOORS = (1.0, 0.3, 0.1)


def _stage(plan: Plan, rng: np.random.Generator, array: str, t60: tuple[float, float]) -> Stage:
    room = random_room(rng, t60, _RATE, plan.responses)
    return stage_around(rng, room, plan.microphones(array), 2)


def _voices(plan: Plan, rng: np.random.Generator, count: int, seconds: int) -> Floats:
    return np.pad(plan.speech.talkers(rng, count, seconds * _RATE, _RATE), ((0, 0), (_START, 0)))


def _both(clean: Floats, bare: Floats, separated: Floats) -> list[float]:
    return [stoi(clean, each, _RATE) for each in (bare, separated)]


def two_talkers(plan: Plan, array: str, index: int) -> dict[str, Any]:
    rng = plan.random("separation", array, index)
    stage, voices = _stage(plan, rng, array, (0.3, 0.5)), _voices(plan, rng, 2, 6)
    audio = with_noise(rng, together(stage, voices).audio, 20.0, _START)
    result = separate(audio, stage.microphones, _RATE, max_sources=2)
    scores = [
        _both(echo_free(stage, talker, voice), audio[:, 0], result.voice(talker, stage.places))
        for talker, voice in enumerate(voices)
    ]
    return {"scores": scores, "cpu": result.cpu}


def one_talker(plan: Plan, array: str, index: int) -> dict[str, list[float]]:
    rng = plan.random("one voice", array, index)
    stage, voices = _stage(plan, rng, array, (0.15, 0.3)), _voices(plan, rng, 1, 4)
    audio = with_noise(rng, together(stage, voices).audio, 40.0, _START)
    clean, errors = echo_free(stage, 0, voices[0]), rng.normal(0, 0.003, stage.microphones.shape)
    return {
        name: _both(clean, audio[:, 0], separate(audio, microphones, _RATE).dominant)
        for name, microphones in (
            (_QUIET, stage.microphones),
            (_MISPLACED, stage.microphones + errors),
        )
    }


@dataclass
class _Given(Speech):
    """Hands a scene a voice that we know."""

    voices: Floats

    def talkers(self, rng: np.random.Generator, count: int, length: int, rate: int) -> Floats:
        return self.voices[:count, :length]


def turning_head(plan: Plan, array: str) -> dict[str, list[float]]:
    rng = plan.random("turning voice", array)
    room, voices = random_room(rng, (0.25, 0.25), _RATE, plan.responses), _voices(plan, rng, 1, 3)
    microphones = plan.microphones(array) - plan.microphones(array).mean(0)
    scene = moving(rng, room, microphones, _Given(voices), turning=True)
    # Only the range matters here: the turn moves the first microphone by under a millisecond.
    ahead = np.array([[0, np.linalg.norm(scene.positions[0, 0]), 0]])
    clean = echo_free(Stage(room, np.ones(3), np.zeros((1, 3)), ahead), 0, voices[0])
    return {
        name: _both(
            clean, scene.audio[:, 0], separate(scene.audio, microphones, _RATE, poses).dominant
        )
        for name, poses in ((f"{_TURNING}, with TF", scene.poses), ("the same without TF", None))
    }


def word_errors(plan: Plan, array: str, talkers: int) -> list[int]:
    """Count them at the bare microphone, and then with each floor of the post-filter."""
    rng = plan.random("words", array, talkers)
    stage, said = _stage(plan, rng, array, (0.3, 0.5)), recognition.speech()
    voices = _voices(plan, rng, talkers, len(said) // _RATE + 1)
    voices[0, _START:] = np.pad(said, (0, voices.shape[1] - _START - len(said)))
    audio = with_noise(rng, together(stage, voices).audio, 20.0, _START)
    signals = [audio[:, 0]]
    for floor in _FLOORS:
        with mock.patch.object(beamformer, "FLOOR", floor):
            result = separate(audio, stage.microphones, _RATE, max_sources=talkers)
        signals.append(result.voice(0, stage.places))
    return [recognition.count_errors(each[_START:]) for each in signals]


def _cells(scores: list[list[float]]) -> list[str]:
    bare, separated = np.array(scores).T
    gains = separated - bare
    return [
        f"{bare.mean():.3f}",
        f"{separated.mean():.3f}",
        f"{gains.mean():+.3f}",
        f"{gains.min():+.3f}",
    ]


def _two_talkers_table(plan: Plan, arrays: tuple[str, ...]) -> Table:
    cases = list(itertools.product(arrays, range(1 if plan.quick else 10)))
    done, rows = list(zip(cases, run_jobs(plan, two_talkers, cases), strict=True)), []
    for name in [*arrays, *["all"] * (len(arrays) > 1)]:
        results = [result for case, result in done if name in (case[0], "all")]
        localizer, separator = np.sum([each["cpu"] for each in results], 0)
        scores = [pair for each in results for pair in each["scores"]]
        rows.append([name, len(scores), *_cells(scores), f"{separator / localizer:.2f}"])
    note = (
        "STOI against the echo-free voice. Equally loud talkers 45° or more apart, at once for "
        "6 s; T60 0.3–0.5 s, 20 dB; `max_sources` 2. Each talker is scored on one track, silent "
        "before its birth, or on silence if it got none."
    )
    header = ["Array", "Talkers", *_SCORES, "Separator's CPU / localizer's"]
    return Table("Separation: two talkers", note, header, rows)


def _one_talker_table(plan: Plan, arrays: tuple[str, ...]) -> Table:
    results = run_jobs(
        plan, one_talker, list(itertools.product(arrays, range(1 if plan.quick else 3)))
    )
    results += run_jobs(plan, turning_head, [] if plan.quick else [(each,) for each in arrays])
    groups: dict[str, list[list[float]]] = {}
    for name, scores in (item for each in results for item in each.items()):
        groups.setdefault(name, []).append(scores)
    note = (
        f"STOI of the dominant voice, on {', '.join(arrays)}; T60 0.15–0.3 s, 40 dB. The errors in "
        "position have that standard deviation on each axis. The head turns at T60 0.25 s, 20 dB."
    )
    rows = [[name, len(scores), *_cells(scores)] for name, scores in groups.items()]
    return Table("Separation: one talker", note, ["", "Scenes", *_SCORES], rows)


def _words_table(plan: Plan, arrays: tuple[str, ...]) -> Table:
    title = "Separation: word errors"
    header = ["Talkers", "Words", "Bare microphone", *(f"Floor {each:g}" for each in _FLOORS)]
    if not recognition.available():
        return Table(title, f"Not run: it needs {recognition.NEEDS}.", header, [])
    words, rows = sum(len(each) for _, each in recognition.sentences()), []
    for talkers in (1, 2):
        errors = np.mean(run_jobs(plan, word_errors, [(each, talkers) for each in arrays]), 0)
        rows.append([talkers, words * len(arrays), *map(percent, errors / words)])
    clean = percent(recognition.count_errors(recognition.speech()) / words)
    note = (
        f"PocketSphinx's English model on {words} words of read speech, in one room for each of "
        f"{', '.join(arrays)}; T60 0.3–0.5 s, 20 dB. On the speech itself it makes {clean} errors. "
        f"The floor is the post-filter's least gain: 1 is no post-filter, and {beamformer.FLOOR:g} "
        "is what the separator uses."
    )
    return Table(title, note, header, rows)


def mixed_recordings(plan: Plan, path: Path) -> list[list[float]]:
    """Score up to three pairs of a manifest's clips, 45° or more apart, looped to 4 s and added."""
    try:
        manifest = json.loads(read_text(path))
        if manifest.get("kind") != "measured_rir_convolved":
            return []
        microphones = np.array(manifest["mics_m"], float)
        clips = [(path.parent / each["file"], each["direction"]) for each in manifest["clips"]]
        pairs = [
            (a, b) for a, b in itertools.combinations(clips, 2) if angle_between(a[1], b[1]) >= 45
        ]
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"{path} is not a manifest: {error!r}") from None
    scores = []
    for pair in pairs[:: max(len(pairs) // 3, 1)][:3]:
        parts = [_looped(file, number) for number, (file, _) in enumerate(pair)]
        audio = with_noise(plan.random("mixed", path.parent.name), parts[0] + parts[1], 30.0)
        result = separate(audio, microphones, _RATE, max_sources=2)
        places = 2 * np.array([direction for _, direction in pair])
        for talker, part in enumerate(parts):
            scores.append(_both(part[:, 0], audio[:, 0], result.voice(talker, places)))
    return scores


def _looped(path: Path, halves: int) -> Floats:
    """Begin so many half clips in, since two clips may hold the same words."""
    sound = open_sound_file(path)
    samples = resample_poly(np.concatenate(list(sound.blocks)), _RATE, sound.rate)
    looped = samples.take(halves * len(samples) // 2 + np.arange(4 * _RATE), 0, mode="wrap")
    return looped / looped.std()


def _recordings_table(plan: Plan, folder: Path) -> Table:
    paths = sorted(folder.rglob("manifest.json"))
    results = run_jobs(plan, mixed_recordings, [(each,) for each in paths])
    rows = [
        [literal(path.resolve().parent.name), len(scores), *_cells(scores)]
        for path, scores in zip(paths, results, strict=True)
        if scores
    ]
    note = (
        "Two clips made with measured responses, 45° or more apart, looped to 4 s and added at "
        "equal levels; 30 dB. STOI against each clip alone at the first microphone, echoes and all."
    )
    return Table("Separation: measured responses", note, ["Set", "Talkers", *_SCORES], rows)


def tables(plan: Plan) -> list[Table]:
    arrays = plan.arrays(*(["tetra4"] if plan.quick else ["board4", "tetra4", "ball6", "cube8"]))
    found = [_two_talkers_table(plan, arrays), _one_talker_table(plan, arrays)]
    found += [_recordings_table(plan, plan.recordings)] if plan.recordings else []
    return found + ([] if plan.quick else [_words_table(plan, arrays)])
