"""Reads a recording with all its channels for `check` and `calibrate`, and examines it."""

from __future__ import annotations

import argparse
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from geotde_ros.calibration.findings import Examination, channel_advice
from geotde_ros.calibration.misreading import better_readings
from geotde_ros.calibration.survey import Survey
from geotde_ros.calibration.wording import Wiring
from geotde_ros.cli.inputs import Inputs
from geotde_ros.io.arrays.files import SUFFIXES
from geotde_ros.io.arrays.presets import preset_file
from geotde_ros.io.audio.mono import MonoTest, mono_fault
from geotde_ros.io.audio.pcm import SampleFormat
from geotde_ros.io.audio.recordings import RecordedFrame
from geotde_ros.io.audio.stream import clipped_channels
from geotde_ros.settings import Settings
from geotde_ros.support.progress import progress_bar
from geotde_ros.support.types import Floats

_FORMATS = "S16LE", "S16BE", "S24LE", "S24_32LE", "S32LE", "S32BE", "F32LE"
_MONO_FRAMES = 200  # that are tested
_MOST_TRIED = 100_000  # samples of all channels, in other formats


@dataclass
class Surveyed:
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    examination: Examination | None = None
    """None if the samples are not even those of the microphones."""


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="An array (a preset or a file), and a sound file, one for each microphone, or a bag.",
    )
    parser.add_argument(
        "--recording", type=Path, help="A sound file or a bag, with a talker in it."
    )


def sort_files(arguments: argparse.Namespace) -> None:
    """Tell the array among `files` from the recording."""
    recordings = []
    for path in arguments.files:
        listing = path.suffix.lower() in SUFFIXES and path.name != "metadata.yaml"
        role = "array" if listing or preset_file(path) else "recording"
        if getattr(arguments, role):
            raise ValueError(f"{path} would be a second {role}; use --array and --recording")
        if role == "array":
            arguments.array = str(path)
        else:
            recordings.append(path)
    if recordings and not (arguments.array or recordings[0].suffix or recordings[0].exists()):
        arguments.array = str(recordings.pop(0))  # a misspelt preset is refused with the list
    arguments.recording = arguments.recording or recordings


def survey_recording(
    inputs: Inputs, arguments: argparse.Namespace, *, reorder: bool = False
) -> Surveyed:
    """`inputs` gives all channels. With `reorder`, a wrong order is put right, not reported."""
    chosen = bool(arguments.channels or inputs.layout.channels or inputs.layout.channel_count)
    settings, channels = Settings(**inputs.settings), inputs.channels
    survey, loudest, mono, cut = _read(inputs)
    remarks = [f"examined {survey.seconds:.1f} s at {survey.rate:g} Hz{cut}"]
    names = [inputs.describe(index) for index in range(len(channels))]
    if not np.ptp(loudest, axis=0).any():
        return Surveyed(["the recording is silent: unmute the device, or pick another"], remarks)
    misread = mono_fault(survey.channels) if mono else _misreading(loudest)
    count = f"the recording has {survey.channels} channels"
    if survey.channels <= max(channels):
        text = (
            f"too few channels: {count}, and the {len(channels)} microphones need "
            f"{max(channels) + 1}: record with the device's whole channel count"
        )
        return Surveyed([text, *filter(None, [misread])], remarks)
    if survey.channels > len(channels) and not chosen and not misread:
        wiring = Wiring(names, channels, survey.channels, survey.rate)
        advice = channel_advice(survey, inputs.array, settings, wiring, stated=False)
        advice = advice or "say which is whose, from 0, with --channels or in the array file"
        return Surveyed([f"{count} for {len(channels)} microphones: {advice}"], remarks)
    found = Examination(survey, inputs.array, settings, names, channels)
    if reorder and found.used.all() and [each.kind for each in found.causes] == ["order"]:
        inputs = replace(inputs, channels=[channels[each] for each in found.causes[0].orders[0]])
        names = [inputs.describe(index) for index in range(len(channels))]
        found = Examination(survey, inputs.array, settings, names, inputs.channels)
    if misread and not found.fits:
        return Surveyed([misread], remarks)
    return Surveyed(found.problems, remarks + found.remarks, found)


def _read(inputs: Inputs) -> tuple[Survey, Floats, bool, str]:
    """Return the survey, its loudest second, whether it is one channel, and where it stopped."""
    survey, mono, progress, cut = None, None, progress_bar("reading"), ""
    recent: deque[tuple[float, Floats]] = deque()
    loudest, most, is_mono = [], -1.0, False
    for recorded in _until_interrupted(inputs):
        samples = recorded.frame.samples
        survey = survey or Survey(recorded.rate, samples.shape[1])
        mono = mono or MonoTest(samples.shape[1])
        if (recorded.rate, samples.shape[1]) != (survey.rate, survey.channels):
            cut = ", up to where the format changes"
            break
        skipped = (recorded.frame.skipped or 0) if survey.frames else 0
        survey.add(samples, skipped, clipped_channels(samples))
        recent.append((float(np.nan_to_num(samples).clip(-1, 1).std(0).sum()), samples))
        if len(recent) * len(samples) > max(
            min(survey.rate, _MOST_TRIED / survey.channels), len(samples)
        ):
            recent.popleft()
        if (level := sum(each[0] for each in recent)) > most:
            loudest, most = [each[1] for each in recent], level
        if survey.frames <= _MONO_FRAMES:
            mono.add(samples)
            is_mono = mono.is_mono(suspected=False)
        progress.update(min(recorded.done, 1) - progress.n)
    progress.close()
    if survey is None:
        raise ValueError("the recording is too short: it holds no whole frame")
    return survey, np.vstack(loudest), is_mono, cut


def _until_interrupted(inputs: Inputs) -> Iterator[RecordedFrame]:
    """Ctrl-C ends a live recording, and not the command."""
    with suppress(*[KeyboardInterrupt] * inputs.live):
        yield from inputs.frames


def _misreading(samples: Floats) -> str:
    readings: dict[str, Floats] = {}
    for own, data in _encodings(samples).items():
        for name in set(_FORMATS) - {own}:
            other = SampleFormat.parse(name)
            # The frame need not begin where a sample of the true format does.
            for skip in range(other.width if other.width == 3 or own == "S24LE" else 1):
                whole = (len(data) - skip) // other.width * other.width
                readings[f"{name} {skip} {own}"] = other.decode(data[skip : skip + whole])
    formats, count = better_readings(samples, readings)
    cures = []
    if formats:
        name = formats[0].split()[0]
        bits = 8 * SampleFormat.parse(name).width
        cures.append(f"the sample format is wrong: the samples are {bits}-bit, {name}")
    if count:
        cures.append(
            f"the channel count is wrong: the audio has {count} channels, not {samples.shape[1]}"
        )
    cure = ". Record again with that stated, or give a bag's --sample-format or --channel-count"
    return "; or ".join(cures) + cure if cures else ""


def _encodings(samples: Floats) -> dict[str, bytes]:
    """Return the bytes that the samples may have been read from, by format."""
    flat = samples.ravel()
    found: dict[str, bytes] = {}
    with np.errstate(invalid="ignore", over="ignore"):
        words = np.nan_to_num(flat * 2.0**31).clip(-(2**31), 2**31 - 1).astype("<i4")
        floats = flat.astype("<f4")
    if (words == flat * 2.0**31).all():
        octets = words.view(np.uint8).reshape(-1, 4)
        for name, unused in (("S16LE", 2), ("S24LE", 1), ("S32LE", 0)):
            if not found and not octets[:, :unused].any():
                found[name] = octets[:, unused:].tobytes()
    if not found and np.array_equal(floats, flat, equal_nan=True):
        found["F32LE"] = floats.tobytes()
    return found
