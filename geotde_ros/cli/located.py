"""Runs the localizer over the inputs, frame by frame."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace

from geotde_ros.cli.inputs import Inputs
from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.io.records import moved_estimate
from geotde_ros.localizer import Localizer
from geotde_ros.support.progress import progress_bar
from geotde_ros.support.types import Floats


@dataclass(frozen=True)
class LocatedFrame:
    samples: Floats
    """(samples, M)"""
    rate: int
    skipped: int | None
    """Samples passed over since the last frame; None if it follows on."""
    start: float
    """Seconds from the first sample of the recording."""
    stamp: float | None
    """Seconds at its centre on a bag's or the system's clock; None for files and pipes."""
    array: MicArray
    pose: Floats | None
    """As `Localizer.push` takes it."""
    restarted: bool
    """Whether a new localizer begins here: at first, and where the rate or the shape changes."""
    estimates: list[Estimate]
    """As `Localizer.push` gave them."""
    results: list[Estimate]
    """The same in the array frame, with `time` counted from the recording's first sample."""


def located_frames(
    inputs: Inputs, label: str = "locating", *, tail: bool = False
) -> Iterator[LocatedFrame]:
    """With `tail`, the samples after the last whole frame come too, with no estimates."""
    localizer, built_for, offset, end = None, None, 0.0, 0.0
    with nullcontext() if inputs.live else progress_bar(label) as progress:
        for recorded in inputs.audio if tail else inputs.frames:
            frame, rate, motion = recorded.frame, recorded.rate, inputs.motion
            placement = motion.place(frame.stamp) if motion else None
            array = motion.array if motion else inputs.array
            restarted = built_for != (array, rate)
            if localizer is None or restarted:
                built_for, offset = (array, rate), end
                localizer = Localizer(array, rate, **inputs.settings)
            if frame.skipped is not None:
                localizer.skip(frame.skipped)
            start = end + (frame.skipped or 0) / rate
            end = start + len(frame.samples) / rate
            pose = placement.tracking_pose if placement else None
            estimates, results = localizer.push(frame.samples, pose=pose), []
            for estimate in estimates:
                for index in estimate.faulty_microphones:
                    text = f"{inputs.describe(index)} is dead or only hisses, and is left out"
                    warnings.warn(text, stacklevel=1)
                here = moved_estimate(estimate, placement.in_array_frame) if placement else estimate
                results.append(replace(here, time=offset + estimate.time))
            stamp = None if recorded.stamp is None else recorded.stamp / 1e9
            yield LocatedFrame(
                frame.samples,
                rate,
                frame.skipped,
                start,
                stamp,
                array,
                pose,
                restarted,
                estimates,
                results,
            )
            if progress is not None:
                progress.update(min(recorded.done, 1) - progress.n)
