"""Examines a recording of a rig, from its channels to its delays, and says what looks wrong."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geotde_ros.calibration import wording
from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.calibration.causes import Cause, Diagnosis, fitting_orders
from geotde_ros.calibration.channels import channel_faults
from geotde_ros.calibration.measurement import Measurement, some_microphones
from geotde_ros.calibration.places import merged_places
from geotde_ros.calibration.rig import Rig
from geotde_ros.calibration.sources import SourceModel
from geotde_ros.calibration.survey import Survey
from geotde_ros.geometry.array import MicArray
from geotde_ros.settings import Settings

_FITS = (
    "the channels fit the geometry; so would a turned or mirrored numbering of a symmetric array, "
    "which only a talker at a known place can show"
)
_FEWEST_PIECES = 2  # one may be a click of the wiring, or two sounds at once
_OVERHEAD = 0.6  # of the usual delays; over a flat array, an elevation of 59°


class Examination:
    """`problems` have a cure each; `remarks` tell what was and was not examined."""

    def __init__(
        self,
        survey: Survey,
        array: MicArray,
        settings: Settings,
        names: Sequence[str],
        channels: Sequence[int],
    ) -> None:
        self.problems: list[str] = []
        self.remarks: list[str] = []
        self.causes: list[Cause] = []
        self.fits = False
        """Whether the delays at several places fit the geometry."""
        self.measurement: Measurement | None = None
        self._survey, self.array, self._settings = survey, array, settings
        self._excerpt = survey.excerpt()
        self._band = settings.min_frequency, settings.max_frequency
        self._crossing = array.aperture / array.speed_of_sound
        self.wiring = wording.Wiring(names, list(channels), survey.channels, survey.rate)
        self._faults = channel_faults(self._excerpt, channels, self._crossing)
        self.used = np.array([each not in self._faults for each in channels])
        """The microphones whose channels are sound."""
        self._examine_signals()
        self.signal_problems = list(self.problems)
        """Those of single channels, which a calibration can go on with."""
        misfits = self.used.sum() >= 2 and self._examine_delays()
        if (self._faults or misfits) and survey.channels > len(channels):
            self._examine_other_channels()

    def _examine_signals(self) -> None:
        survey, wiring = self._survey, self.wiring
        if frames := survey.not_finite[wiring.channels].max():
            self.problems.append(f"{frames} frames hold NaN or infinity: check the sample format")
        for name, channel in zip(wiring.names, wiring.channels, strict=True):
            if channel in self._faults:
                self.problems.append(wording.channel_problem(name, self._faults[channel], wiring))
            if (frames := survey.clipped[channel]) > 0.01 * survey.frames:
                self.problems.append(f"{name} is clipped in {frames} frames: lower the gain")

    def _examine_delays(self) -> bool:
        """Return whether they may be those of other channels than the microphones'."""
        array, channels = some_microphones(self.array, self.used), self._used_channels()
        self.measurement = measurement = Measurement(self._excerpt, channels, self._band, array)
        if not len(measurement.arrivals):
            self._examine_band(array)
            return True
        for name in np.array(self.wiring.names)[self.used][measurement.correlator.signs < 0]:
            self.problems.append(f"{name} is inverted against the others: swap its two wires")
            self.signal_problems.append(self.problems[-1])
        deaf, half_space = self._examine_hearing(measurement.arrivals), self._settings.half_space
        diagnosis = Diagnosis(measurement.arrivals, array, half_space)
        if scale := diagnosis.too_short():
            self._report([scale], array)
            return deaf
        if diagnosis.model.spread and len(
            direct := measurement.direct_arrivals(array, refit=False)
        ):
            diagnosis = Diagnosis(direct, array, half_space)
        fits = diagnosis.misfit.fits
        if not fits and len(measurement.arrivals) < _FEWEST_PIECES:
            self.remarks.append("the one clear sound does not fit the geometry: record more")
            return False
        if causes := diagnosis.likeliest():
            self._report(causes, array)
        elif not fits:
            (self.problems if diagnosis.gross else self.remarks).append(_unexplained(diagnosis))
        elif not deaf:
            self._remark_on_fit(diagnosis)
        return deaf or not fits

    def _report(self, causes: list[Cause], array: MicArray) -> None:
        texts = (wording.cause_problem(each, array, self.used, self.wiring) for each in causes)
        self.causes = causes
        self.problems.append(". Or, as likely: ".join(texts))

    def _examine_hearing(self, arrivals: Arrivals) -> bool:
        """Return whether a channel has none of the sounds that the others have."""
        deaf = (arrivals.heard.mean(0) < 0.1) & (len(arrivals) >= 10)
        for name in np.array(self.wiring.names)[self.used][deaf]:
            self.problems.append(
                f"{name} has none of the sounds that the others have: check its wiring, and "
                "that it is a raw microphone on the same clock"
            )
        return bool(deaf.any())

    def _remark_on_fit(self, diagnosis: Diagnosis) -> None:
        model, places, rig = diagnosis.model, diagnosis.places, diagnosis.misfit.fit.rig
        overhead = model.flat and diagnosis.size() < _OVERHEAD
        if not model.redundancy(places).any():
            self.remarks.append("no delay is impossibly long; so few microphones cannot show more")
        elif not diagnosis.enough:
            self.remarks.append(
                "the sound came from about one or two places, which is too few to judge the "
                "geometry by: record a talker at three or more, all around"
            )
        elif not overhead:
            self.fits = True
            self.remarks.append(_FITS)
            if model.redundancy(places).sum() < 4 * len(rig):
                self.remarks.append("faults of a centimetre or two may show only at more places")
        if overhead:
            where = "square to the line" if model.line else "high over the array's plane"
            self.remarks.append(
                f"most sounds seem to come from {where}. If they did not, the array is smaller "
                "than stated, or the sample rate lower"
            )
        elif rig.diffraction > 0.3:
            self.remarks.append(
                "the sound seems to bend round a body among the microphones. If there is none, "
                "the array is larger than stated or a channel is late: record more places"
            )
        elif model.spread and abs(rig.stretch - 1) > 0.005:
            speed = self.array.speed_of_sound / rig.stretch
            self.remarks.append(f"the delays suit a speed_of_sound of {speed:.0f} m/s")

    def _examine_band(self, array: MicArray) -> None:
        (low, high), top = self._band, self.wiring.rate / 2
        for band, name, value in (((high, top), "max", top), ((0.0, low), "min", 0)):
            if band[1] - band[0] < 300:
                continue
            found = Measurement(self._excerpt, self._used_channels(), band, array).arrivals
            if len(found) >= _FEWEST_PIECES:
                self.problems.append(
                    f"the only clear sound is outside the band in use, {low:g} to {high:g} Hz: "
                    f"set {name}_frequency, as in --{name}-frequency {value:g}"
                )
                return
        self.remarks.append("no clear sound to judge the wiring by: record someone talking")

    def _examine_other_channels(self) -> None:
        found = channel_advice(self._survey, self.array, self._settings, self.wiring)
        if found:
            kinds = {"dead": "silent", "hiss": "only hiss", "copy": "a copy", "mix": "a mix"}
            why = "".join(f"channel {c} is {kinds[x.kind]}; " for c, x in self._faults.items())
            self.problems = [f"the microphones are on other channels than stated: {why}{found}"]
            self.remarks, self.fits = [], False
            self.causes = [Cause("channels", Rig.drawn(self.array))]

    def _used_channels(self) -> list[int]:
        return [each for each in self.wiring.channels if each not in self._faults]


def channel_advice(
    survey: Survey, array: MicArray, settings: Settings, wiring: wording.Wiring, stated: bool = True
) -> str:
    """Say which of all the channels hold the microphones, unless it is the `stated` ones."""
    excerpt, drawn, everything = survey.excerpt(), Rig.drawn(array), range(survey.channels)
    faults = channel_faults(excerpt, everything, array.aperture / array.speed_of_sound)
    pool = np.array([each for each in everything if each not in faults], int)
    if len(pool) < len(array) or (stated and set(pool) == set(wiring.channels)):
        return ""
    band = settings.min_frequency, settings.max_frequency
    places = merged_places(Measurement(excerpt, pool.tolist(), band, array).arrivals, array)
    if len(places):
        model = SourceModel(drawn.positions, settings.half_space)
        orders = pool[fitting_orders(places, model, drawn)]
        if stated and any(set(each) == set(wiring.channels) for each in orders.tolist()):
            return ""
        if len(orders):
            return wording.order_advice(orders, wiring)
    if len(pool) > len(array):
        return ""
    after_gap = np.diff(pool, prepend=pool[-1] - survey.channels).argmax()
    order = wording.listed(np.roll(pool, -after_gap))
    return f"try --channels {order}, which are those with sound, and check again"


def _unexplained(diagnosis: Diagnosis) -> str:
    misfit, few = diagnosis.misfit, diagnosis.distinct < 8
    cure = "record a talker at more places, all around" if few else "try `geotde calibrate`"
    off = f"{misfit.share:.0%} of the arrivals are off, by about {1000 * misfit.size:.0f} mm"
    if diagnosis.gross:
        return (
            f"the delays do not fit the geometry ({off}), and no one cause explains that: check "
            f"the positions, keep to one talker near the array, and {cure}"
        )
    return (
        f"a small misfit is left ({off}), and no cause was found; a housing or a surface nearby "
        f"bends the sound by about so much. To learn more, {cure}"
    )
