"""Reproduce the paper's tables, and run the other benchmarks."""

from __future__ import annotations

import argparse
import importlib
import os
import platform
from pathlib import Path

import numpy as np

from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.output import replacing
from geotde_ros.support.extras import require

PARTS = (
    "paper",
    "changes",
    "stream",
    "boards",
    "classes",
    "sounds",
    "talkers",
    "motion",
    "position",
    "recordings",
    "separation",
    "calibration",
    "speed",
    "node",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--speech", type=Path, required=True, help="A folder of WAV or FLAC files, a talker each.")
    add("-o", "--output", type=Path, default=Path("evaluation"), help="A run resumes from here.")
    add("--quick", action="store_true", help="Few trials: under two minutes.")
    add("--parts", nargs="+", choices=PARTS, default=PARTS[:-1], help="By default all but node.")
    add(
        "--methods",
        nargs="+",
        default=(),
        metavar="NAME",
        help="For the part paper; by default all.",
    )
    add("--array", type=Path, help="Your own array, in place of the built-in ones.")
    add("--recordings", type=Path, help="A folder of recordings, with manifest.json files.")
    add("--delays", type=Path, help="A JSON file of measured delays.")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=_cores(), help="Processes; by default one a core.")


def run(arguments: argparse.Namespace) -> int:
    # Imported here, since they would slow the start of every other command.
    from geotde_ros.evaluation.contenders import ALL_METHODS
    from geotde_ros.evaluation.runner import Plan
    from geotde_ros.evaluation.tables import literal

    for library in ("pyroomacoustics", "matplotlib"):
        require(library, "geotde evaluate")
    if unknown := set(arguments.methods) - set(ALL_METHODS):
        raise ValueError(f"unknown method {min(unknown)!r}; there are {', '.join(ALL_METHODS)}")
    if arguments.jobs < 1 or arguments.seed < 0:
        raise ValueError("--jobs must be 1 or more, and --seed 0 or more")
    for path in filter(None, [arguments.recordings, arguments.delays]):
        if not path.exists():
            raise ValueError(f"{path} does not exist")
    own = read_layout(arguments.array).array().positions.tolist() if arguments.array else []
    plan = Plan(
        arguments.speech,
        arguments.output,
        arguments.seed,
        arguments.quick,
        arguments.jobs,
        tuple(map(tuple, own)),
        tuple(arguments.methods),
        arguments.recordings,
        arguments.delays,
    )
    sections = [
        f"# Results\n\nSeed {plan.seed}; {len(plan.speech.paths)} files of speech; "
        f"{literal(_processor())}, {_cores()} cores; Python {platform.python_version()}, "
        f"NumPy {np.__version__}.{' Quick mode: too few trials to compare.' * plan.quick}\n"
    ]
    print(sections[0])
    for part in (each for each in PARTS if each in arguments.parts):
        for table in importlib.import_module(f"geotde_ros.evaluation.parts.{part}").tables(plan):
            sections.append(table.markdown())
            print(sections[-1], flush=True)
    plan.output.mkdir(parents=True, exist_ok=True)
    with replacing(plan.output / "results.md") as draft:
        draft.write_text("\n".join(sections), encoding="utf-8")
    print(f"Written to {plan.output}")
    return 0


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()
