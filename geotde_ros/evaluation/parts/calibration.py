"""What `geotde calibrate` recovers, and what `geotde check` says of sound and of faulty rigs."""

from __future__ import annotations

import json
import time
from typing import Any

import numpy as np

from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.calibration.fitting import Calibration, Talker, calibrate, turned
from geotde_ros.evaluation import rigs
from geotde_ros.evaluation.rigs import FAULTS, RATE, SECONDS_A_PLACE
from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.tables import Table, literal, median
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between
from geotde_ros.io.arrays.text import read_text
from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.localizer import Localizer
from geotde_ros.support.types import Floats

_DISTURBANCE = 0.008  # m in each coordinate


def tables(plan: Plan) -> list[Table]:
    others = [] if plan.quick else ["cube8", "tetra4", "board6", "room10"]
    arrays = plan.arrays("ball6", *others)
    cases = [(name, plan.quick) for name in arrays]
    found = [
        _calibrations(arrays, run_jobs(plan, calibrate_rig, cases)),
        _checks(arrays, run_jobs(plan, check_rig, cases)),
    ]
    return found + ([_real(plan)] if plan.recordings or plan.delays else [])


def calibrate_rig(plan: Plan, name: str, quick: bool) -> dict[str, Any]:
    stage, rng = rigs.stage(plan, name, quick), plan.random("calibrate", name)
    sound, true = rigs.walk(plan, rng, stage, range(len(stage.places)), 25), stage.microphones
    among, trials = name.startswith("room"), []
    late = sound if among else rigs.half_late(sound, 1)
    talkers = [
        Talker(stage.places[each], (each * SECONDS_A_PLACE, (each + 1) * SECONDS_A_PLACE))
        for each in (1, 1 + len(stage.places) // 4)
    ]
    for _ in range(1 if quick or among else 3):
        drawn, start = rigs.misdrawn(rng, true, 0.1 if among else _DISTURBANCE), time.process_time()
        fit, arrivals = rigs.calibrated(late, drawn - drawn.mean(0))
        cost = (time.process_time() - start) / (len(sound) / RATE)
        arrays = fit.given, fit.array, turned(fit, arrivals, talkers).array
        errors = [rigs.shape_error(each.positions, true) for each in arrays[:2]]
        angles = [_direction_error(each, late, stage.places) for each in arrays]
        trials.append([*errors, 1000 * np.sqrt((fit.position_errors**2).mean()), *angles, cost])
    right = calibrate(arrivals, MicArray(true), RATE) if among else rigs.calibrated(sound, true)[0]
    return {"trials": trials, "still": 1000 * np.linalg.norm(right.moves, axis=1).max()}


def _direction_error(array: MicArray, sound: Floats, places: Floats) -> float:
    """Return the localizer's median error in degrees, on the loudest frame of each place."""
    localizer, errors = Localizer(array, RATE), []
    for turn, place in zip(np.split(sound, len(places)), places, strict=True):
        frames = np.array_split(turn, round(SECONDS_A_PLACE / 0.25))
        found = localizer.locate(max(frames, key=lambda each: each.std()))
        errors.append(angle_between(found.direction, place))
    return float(np.median(errors))


def _calibrations(arrays: tuple[str, ...], results: list[dict[str, Any]]) -> Table:
    rows = []
    for name, result in zip(arrays, results, strict=True):
        before, after, claimed, *angles, cost = np.max(result["trials"], 0)
        positions = f"{before:.1f} mm", f"{after:.1f} mm", f"{claimed:.1f} mm"
        angles = [f"{each:.1f}°" for each in angles]
        rows.append([name, *positions, *angles, f"{cost:.2f}", f"{result['still']:.1f} mm"])
    note = (
        "Speech from 20 places for 1.25 s each; T60 0.35 s, 25 dB. The drawing is off by 8 mm in "
        "each coordinate (a flat one's by 4 mm, in its plane), and half the channels are a sample "
        "late; the room's is off by 10 cm. The worst of three drawings; one of the room. Positions "
        "are root-mean-square errors after the best shift, turn and scaling; directions are the "
        "localizer's median errors with no such help."
    )
    header = ["Array", "Positions as drawn", "fitted", "stated ±", "Directions as drawn", "fitted"]
    header += ["with two --talker", "CPU / duration", "A right one moves"]
    return Table("Calibration", note, header, rows)


def check_rig(plan: Plan, name: str, quick: bool) -> dict[str, list[str]]:
    """Return, for each fault and for none, what was said of it in each trial."""
    stage, rng = rigs.stage(plan, name, quick), plan.random("check", name)
    count, among = len(stage.places), name.startswith("room")
    said: dict[str, list[str]] = {}
    for trial in range(2 if quick else 4 if among else 12):
        places = (rng.integers(count) + np.arange(4) * count // 4) % count
        sound = rigs.walk(plan, rng, stage, places, rng.uniform(10, 30))
        # No sound rig is exact: its microphones' gains, their positions and the air all vary.
        sound = sound * rng.uniform(0.7, 1.4, sound.shape[1])
        drawn = rigs.misdrawn(rng, stage.microphones, 0.005 if among else 0.0003)
        drawn = drawn * rng.uniform(0.985, 1.015)
        for fault in ["none", *FAULTS] if trial == 0 and not among else ["none"]:
            found = rigs.examined(*FAULTS.get(fault, (rigs.unchanged,))[0](rng, sound, drawn))
            cause = found.causes[0].kind if found.causes else "problem" if found.problems else ""
            said.setdefault(fault, []).append(cause or ("fits" if found.fits else "remark"))
    return said


def _checks(arrays: tuple[str, ...], results: list[dict[str, list[str]]]) -> Table:
    rows = []
    for fault in ["none", *FAULTS]:
        said = [each for result in results for each in result.get(fault, [])]
        right = sum(each in FAULTS.get(fault, (None, ()))[1] for each in said)
        quiet = said.count("remark"), said.count("fits")
        rows.append([fault, len(said), right, len(said) - right - sum(quiet), *quiet])
    note = (
        f"Speech from four places, at 10 to 30 dB, in the rooms above ({', '.join(arrays)}). "
        "A flat array that is drawn too large, and a regular tetrahedron in any order, sound like "
        "a right one."
    )
    header = ["Fault", "Trials", "Named", "Another problem", "A remark only", "Said to fit"]
    return Table("Checking a rig", note, header, rows)


def _real(plan: Plan) -> Table:
    rows = []
    for path in sorted(plan.recordings.rglob("manifest.json")) if plan.recordings else []:
        manifest = json.loads(read_text(path))
        files = [open_sound_file(path.parent / each["file"]) for each in manifest["clips"]]
        sound, rate = np.vstack([block for each in files for block in each.blocks]), files[0].rate
        stated, name = np.array(manifest["mics_m"], float), literal(path.resolve().parent.name)
        found = rigs.examined(sound, stated, rate)
        verdict = len(found.problems) or ("fits" if found.fits else "a remark")
        cells = ["-"] * 3
        if len(files) >= 8 and len(stated) >= 6:
            drawn = rigs.misdrawn(plan.random("real", name), stated, _DISTURBANCE, flat=1.0)
            cells = _recovery(*(rigs.calibrated(sound, each, rate)[0] for each in (stated, drawn)))
        rows.append([name, verdict, *cells])
    if plan.delays:
        data = json.loads(read_text(plan.delays))
        stated, speed = np.array(data["mics_m"], float), data.get("sound_speed_mps", 343.0)
        delays = np.array([[0, *each["delays_s"]] for each in data["items"]], float)
        stated, delays = stated[::2], delays[:, ::2]
        arrivals = Arrivals(
            delays, np.full(delays.shape, 2e-6), np.arange(len(delays), dtype=float)
        )
        drawn = rigs.misdrawn(plan.random("real", "delays"), stated, _DISTURBANCE)
        fits = (calibrate(arrivals, MicArray(each, speed), 48_000) for each in (stated, drawn))
        rows.append([literal(plan.delays.name), "-", *_recovery(*fits)])
    note = (
        "Each set's clips end to end. The stated positions are then disturbed by 8 mm in each "
        "coordinate (in its plane, if the array is flat) and calibrated. They are no exact truth, "
        "so the result is also compared with a calibration that starts from them. Of measured "
        "delays, every second microphone is taken."
    )
    header = ["Set", "Problems found", "Disturbed", "Fitted", "Fitted, from the other fit"]
    return Table("Checking and calibrating real arrays", note, header, rows)


def _recovery(plain: Calibration, disturbed: Calibration) -> list[str]:
    pairs = (
        (disturbed.given, plain.given),
        (disturbed.array, plain.given),
        (disturbed.array, plain.array),
    )
    return [median([rigs.shape_error(a.positions, b.positions)], " mm") for a, b in pairs]
