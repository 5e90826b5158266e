"""Puts each cause of a misfit into words, with its cure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geotde_ros.calibration.causes import Cause
from geotde_ros.calibration.channels import ChannelFault
from geotde_ros.calibration.groups import split_at_gap
from geotde_ros.calibration.order import likeliest_first
from geotde_ros.calibration.rig import Rig
from geotde_ros.geometry.array import MicArray
from geotde_ros.support import limits
from geotde_ros.support.types import Floats, Indices, Mask

_ALTERNATIVES = 3
_RATES = 8000, 11_025, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 88_200, 96_000, 192_000
_SLIPS = {
    0.001: "are the positions in millimetres?",
    0.01: "are the positions in centimetres?",
    0.0254: "are the positions in inches?",
    0.1: "is the decimal point one place off, or were millimetres taken for centimetres?",
    0.3048: "are the positions in feet?",
    0.5: "was a diameter taken for the radius?",
    2.0: "was a radius taken for the diameter?",
    2.54: "were inches taken for centimetres?",
    10.0: "is the decimal point one place off, or were centimetres taken for millimetres?",
}
CALIBRATE = "record a talker at 15 or more places and run `geotde calibrate`"


@dataclass(frozen=True)
class Wiring:
    """Which of a recording's `count` channels is whose."""

    names: Sequence[str]
    channels: Sequence[int]
    count: int
    rate: float


def channel_problem(name: str, fault: ChannelFault, wiring: Wiring) -> str:
    if fault.kind == "copy":
        twin = wiring.names[wiring.channels.index(fault.origins[0])]
        return f"{name} is a duplicate of {twin}: check the driver's channel map"
    if fault.kind == "mix":
        return f"{name} is a mix of channels {listed(fault.origins)}: choose a raw microphone's"
    state = "dead" if fault.kind == "dead" else "dead but for hiss"
    return f"{name} is {state} in {fault.share:.0%} of the frames: check its wiring"


def order_advice(orders: Indices, wiring: Wiring) -> str:
    """`orders` fit equally well, and give a channel of the recording for each microphone."""
    first, *rest = map(listed, likeliest_first(orders, np.array(wiring.channels), wiring.count))
    if not rest:
        return f"the likely right order is --channels {first}"
    return (
        f"the smallest change that fits is --channels {first}, but others fit as well "
        f"({'; '.join(rest[:_ALTERNATIVES])}): `geotde calibrate --talker` tells them apart"
    )


def cause_problem(cause: Cause, array: MicArray, used: Mask, wiring: Wiring) -> str:
    """`array` holds the microphones that are `used`."""
    drawn, channels = Rig.drawn(array), np.array(wiring.channels)[used]
    if cause.kind == "order":
        orders = np.tile(wiring.channels, (len(cause.orders), 1))
        orders[:, used] = channels[cause.orders]
        return "the channel order does not fit the geometry; " + order_advice(orders, wiring)
    if cause.kind == "scale":
        return scale_problem(cause.rig.stretch, wiring.rate)
    late = (cause.rig.offsets - drawn.offsets) / array.speed_of_sound
    if cause.kind == "drift":
        drifts = cause.rig.drifts / array.speed_of_sound
        group, step = split_at_gap(drifts)
        offset = late[group].mean() - late[~group].mean()
        if group[0]:  # name the device that does not hold the first microphone
            group, offset = ~group, -offset
        return (
            f"channels {listed(channels[group])} are on another clock than the rest: they drift by "
            f"{1e6 * step:.0f} ppm, from an offset of {1000 * offset:.1f} ms. "
            "No calibration lasts then: "
            "record all microphones with one device, or synchronize the devices' clocks"
        )
    if cause.kind == "delays":
        doubt = "; these places leave it unsure which channels, and by how much" * cause.doubtful
        if np.ptp(late) > min(
            0.002 + array.aperture / array.speed_of_sound, limits.MAX_CHANNEL_DELAY
        ):
            cure = "they are not synchronous, as if from two devices: record them with one"
        else:
            cure = f"{CALIBRATE}, which writes channel_delays{doubt}"
        return f"{_lateness(late, channels, wiring.rate)}: {cure}"
    moves = 1000 * np.linalg.norm(cause.rig.positions - drawn.positions, axis=1)
    worst = np.array(wiring.names)[used][moves.argmax()]
    text = (
        f"the positions seem off, by about {np.sqrt((moves**2).mean()):.0f} mm and most for {worst}"
    )
    if cause.kind == "both":
        text += ", and some channels seem late"
    elif cause.doubtful:
        text += ", though with so few places the cause is not sure"
    return f"{text}: {CALIBRATE}"


def scale_problem(factor: float, rate: float) -> str:
    smaller = factor < 1
    text = (
        f"the delays do not fit the geometry: they are {'far too small, ' * (factor < 0.2)}"
        f"about {factor:.3g} times what it gives. The array may be that much "
        f"{'smaller' if smaller else 'larger'} than stated: "
        "check the scale and unit of its positions"
    )
    slip = min(_SLIPS, key=lambda each: abs(np.log(each / factor)))
    if abs(np.log(slip / factor)) < (0.4 if slip < 0.2 else 0.15):
        text += f" ({_SLIPS[slip]})"
    true_rate = min(_RATES, key=lambda each: abs(np.log(each / rate / factor)))
    if true_rate != rate and abs(np.log(true_rate / rate / factor)) < 0.15:
        sound = "fast and high" if smaller else "slow and deep"
        text += (
            f". Or the sample rate is really {true_rate} Hz and not {rate:g}: the recording then "
            f"sounds too {sound}"
        )
    if 1 < factor < 1.5:
        text += ". If the microphones sit on a solid body, that lengthens the delays too"
    return text + (". Under water, set speed_of_sound" if 0.2 < factor < 0.27 else "")


def listed(numbers: Sequence[int] | Indices) -> str:
    return " ".join(map(str, numbers))


def _lateness(late: Floats, channels: Indices, rate: float) -> str:
    upper, step = split_at_gap(late)
    if max(np.ptp(late[upper]), np.ptp(late[~upper])) > step / 2:
        samples = ", ".join(f"{each:.1f}" for each in rate * (late - late.min()))
        return f"channels {listed(channels)} are late by about {samples} samples"
    subject = "channels {} are" if upper.sum() > 1 else "channel {} is"
    digits = int(rate * step < 100)
    samples = f"{rate * step:.{digits}f} samples ({1000 * step:.{3 * digits}f} ms)"
    return f"{subject.format(listed(channels[upper]))} late by about {samples}"
