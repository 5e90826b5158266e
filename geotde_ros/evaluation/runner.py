"""Runs seeded jobs on all cores, and keeps each result so that an interrupted run resumes."""

from __future__ import annotations

import hashlib
import json
import multiprocessing
import os
import signal
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from geotde_ros.io.output import replacing
from geotde_ros.simulation.arrays import ARRAYS
from geotde_ros.simulation.sounds import Speech
from geotde_ros.support.progress import progress_bar
from geotde_ros.support.types import Floats

OWN = "own array"
_PACKAGE = Path(__file__).parents[1]
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Plan:
    """What every job of a run shares."""

    speech_folder: Path
    output: Path
    seed: int = 0
    quick: bool = False
    workers: int = 1
    own_array: tuple[tuple[float, ...], ...] = ()
    methods: tuple[str, ...] = ()
    recordings: Path | None = None
    delays: Path | None = None

    @property
    def speech(self) -> Speech:
        return _speech(self.speech_folder)

    @property
    def responses(self) -> Path:
        return self.output / "responses"

    def microphones(self, name: str) -> Floats:
        return np.array(self.own_array) if name == OWN else ARRAYS[name]

    def arrays(self, *usual: str) -> tuple[str, ...]:
        return (OWN,) if self.own_array else usual

    def random(self, *labels: object) -> np.random.Generator:
        """Return the generator of one trial, whichever process runs it and in whatever order."""
        return np.random.default_rng([self.seed, zlib.crc32(repr(labels).encode())])


@cache
def _speech(folder: Path) -> Speech:
    return Speech(folder)


def run_jobs(
    plan: Plan, job: Callable[..., Any], cases: Sequence[tuple[Any, ...]], *, alone: bool = False
) -> list[Any]:
    """Return `job(plan, *case)` for each case. Timed jobs run `alone`, each in a new process."""
    folder = plan.output / "trials" / _fingerprint(plan, job)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [
        folder / f"{hashlib.sha256(repr(case).encode()).hexdigest()[:20]}.json" for case in cases
    ]
    due = [(path, case) for path, case in zip(paths, cases, strict=True) if not path.exists()]
    progress = progress_bar(job.__name__.strip("_").replace("_", " "), len(due))
    for batch in [[each] for each in due] if alone else filter(None, [due]):
        with _pool(min(plan.workers, len(batch))) as pool:
            futures = [pool.submit(_run_and_keep, path, job, plan, case) for path, case in batch]
            for future in as_completed(futures):
                future.result()
                progress.update()
    progress.close()
    return [json.loads(path.read_text()) for path in paths]


def _run_and_keep(path: Path, job: Callable[..., Any], plan: Plan, case: tuple[Any, ...]) -> None:
    result = json.dumps(job(plan, *case), default=lambda value: value.tolist())
    with replacing(path) as draft:
        draft.write_text(result)


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    before = dict(os.environ)
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
    context, deaf = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(workers, context, signal.signal, deaf)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        os.environ.clear()
        os.environ.update(before)


def _fingerprint(plan: Plan, job: Callable[..., Any]) -> str:
    """Results of other code, speech, seeds or arrays must never be taken for these."""
    speech = [(path.name, path.stat().st_size) for path in plan.speech.paths]
    digest = hashlib.sha256(repr((speech, plan.seed, plan.own_array, job.__module__)).encode())
    for path in sorted(p for p in _PACKAGE.rglob("*") if p.suffix in (".py", ".json")):
        digest.update(path.read_bytes())
    return f"{job.__name__.strip('_')}-{digest.hexdigest()[:12]}"
