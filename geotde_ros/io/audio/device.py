"""An ALSA sound card, opened in exactly the format asked for."""

from __future__ import annotations

from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from geotde_ros.io.audio import alsa
from geotde_ros.io.audio.pcm import AudioFormat, SampleFormat
from geotde_ros.support import limits

PERIOD = 0.02  # s
_PERIODS = 25  # in the card's buffer
_USUAL_RATE = 16_000
# ALSA's numbers for GStreamer's names.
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
        self._pcm = self._open(request.channels or self._own_channels())
        try:
            self.format = self._checked_format(self._pcm.info())
        except DeviceError:
            self.close()
            raise

    def read(self) -> bytes:
        """Return what has been captured, up to a period of it, without waiting."""
        try:
            # pyalsaaudio 0.10 recovers from an overrun without a word.
            overran = self._pcm.state() == self._alsa.PCM_STATE_XRUN
            count, data = self._pcm.read()
        except self._alsa.ALSAAudioError as error:
            raise DeviceError(
                f"device {self._request.name} is gone, as when it is unplugged: {error}"
            ) from None
        if overran or count < 0:
            raise OverrunError
        return bytes(data)

    def close(self) -> None:
        with suppress(self._alsa.ALSAAudioError):
            self._pcm.close()

    def _open(self, channels: int) -> Any:
        """In place of what the card lacks, this silently takes something that it has."""
        request = self._request
        wanted = SampleFormat.parse(request.sample_format or "S16LE")
        rate = request.rate or _USUAL_RATE
        try:
            return self._alsa.PCM(
                self._alsa.PCM_CAPTURE,
                self._alsa.PCM_NONBLOCK,
                device=request.name,
                channels=channels,
                rate=rate,
                format=next(_FORMATS[n] for n in _FORMATS if SampleFormat.parse(n) == wanted),
                periodsize=round(PERIOD * rate),
                periods=_PERIODS,
            )
        except self._alsa.ALSAAudioError as error:
            raise DeviceError(alsa.why_not_open(request.name, error)) from None

    def _own_channels(self) -> int:
        """Return all that a card has. A virtual device takes any count, and so has none."""
        with closing(self._open(limits.MAX_CHANNELS)) as pcm:
            if pcm.info()["channels"] < limits.MAX_CHANNELS:
                return int(max(pcm.getchannels()))
        if not self._request.least_channels:
            raise DeviceError(
                f"device {self._request.name} does not say how many channels it has: "
                "give channel_count, or a preset as array"
            )
        return self._request.least_channels

    def _checked_format(self, info: dict[str, Any]) -> AudioFormat:
        request = self._request
        name = next((each for each in _FORMATS if _FORMATS[each] == info["format"]), None)
        if name is None:
            raise DeviceError(f"device {request.name} gives {info['format_name']}, not plain PCM")
        audio, got = AudioFormat(info["channels"], info["rate"], name), SampleFormat.parse(name)
        lacks = {
            f"{request.channels} channels": request.channels not in (0, audio.channels),
            f"the {request.least_channels} channels that the microphones need": (
                audio.channels < request.least_channels and not request.channels
            ),
            f"{request.rate} Hz": request.rate not in (0, audio.rate),
            request.sample_format: got != SampleFormat.parse(request.sample_format or name),
        }
        if any(lacks.values()):
            raise DeviceError(
                f"device {request.name} lacks the format: it cannot give "
                f"{', '.join(each for each in lacks if lacks[each])}, and offers {audio}; check "
                "the device's name and the board's firmware, or state that format"
            )
        # Version 0.10 sizes its buffer by the significant bits, and would write past its end.
        if "physical_bits" not in info and info["significant_bits"] != 8 * got.width:
            raise DeviceError(
                f"this pyalsaaudio cannot read the padded samples of device {request.name}: "
                f"{alsa.UPGRADE}"
            )
        return audio
