"""Captures from a sound card for as long as it is wanted, and stamps the audio."""

from __future__ import annotations

import math
import queue
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing

from geotde_ros.io.audio.alsa import remix_warning
from geotde_ros.io.audio.device import PERIOD, Device, DeviceError, DeviceRequest, OverrunError
from geotde_ros.io.audio.recordings import RecordedChunk
from geotde_ros.io.audio.timeline import Chunk

_POLL = 0.004  # s between looks at a card that has nothing
_RETRY = 1.0  # s
_SILENT = 3.0  # s without a sample, after which the card is opened anew
_DRIFT = 0.001  # by which a card's clock may be slower than the computer's
_DROPOUT = 0.25  # s by which samples are late although none is waiting
_LEAD = 0.05  # s; a virtual device is never empty, and is held to real time instead
_BACKLOG = 10.0  # s of audio kept for a reader that has fallen behind


class SampleClock:
    """Says when samples were captured, from their count and the moments when none was waiting.

    Reading is always late, so the earliest of those moments are the ones to believe.
    """

    def __init__(self, now: float) -> None:
        self.end = now
        """When the last sample read was captured."""
        self._unchecked = 0.0

    def advance(self, seconds: float) -> None:
        self.end += seconds
        self._unchecked += seconds

    def caught_up(self, now: float) -> float:
        """Note that the card has no more; return the seconds that it must have lost."""
        if not self._unchecked:
            return 0.0
        late = now - self.end
        self.end += late if late > _DROPOUT else min(late, _DRIFT * self._unchecked)
        self._unchecked = 0.0
        return late if late > _DROPOUT else 0.0


class Capture:
    """Calls `on_fault` with why there is no audio, and with "" when there is again."""

    def __init__(self, request: DeviceRequest, on_fault: Callable[[str], None]) -> None:
        self._request, self._on_fault = request, on_fault
        self.stop = threading.Event()
        self.overruns, self.lost_seconds = 0, 0.0
        self._sent_until: float | None = None
        self._broken = False

    def chunks(self, device: Device | None = None) -> Iterator[RecordedChunk]:
        """Yield audio, stamped by the system's clock, until `stop`; reopen a device that fails."""
        while not self.stop.is_set():
            try:
                with closing(device or Device(self._request)) as opened:
                    for number, chunk in enumerate(self._read(opened)):
                        if not number:
                            self._on_fault("")
                        yield RecordedChunk(chunk, opened.format)
            except DeviceError as error:
                device, self._broken = None, True
                self._on_fault(str(error))
                self.stop.wait(_RETRY)

    def _read(self, device: Device) -> Iterator[Chunk]:
        rate, byte_rate = device.format.rate, device.format.byte_rate
        size = math.ceil(PERIOD * rate) * (byte_rate // rate)
        clock, held = SampleClock(time.monotonic()), b""
        while not self.stop.is_set():
            now = time.monotonic()
            try:
                data = device.read()
                clock.advance(len(data) / byte_rate)
                if not data and clock.caught_up(now):
                    raise OverrunError
            except OverrunError:
                clock, held = SampleClock(time.monotonic()), b""
                self.overruns, self._broken = self.overruns + 1, True
                continue
            held += data
            if data and clock.end < now + _LEAD:
                continue  # only an empty card shows the time
            if not data and now > clock.end + _SILENT:
                raise DeviceError(f"device {self._request.name} gives no audio")
            while len(held) >= size:
                start = clock.end - len(held) / byte_rate
                time.sleep(max(start + size / byte_rate - time.monotonic(), 0.0))
                yield self._stamped(held[:size], start, byte_rate)
                held = held[size:]
            if not data:
                time.sleep(_POLL)

    def _stamped(self, data: bytes, start: float, byte_rate: int) -> Chunk:
        seconds, missed = len(data) / byte_rate, 0
        if self._broken and self._sent_until is not None:
            lost = max(start - self._sent_until, 0.0)
            self.lost_seconds, missed = self.lost_seconds + lost, max(round(lost / seconds), 1)
        self._sent_until, self._broken = start + seconds, False
        # A pause between the two readings can only make the difference smaller.
        offset = max(time.time_ns() - time.monotonic_ns() for _ in range(2))
        return Chunk(data, round(start * 1e9) + offset, time.time_ns(), missed)


def captured_chunks(request: DeviceRequest, seconds: float | None) -> Iterator[RecordedChunk]:
    """Capture in a thread, so that a slow reader overruns nothing. The first opening must succeed.

    With `seconds`, a device that is gone is waited for only until they are over.
    """
    device = Device(request)
    if text := remix_warning(request.name):
        warnings.warn(text, stacklevel=1)
    waiting: queue.SimpleQueue[RecordedChunk | str | None] = queue.SimpleQueue()
    capture = Capture(request, waiting.put)

    def run() -> None:
        try:
            for each in capture.chunks(device):
                if waiting.qsize() < _BACKLOG / PERIOD:  # the stamps show what is dropped
                    waiting.put(each)
        finally:
            waiting.put(None)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    end = time.monotonic() + (seconds or math.inf)
    try:
        for item in iter(waiting.get, None):
            if isinstance(item, RecordedChunk):
                yield item
            elif item:
                warnings.warn(f"{item}; trying again", stacklevel=1)
                if time.monotonic() > end:
                    return
    finally:
        capture.stop.set()
        thread.join(_RETRY)
