"""Puts into words what looks wrong with a recording, each with its cure."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from geotde_ros.calibration.order import OrderTest, arrivals
from geotde_ros.calibration.survey import Survey
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.region import Region
from geotde_ros.geometry.shape import line_axis
from geotde_ros.io.audio.recordings import RecordedFrame
from geotde_ros.settings import Settings
from geotde_ros.spectra import polarity
from geotde_ros.spectra.stft import Stft
from geotde_ros.support.progress import progress_bar

_OFTEN = 0.1  # of the frames
_ALTERNATIVES = 3
_FITS = (
    "the channels fit the geometry; so would a turned or mirrored numbering of a symmetric array, "
    "which only a talker at a known place can show"
)
_NOTHING_FITS = (
    "the delays do not fit the geometry in any channel order: check the positions and their unit"
)


def findings(
    array: MicArray,
    settings: Settings,
    frames: Iterable[RecordedFrame],
    names: Sequence[str],
    channels: Sequence[int],
) -> tuple[list[str], list[str]]:
    """Return the problems, and remarks on what was and was not examined."""
    survey, remarks = _survey(array, settings, frames)
    if (survey.flat == survey.frames).all():
        return ["the recording is silent: unmute the device, or pick another"], remarks
    problems = list(_signal_problems(survey, names))
    lags, tables = survey.correlations()
    if not len(tables):
        return problems, [*remarks, "no clear sound to judge the wiring by: record someone talking"]

    signs = polarity.signs(polarity.votes(tables).sum(1), len(array))
    for index in np.flatnonzero(signs < 0).tolist():
        problems.append(f"{names[index]} is inverted against the others: swap its two wires")
    first, second = survey.stft.first, survey.stft.second
    tables = tables * (signs[first] * signs[second])[:, None]

    sound = survey.faulty <= _OFTEN * survey.frames
    if survey.duplicates() or (line_axis(array.positions[sound]) is not None):
        return problems, [
            *remarks,
            "mend that first; the channel order cannot be judged until then",
        ]
    working = MicArray(array.positions[sound], array.speed_of_sound)
    heard = arrivals(lags, tables[:, sound[first] & sound[second]], len(working), array.aperture)
    if not len(heard):
        return problems, [*remarks, "too much echo to judge the channel order: clap nearer by"]
    stft = Stft(working, survey.stft.rate, settings)
    verdict = OrderTest(stft, Region(working, Settings()), heard).verdict()
    if verdict.fits:
        remarks.append(_FITS)
    elif not len(verdict.better):
        problems.append(_NOTHING_FITS)
    else:
        orders = np.tile(channels, (len(verdict.better), 1))
        orders[:, sound] = orders[0, sound][verdict.better]
        problems.append(_order_problem([" ".join(map(str, each)) for each in orders]))
    return problems, remarks


def _survey(
    array: MicArray, settings: Settings, frames: Iterable[RecordedFrame]
) -> tuple[Survey, list[str]]:
    survey, progress, cut = None, progress_bar("checking"), ""
    for recorded in frames:
        survey = survey or Survey(Stft(array, recorded.rate, settings))
        if recorded.rate != survey.stft.rate:
            cut = ", up to where the rate changes"
            break
        survey.add(recorded.frame.samples)
        progress.update(min(recorded.done, 1) - progress.n)
    progress.close()
    if survey is None:
        raise ValueError("the recording is too short: it holds no whole frame")
    seconds = survey.frames * settings.frame_duration
    return survey, [f"examined {seconds:.1f} s at {survey.stft.rate:g} Hz{cut}"]


def _signal_problems(survey: Survey, names: Sequence[str]) -> Iterator[str]:
    if survey.not_finite:
        yield f"{survey.not_finite} frames hold NaN or infinity: check the sample format"
    for index, name in enumerate(names):
        if (share := survey.faulty[index] / survey.frames) > _OFTEN:
            state = (
                "dead" if 2 * survey.flat[index] >= survey.faulty[index] else "dead but for hiss"
            )
            yield f"{name} is {state} in {share:.0%} of the frames: check its wiring"
        if survey.clipped[index] > 0.01 * survey.frames:
            yield f"{name} is clipped in {survey.clipped[index]} frames: lower the gain"
    for first, second in survey.duplicates():
        yield f"{names[second]} is a duplicate of {names[first]}: check the driver's channel map"


def _order_problem(orders: list[str]) -> str:
    text = "the channel order does not fit the geometry; "
    if len(orders) == 1:
        return text + f"the likely right order is --channels {orders[0]}"
    return text + (
        f"the smallest change that fits is --channels {orders[0]}, but others fit as well "
        f"({'; '.join(orders[1 : 1 + _ALTERNATIVES])}): try a talker at a known place"
    )
