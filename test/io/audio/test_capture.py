"""Capture from a model of a card, on a clock of its own: what the test sound card cannot do."""

from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from geotde_ros.io.audio import alsa, capture
from geotde_ros.io.audio.device import Device, DeviceError, DeviceRequest

EPOCH = 1_700_000_000


class AlsaError(Exception):
    pass


class World:
    """The time, and a card of 4 or 6 channels at 16 kHz whose samples hold their time of birth."""

    def __init__(self):
        self.now, self.speed, self.error = 0.0, 1.0, None
        self._rng = np.random.default_rng(0)

    def monotonic(self):
        return self.now

    def monotonic_ns(self):
        return round(self.now * 1e9)

    def time_ns(self):
        return EPOCH * 10**9 + self.monotonic_ns()

    def sleep(self, seconds):
        self.now += seconds + self._rng.exponential(0.002)

    def open(self, *_, channels, periodsize, periods, **__):
        if self.error:
            raise AlsaError(f"{self.error} [hw:1,0]")
        return Card(self, channels if channels in (4, 6) else 4, periodsize, periods)


class Card:
    def __init__(self, world, channels, period, periods):
        self._world, self._channels, self._period, self._periods = world, channels, period, periods
        self._start, self._taken = None, 0

    def info(self):
        return {"channels": self._channels, "rate": 16_000, "format": 16, "physical_bits": 64}

    def read(self):
        world, rate = self._world, 16_000 * self._world.speed
        if world.error:
            raise AlsaError("No such device [hw:1,0]")
        self._start = world.now if self._start is None else self._start
        waiting = int((world.now - self._start) * rate / self._period) - self._taken
        if waiting > self._periods:
            self._start, self._taken = None, 0
            return -32, b""
        births = self._start + (self._taken * self._period + np.arange(self._period)) / rate
        self._taken += waiting > 0
        return (self._period, births.repeat(self._channels).tobytes()) if waiting > 0 else (0, b"")

    def getchannels(self):
        return [4, 6]

    def state(self):
        return 3

    def close(self):
        pass


@pytest.fixture
def world(monkeypatch):
    world = World()
    library = SimpleNamespace(
        PCM=world.open,
        ALSAAudioError=AlsaError,
        **dict.fromkeys(["PCM_CAPTURE", "PCM_NONBLOCK", "PCM_STATE_XRUN"], 1),
        card_indexes=lambda: [2],
        card_name=lambda _: ("Webcam", ""),
        pcms=lambda _: ["null", "default", "plughw:CARD=Webcam"],
    )
    monkeypatch.setattr(alsa, "library", lambda: library)
    monkeypatch.setattr(capture, "time", world)
    return world


def start(world, on_fault=lambda _: None):
    capturing = capture.Capture(DeviceRequest("hw:1,0"), on_fault)
    capturing.stop.wait = world.sleep
    return capturing, capturing.chunks()


def births_and_errors(chunks):
    births = np.array([np.frombuffer(each.chunk.data)[0] for each in chunks])
    return births, np.array([each.chunk.stamp / 1e9 - EPOCH for each in chunks]) - births


@pytest.mark.parametrize("speed", [0.9995, 1, 1.0005])
def test_stamps_follow_the_card_s_clock_and_nothing_is_lost(world, speed):
    world.speed = speed
    capturing, stream = start(world)
    chunks = list(islice(stream, 3000))
    births, errors = births_and_errors(chunks)
    assert np.diff(births) == pytest.approx(0.02 / speed)
    assert np.abs(errors).max() < 0.002
    assert (capturing.overruns, chunks[0].format.channels) == (0, 6)


@pytest.mark.parametrize(("stall", "overruns"), [(0.3, 0), (2.0, 1)])
def test_an_overrun_is_counted_as_the_audio_that_it_lost(world, stall, overruns):
    capturing, stream = start(world)
    chunks = list(islice(stream, 20))
    world.now += stall
    chunks += islice(stream, 40)
    births, errors = births_and_errors(chunks)
    assert capturing.overruns == overruns
    assert capturing.lost_seconds == pytest.approx(births[-1] - births[0] - 59 * 0.02, abs=0.005)
    assert np.abs(errors).max() < 0.005


def test_capture_goes_on_after_an_unplug(world):
    faults = []

    def on_fault(text):
        faults.append(text)
        world.error = world.error if len(faults) < 4 else None

    capturing, stream = start(world, on_fault)
    chunks = list(islice(stream, 5))
    world.error = "No such file or directory"
    chunks += islice(stream, 5)
    assert "unplugged" in faults[1]
    assert faults[2].endswith("present are: hw:2,0 (Webcam), default")
    assert faults[-1] == ""
    assert capturing.lost_seconds == pytest.approx(3, abs=0.1)
    assert np.abs(births_and_errors(chunks)[1]).max() < 0.005


@pytest.mark.parametrize(
    ("error", "wanted", "cause"),
    [
        ("Device or resource busy", {}, "is busy"),
        ("Permission denied", {}, "group `audio`"),
        (None, {"channels": 5}, "cannot give 5 channels"),
        (None, {"least_channels": 8}, "8 channels that the microphones need"),
        (None, {"rate": 48_000}, "cannot give 48000 Hz"),
        (None, {"sample_format": "S16_LE"}, "cannot give S16_LE, and offers 6 channels"),
    ],
)
def test_a_refusal_names_its_cause(world, error, wanted, cause):
    world.error = error
    with pytest.raises(DeviceError, match=cause):
        Device(DeviceRequest("hw:1,0", **wanted))
