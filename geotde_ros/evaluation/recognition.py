"""Word errors of a real recogniser, PocketSphinx, on the sentences that Debian ships with it."""

from __future__ import annotations

import importlib.util
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from geotde_ros.io.track_files import pcm16
from geotde_ros.simulation.sounds import Speech
from geotde_ros.support.extras import require
from geotde_ros.support.types import Floats

RATE = 16_000
SENTENCES = Path("/usr/share/pocketsphinx/test/data/librivox")
NEEDS = "`pip install pocketsphinx` and `apt install pocketsphinx-testdata`"


def available() -> bool:
    return SENTENCES.is_dir() and importlib.util.find_spec("pocketsphinx") is not None


@cache
def sentences() -> list[tuple[Floats, list[str]]]:
    """Return each sentence's samples and its words."""
    lines = re.findall(r"<s>(.*)</s> \((.*)\)", (SENTENCES / "transcription").read_text("utf-8"))
    words, files = {name: text.split() for text, name in lines}, Speech(SENTENCES)
    return [(files.utterance(i, RATE), words[path.stem]) for i, path in enumerate(files.paths)]


def speech() -> Floats:
    """Return all the sentences, one after another."""
    return np.concatenate([samples for samples, _ in sentences()])


def count_errors(signal: Floats) -> int:
    """Return the word errors in a `signal` that is aligned with `speech()`."""
    errors = start = 0
    for samples, words in sentences():
        errors += word_errors(recognise(signal[start : start + len(samples)]), words)
        start += len(samples)
    return errors


def recognise(samples: Floats) -> list[str]:
    if not samples.any():
        return []
    decoder = _decoder()
    decoder.reinit_feat()  # or its estimate of the noise would carry over from the last sentence
    decoder.start_utt()
    decoder.process_raw(pcm16(0.5 * samples / np.abs(samples).max()).tobytes(), full_utt=True)
    decoder.end_utt()
    return list(decoder.hyp().hypstr.split()) if decoder.hyp() else []


def word_errors(heard: list[str], said: list[str]) -> int:
    """Return the fewest substitutions, insertions and deletions between the two."""
    row = list(range(len(said) + 1))
    for count, word in enumerate(heard, 1):
        above, row = row, [count]
        for index, wanted in enumerate(said):
            row.append(min(above[index] + (word != wanted), above[index + 1] + 1, row[-1] + 1))
    return row[-1]


@cache
def _decoder() -> Any:
    # One pass with a bounded beam: the default search is several times slower on noisy speech.
    sphinx = require("pocketsphinx", "counting word errors")
    beam = {"maxhmmpf": 1500, "maxwpf": 10, "topn": 2, "pl_window": 8}
    return sphinx.Decoder(samprate=RATE, loglevel="FATAL", fwdflat=False, **beam)
