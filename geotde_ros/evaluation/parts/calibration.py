"""What `geotde calibrate` recovers, and what `geotde check` and the node say of a rig."""

from __future__ import annotations

import json
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.linalg import orthogonal_procrustes

from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.calibration.findings import Examination
from geotde_ros.calibration.fitting import Calibration, Talker, calibrate, turned
from geotde_ros.calibration.monitor import MisfitMonitor
from geotde_ros.evaluation import rigs
from geotde_ros.evaluation.rigs import FAULTS, RATE, SECONDS_A_PLACE
from geotde_ros.evaluation.runner import OWN, Plan, run_jobs
from geotde_ros.evaluation.tables import Table, literal, percent
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between
from geotde_ros.io.arrays.text import read_text
from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.localizer import Localizer
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats

_DISTURBANCE = 0.008  # m in each coordinate
_ROOM = "room10"
_SOUND_RIGS = {"compact": 40, "flat": 40, "line": 20, "body": 40, "thin": 20, "room": 10}
_FIRST_FRAMES, _FRAMES = 600, 4000  # of a stream


def tables(plan: Plan) -> list[Table]:
    arrays = plan.arrays("ball6", *([] if plan.quick else ["cube8", "tetra4", "board6"]))
    found = [_calibrations(plan, arrays), _sound_rigs(plan), _faulty_rigs(plan, arrays)]
    found.append(_monitor(plan, arrays))
    return [*found, _real(plan)] if plan.recordings or plan.delays else found


def _calibrations(plan: Plan, arrays: tuple[str, ...]) -> Table:
    rows = []
    for name in arrays if plan.quick or plan.own_array else (*arrays, _ROOM):
        trials = range(1 if plan.quick else 2 if name == _ROOM else 5)
        results = np.transpose(run_jobs(plan, calibrate_rig, [(name, each) for each in trials]))
        cells = [f"{np.median(each):.1f} ({each.max():.1f})" for each in results[:-1]]
        rows.append([name, *cells, f"{results[-1].max():.2f}"])
    note = (
        "Speech from 20 places for 1.25 s each; T60 0.35 s, 25 dB. The drawing is off by 8 mm in "
        "each coordinate (a board's by 4 mm, in its plane), and half the channels are a sample "
        "late. The room array is off by 10 cm, and is heard from 30 places. The median, and the "
        "worst, of five rooms and drawings (room array: two). Positions are root-mean-square "
        "errors after the best shift, turn and scaling. Directions are the localizer's median "
        "errors with no such help, so they include the turn of the drawing, which no sound shows; "
        "that turn alone is given too."
    )
    header = ["Array", "Positions as drawn, mm", "fitted", "stated ±", "A right array moves"]
    header += ["Directions as drawn, °", "fitted", "with two --talker", "The turn alone"]
    header += ["CPU time / duration"]
    return Table("Calibration", note, header, rows)


def calibrate_rig(plan: Plan, name: str, trial: int) -> list[float]:
    rng, among = plan.random("calibrate", name, trial), name == _ROOM
    rig = rigs.plain_rig(rng, 10, 30) if among else rigs.plain_rig(rng, plan.microphones(name), 20)
    sound, true = rigs.walk(rng, rig, plan.speech, 25), rig.microphones
    late = sound if among else rigs.half_late(sound, 1)
    drawn = rigs.misdrawn(rng, true, 0.1 if among else _DISTURBANCE / (1 + ("board" in name)))
    start = time.process_time()
    fit, arrivals = rigs.calibrated(late, drawn - drawn.mean(0))
    cost = (time.process_time() - start) / (len(sound) / RATE)
    # Some turns are a pause; someone who states a place takes care to be heard there.
    pieces = np.bincount((arrivals.times / SECONDS_A_PLACE).astype(int), minlength=len(rig.places))
    stated = [first + pieces[first : first + 3].argmax() for first in (0, 5)]
    talkers = [
        Talker(rig.places[x], (x * SECONDS_A_PLACE, (x + 1) * SECONDS_A_PLACE)) for x in stated
    ]
    arrays = fit.given, fit.array, turned(fit, arrivals, talkers).array
    right = calibrate(arrivals, MicArray(true), RATE) if among else rigs.calibrated(sound, true)[0]
    turn = orthogonal_procrustes(true, drawn)[0]
    return [
        *(rigs.shape_error(each.positions, true) for each in arrays[:2]),
        1000 * np.sqrt((fit.position_errors**2).mean()),
        1000 * np.linalg.norm(right.moves, axis=1).max(),
        *(_direction_error(each, late, rig.places) for each in arrays),
        np.median(angle_between(rig.places @ turn, rig.places)),
        cost,
    ]


def _direction_error(array: MicArray, sound: Floats, places: Floats) -> float:
    """Return the localizer's median error in degrees, on the loudest frame of each place."""
    localizer, errors = Localizer(array, RATE), []
    for turn, place in zip(np.split(sound, len(places)), places, strict=True):
        frames = np.array_split(turn, round(SECONDS_A_PLACE / 0.25))
        found = localizer.locate(max(frames, key=lambda each: each.std())).direction
        errors.append(180.0 if found is None else angle_between(found, place))
    return float(np.median(errors))


def _verdict(found: Examination) -> str:
    if found.problems:
        return found.causes[0].kind if found.causes else "problem"
    return "fits" if found.fits else "remark"


def _sound_rigs(plan: Plan) -> Table:
    counts = {OWN: 40} if plan.own_array else _SOUND_RIGS
    cases = [(kind, x) for kind in counts for x in range(counts[kind] // (20 if plan.quick else 1))]
    verdicts, rows = run_jobs(plan, check_sound_rig, cases), []
    for name in [*counts, "all"]:
        said = [x for x, (kind, _) in zip(verdicts, cases, strict=True) if name in (kind, "all")]
        alarms = percent([each not in ("fits", "remark") for each in said])
        rows.append([name, len(said), said.count("fits"), said.count("remark"), alarms])
    note = (
        "Random arrays of 2 to 32 microphones in random rooms (T60 0.08 to 0.8 s), a quarter over "
        "a table; speech or claps from 3 to 10 places, at 10 to 30 dB. Gains vary by 3 dB, the "
        "speed of sound by 1.5%, and positions by 0.3 mm (room arrays: 5 mm). Two or three "
        "microphones can only earn a remark."
    )
    header = ["Arrays", "Rigs", "Said to fit", "A remark only", "False alarms"]
    return Table("Checking sound rigs", note, header, rows)


def check_sound_rig(plan: Plan, kind: str, trial: int) -> str:
    rng = plan.random("sound rig", kind, trial)
    places = int(rng.choice([3, 4, 4, 6, 10]))
    if kind == OWN:
        rig = rigs.plain_rig(rng, plan.microphones(kind), places)
    else:
        rig = rigs.varied_rig(rng, kind, places)
    sound = rigs.walk(rng, rig, plan.speech if rng.random() < 0.8 else None, rng.uniform(10, 30))
    sound *= rng.uniform(0.7, 1.4, sound.shape[1])
    drawn = rigs.misdrawn(rng, rig.microphones, 0.005 if kind == "room" else 0.0003)
    return _verdict(rigs.examined(sound, drawn * rng.uniform(0.985, 1.015)))


def _faulty_rigs(plan: Plan, arrays: tuple[str, ...]) -> Table:
    cases = [(name, places) for name in arrays for places in ([4] if plan.quick else [4, 10])]
    results, rows = run_jobs(plan, check_faulty_rig, cases), []
    for fault, (cause, _) in FAULTS.items():
        said = Counter(each[fault] for each in results)
        named, *quiet = said[cause], said["remark"], said["fits"]
        rows.append([fault, len(results), named, len(results) - named - sum(quiet), *quiet])
    note = (
        f"Speech from 4 and from 10 places, at 20 dB and T60 0.35 s, on {', '.join(arrays)}. A "
        "board that is drawn too large, and a regular tetrahedron in any order, sound like a right "
        "one; four microphones have only one delay to spare at each place."
    )
    header = ["Fault", "Rigs", "Named", "Another problem", "A remark only", "Said to fit"]
    return Table("Checking faulty rigs", note, header, rows)


def check_faulty_rig(plan: Plan, name: str, places: int) -> dict[str, str]:
    rng = plan.random("faulty rig", name, places)
    rig = rigs.plain_rig(rng, plan.microphones(name), places)
    sound = rigs.walk(rng, rig, plan.speech, 20)
    spoilt = {fault: spoil(rng, sound, rig.microphones) for fault, (_, spoil) in FAULTS.items()}
    return {fault: _verdict(rigs.examined(*each)) for fault, each in spoilt.items()}


def _monitor(plan: Plan, arrays: tuple[str, ...]) -> Table:
    results, rows = run_jobs(plan, monitor_rig, [(name,) for name in arrays]), []
    for name, (*times, first, later) in zip(arrays, results, strict=True):
        warned = ("never" if each is None else f"{each:.0f} s" for each in times)
        rows.append([name, *warned, f"{first:.1%}", f"{later:.1%}"])
    note = (
        "When the node first warns, of a talker who goes round 12 places every 15 s for 400 s. The "
        "faults are those of the table on calibration. The cost is CPU time over that of `push`."
    )
    header = ["Array", "Sound", "Late channels", "Also misplaced", "Cost, first minute", "later"]
    return Table("Noticing a misfit in a stream", note, header, rows)


def monitor_rig(plan: Plan, name: str) -> list[float | None]:
    rng = plan.random("monitor", name)
    rig = rigs.plain_rig(rng, plan.microphones(name), 12)
    sound, true = rigs.walk(rng, rig, plan.speech, 20), rig.microphones
    late, drawn = rigs.half_late(sound, 1), rigs.misdrawn(rng, true, _DISTURBANCE)
    faulty = [_watch(late, each, RATE, until_warned=True)[0] for each in (true, drawn)]
    warned, costs = _watch(sound, true, RATE, until_warned=False)
    return [warned, *faulty, costs[:_FIRST_FRAMES].mean(), costs[_FIRST_FRAMES:].mean()]


def _watch(
    sound: Floats, positions: Floats, rate: int, *, until_warned: bool
) -> tuple[float | None, Floats]:
    """Return when the monitor first warns of a looped sound, and each frame's cost over push's."""
    array, frames = MicArray(positions), np.array_split(sound, max(1, 10 * len(sound) // rate))
    localizer, monitor = Localizer(array, rate), MisfitMonitor(array, rate, Settings())
    start, warned = time.process_time(), None
    results = [(frame, localizer.push(frame)) for frame in frames]
    clock = [time.process_time()]
    for index in range(_FRAMES):
        monitor.update(*results[index % len(frames)])
        clock.append(time.process_time())
        warned = warned or (index / 10 if monitor.problem else None)
        if warned and until_warned:
            break
    return warned, np.diff(clock) / ((clock[0] - start) / len(frames))


def _real(plan: Plan) -> Table:
    paths = sorted(plan.recordings.rglob("manifest.json")) if plan.recordings else []
    rows = run_jobs(plan, try_recordings, [(str(each),) for each in paths])
    rows += run_jobs(plan, try_delays, [(str(plan.delays),)] if plan.delays else [])
    note = (
        "`check` hears each set's clips end to end, and the node hears those in a loop. With six "
        "microphones and eight clips, the stated positions are then disturbed by 8 mm in each "
        "coordinate (a flat array's in its plane) and calibrated: root-mean-square millimetres "
        "from the stated ones, in three trials. Of measured delays, every second microphone and "
        "third direction are taken."
    )
    header = ["Set", "What check finds", "The node warns", "Disturbed", "Fitted"]
    return Table("Checking and calibrating real arrays", note, header, rows)


def try_recordings(plan: Plan, name: str) -> list[str]:
    path = Path(name)
    manifest = json.loads(read_text(path))
    files = [open_sound_file(path.parent / each["file"]) for each in manifest["clips"]]
    sound, rate = np.vstack([block for each in files for block in each.blocks]), files[0].rate
    stated, title = np.array(manifest["mics_m"], float), path.resolve().parent.name
    found, fits = rigs.examined(sound, stated, rate), []
    if len(files) >= 8 and len(stated) >= 6:
        fits = [rigs.calibrated(sound, x, rate)[0] for x in _disturbed(plan, title, stated)]
    texts = [each.split(":")[0].split(" (")[0] for each in found.problems]
    if len(texts) > 1:
        texts[1:] = [f"and {len(texts) - 1} more"]
    verdict = ", ".join(texts) or ("fits" if found.fits else "a remark only")
    warned = _watch(sound, stated, rate, until_warned=True)[0]
    return [literal(title), verdict, "yes" if warned else "no", *_recovery(fits, stated)]


def try_delays(plan: Plan, name: str) -> list[str]:
    data = json.loads(read_text(Path(name)))
    stated, speed = np.array(data["mics_m"], float)[::2], data.get("sound_speed_mps", 343.0)
    delays = np.array([[0, *each["delays_s"]] for each in data["items"]], float)[::3, ::2]
    arrivals = Arrivals(delays, np.full(delays.shape, 2e-6), np.arange(len(delays), dtype=float))
    drawings = _disturbed(plan, "delays", stated)
    fits = [calibrate(arrivals, MicArray(each, speed), 48_000) for each in drawings]
    return [literal(Path(name).name), "-", "-", *_recovery(fits, stated)]


def _disturbed(plan: Plan, title: str, stated: Floats) -> list[Floats]:
    return [rigs.misdrawn(plan.random("real", title, x), stated, _DISTURBANCE) for x in range(3)]


def _recovery(fits: list[Calibration], stated: Floats) -> list[str]:
    columns = [each.given for each in fits], [each.array for each in fits]
    errors = ([rigs.shape_error(each.positions, stated) for each in x] for x in columns)
    return [", ".join(f"{each:.1f}" for each in column) or "-" for column in errors]
