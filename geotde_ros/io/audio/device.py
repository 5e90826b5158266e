"""An ALSA sound card, opened in exactly the format asked for, by pyalsaaudio 0.8.4 or later."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from geotde_ros.io.audio import alsa
from geotde_ros.io.audio.pcm import AudioFormat, SampleFormat
from geotde_ros.support import limits

PERIOD = 0.02  # s
_PERIODS = 25  # in the card's buffer; before pyalsaaudio 0.10 there are always 4
_OLD_MOST_BYTES = 8000  # in a period, in pyalsaaudio 0.8.4
_USUAL_RATE = 16_000
# ALSA's numbers, by GStreamer's names, since old pyalsaaudio lacks constants for some.
_FORMATS = {
    "S8": 0,
    "U8": 1,
    "S16LE": 2,
    "S16BE": 3,
    "U16LE": 4,
    "U16BE": 5,
    "S24_32LE": 6,
    "S24_32BE": 7,
    "U24_32LE": 8,
    "U24_32BE": 9,
    "S32LE": 10,
    "S32BE": 11,
    "U32LE": 12,
    "U32BE": 13,
    "F32LE": 14,
    "F32BE": 15,
    "F64LE": 16,
    "F64BE": 17,
    "S24LE": 32,
    "S24BE": 33,
    "U24LE": 34,
    "U24BE": 35,
}


class DeviceError(ValueError):
    """The device cannot be had at present."""


class OverrunError(Exception):
    """The card's buffer ran full and was dropped; reading may go on."""


@dataclass(frozen=True)
class DeviceRequest:
    """What is left at 0 or empty is the device's to choose."""

    name: str
    channels: int = 0
    rate: int = 0
    sample_format: str = ""
    least_channels: int = 0
    """That the microphones need, if they are known."""


class Device:
    def __init__(self, request: DeviceRequest) -> None:
        self._alsa, self._request = alsa.library(), request
        wanted = SampleFormat.parse(request.sample_format or "S16LE")
        code = next(_FORMATS[each] for each in _FORMATS if SampleFormat.parse(each) == wanted)
        channels, rate = request.channels or request.least_channels, request.rate or _USUAL_RATE
        try:
            self._pcm = self._open(channels or 2, rate, code)
        except self._alsa.ALSAAudioError as error:
            raise DeviceError(alsa.why_not_open(request.name, error)) from None
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)
                self.format = self._configure(rate, code)
            self._check(wanted)
        except (self._alsa.ALSAAudioError, DeviceError) as error:
            self.close()
            text = f"device {request.name} lacks the format: {error}"
            raise error if isinstance(error, DeviceError) else DeviceError(text) from None
        self._stride = self.format.byte_rate // self.format.rate

    def read(self) -> bytes:
        """Return what has been captured, up to a period of it, without waiting."""
        try:
            # pyalsaaudio 0.10 recovers from an overrun without a word.
            overran = hasattr(self._pcm, "state") and self._pcm.state() == self._alsa.PCM_STATE_XRUN
            count, data = self._pcm.read()
        except self._alsa.ALSAAudioError as error:
            raise DeviceError(
                f"device {self._request.name} is gone, as when it is unplugged ({error})"
            ) from None
        if overran or count < 0:
            raise OverrunError
        if len(data) != count * self._stride:
            raise self._too_old()
        return bytes(data)

    def close(self) -> None:
        with suppress(self._alsa.ALSAAudioError):
            self._pcm.close()

    def _open(self, channels: int, rate: int, code: int) -> Any:
        basics = (self._alsa.PCM_CAPTURE, self._alsa.PCM_NONBLOCK)
        shape = {"channels": channels, "rate": rate, "format": code}
        shape["periodsize"] = round(PERIOD * rate)
        for options in ({**shape, "periods": _PERIODS}, shape):
            with suppress(TypeError):  # older versions take fewer
                return self._alsa.PCM(*basics, device=self._request.name, **options)
        return self._alsa.PCM(*basics, device=self._request.name)

    def _configure(self, rate: int, code: int) -> AudioFormat:
        """Only the setters tell, in every version, what the card took in place of what it lacks."""
        pcm = self._pcm
        code = pcm.setformat(code)
        channels = pcm.setchannels(self._request.channels or self._own_channels())
        names = [name for name, each in _FORMATS.items() if each == code]
        if not names:
            raise DeviceError(f"device {self._request.name} lacks the format: it gives no PCM")
        audio = AudioFormat(channels, pcm.setrate(rate), names[0])
        period = round(PERIOD * audio.rate)
        if not hasattr(pcm, "getchannels"):
            period = min(period, _OLD_MOST_BYTES * audio.rate // audio.byte_rate)
        pcm.setperiodsize(period)
        return audio

    def _own_channels(self) -> int:
        """Return all that a card has. A virtual device takes any count, and so has none."""
        pcm, any_count = self._pcm, limits.MAX_CHANNELS
        # `getchannels` would try up to 2³⁰ counts on a virtual device.
        most = pcm.setchannels(any_count)
        if most < any_count:
            return int(max(pcm.getchannels()) if hasattr(pcm, "getchannels") else most)
        if not self._request.least_channels:
            raise DeviceError(
                f"device {self._request.name} does not say how many channels it has: "
                "give channel_count, or a preset as array"
            )
        return self._request.least_channels

    def _check(self, wanted: SampleFormat) -> None:
        request, audio = self._request, self.format
        got = SampleFormat.parse(audio.sample_format)
        lacks = [
            f"{request.channels} channels" * (request.channels not in (0, audio.channels)),
            f"the {request.least_channels} channels that the microphones need"
            * (audio.channels < request.least_channels and not request.channels),
            f"{request.rate} Hz" * (request.rate not in (0, audio.rate)),
            request.sample_format * (got != wanted),
        ]
        if any(lacks):
            raise DeviceError(
                f"device {request.name} lacks the format: it cannot give "
                f"{', '.join(filter(None, lacks))}, and offers {audio}; check the device's name "
                "and the board's firmware, or state that format"
            )
        # Before 0.11 the buffer is sized by the significant bits, and would be overrun.
        info = self._pcm.info() if hasattr(self._pcm, "info") else {}
        if "physical_bits" not in info and info.get("significant_bits", got.bits) != 8 * got.width:
            raise self._too_old()

    def _too_old(self) -> DeviceError:
        return DeviceError(
            f"this pyalsaaudio misreads the padded samples of device {self._request.name} "
            f"({self.format.sample_format}): pip install 'pyalsaaudio>=0.11'"
        )
