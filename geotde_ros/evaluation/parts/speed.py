"""CPU time, set-up time and memory, each measured in a process of its own on an idle machine."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from geotde_ros.evaluation.contenders import library_method
from geotde_ros.evaluation.parts.stream import stream_scene
from geotde_ros.evaluation.parts.talkers import talkers_scene
from geotde_ros.evaluation.runner import Plan, run_jobs
from geotde_ros.evaluation.tables import Table
from geotde_ros.geometry.array import MicArray
from geotde_ros.localizer import Localizer
from geotde_ros.simulation.scenes import LEAD_IN, Scene, slot_length
from geotde_ros.support.types import Floats

_LARGER = (
    ("ball16", 48_000),
    ("ball32", 16_000),
    ("body8", 16_000),
    ("room8", 16_000),
    ("room8", 48_000),
)


def _frames(scene: Scene) -> Floats:
    return scene.audio.astype(float).reshape(-1, slot_length(scene.rate), len(scene.microphones))


def _milliseconds(action: Callable[[Floats], object], frames: Iterable[Floats]) -> float:
    start = time.process_time()
    count = len([action(frame) for frame in frames])
    return 1000 * (time.process_time() - start) / count


def _simulate_scenes(plan: Plan, array: str, rate: int, index: int) -> None:
    stream_scene(plan, array, rate, index)


def time_streams(plan: Plan, array: str, rate: int, scenes: int) -> list[float]:
    """Return ms a frame, seconds of set-up and the process's peak MB."""
    times, setups = [], []
    for index in range(scenes):
        scene = stream_scene(plan, array, rate, index)
        start = time.process_time()
        localizer = Localizer(MicArray(scene.microphones), rate)
        setups.append(time.process_time() - start)
        times.append(_milliseconds(localizer.push, _frames(scene)))
        del localizer, scene
    status = Path("/proc/self/status")
    peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else "nan"
    return [float(np.mean(times)), max(setups), float(peak) / 1024]


def time_against_music(plan: Plan, array: str, scenes: int) -> list[float]:
    rows = []
    for index in range(scenes):
        scene = stream_scene(plan, array, 16_000, index)
        microphones, frames = MicArray(scene.microphones), _frames(scene)[LEAD_IN::2]
        ours, music = (
            Localizer(microphones, 16_000),
            library_method("NormMUSIC", microphones, 16_000, 256, (100, 2000)),
        )
        rows.append([_milliseconds(ours.locate, frames), _milliseconds(music, frames)])
    return list(np.mean(rows, 0))


def time_two_sources(plan: Plan, array: str, scenes: int) -> list[float]:
    rows = []
    for index in range(scenes):
        scene = talkers_scene(plan, array, 2, index)
        localizers = [Localizer(MicArray(scene.microphones), 16_000, max_sources=n) for n in (1, 2)]
        rows.append([_milliseconds(each.push, _frames(scene)) for each in localizers])
    return list(np.mean(rows, 0))


def tables(plan: Plan) -> list[Table]:
    count = 1 if plan.quick else 4
    arrays = plan.arrays("tetra4", *([] if plan.quick else ["cube8", "ball16"]))
    streams = [(name, 16_000) for name in arrays] + list(_LARGER if len(arrays) > 1 else [])
    # Simulating takes more memory than localizing, so it must not happen in a measured process.
    run_jobs(plan, _simulate_scenes, [(*each, index) for each in streams for index in range(count)])
    costs = run_jobs(plan, time_streams, [(*each, count) for each in streams], alone=True)
    races = run_jobs(plan, time_against_music, [(name, count) for name in arrays], alone=True)
    pairs = run_jobs(plan, time_two_sources, [(name, count) for name in arrays[:2]], alone=True)
    return [
        Table(
            "Cost of a stream",
            "One thread, on the scenes with one talker. Memory is the peak of the whole process, "
            "with Python, SciPy and the scene.",
            ["Array", "kHz", "ms a frame", "CPU s per s", "Set-up, s", "Memory, MB"],
            [
                [name, rate // 1000, f"{ms:.2f}", f"{ms / 100:.3f}", f"{setup:.2f}", f"{peak:.0f}"]
                for (name, rate), (ms, setup, peak) in zip(streams, costs, strict=True)
            ],
        ),
        Table(
            "Against NormMUSIC",
            "ms a frame, in one run on the same frames; 2,000 directions, 100–2,000 Hz, "
            "and 16 ms windows like ours.",
            ["Array", "`locate`", "NormMUSIC", "Ratio"],
            [_ratio_row(name, *each) for name, each in zip(arrays, races, strict=True)],
        ),
        Table(
            "Cost of a second source",
            "ms a frame on the scenes with two talkers.",
            ["Array", "`max_sources=1`", "`max_sources=2`", "Ratio"],
            [_ratio_row(name, *each) for name, each in zip(arrays[:2], pairs, strict=True)],
        ),
    ]


def _ratio_row(name: str, first: float, second: float) -> list[object]:
    return [name, f"{first:.2f}", f"{second:.2f}", f"{second / first:.1f}"]
