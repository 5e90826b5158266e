"""Messages to frames. Each sample holds its own index, so a frame shows where it came from."""

import numpy as np
import pytest

from geotde_ros.io.audio.stream import AudioFormat, AudioStream, StreamCounts
from geotde_ros.io.audio.timeline import Chunk

ORIGIN = 1_700_000_000 * 10**9
DATA = (np.arange(48_000)[:, None] + [0.0, 0.25, 0.5]).astype("<f4").tobytes()


def run(size=1920, lose=(), error=lambda number: 0, stamped=True):
    counts, frames = StreamCounts(), []
    stream = AudioStream(AudioFormat(3, 16_000, "F32LE"), [2, 0], 0.1, counts)
    for number, start in enumerate(range(0, len(DATA), size)):
        stamp = ORIGIN + round(start / 12 / 16_000 * 1e9 + error(number) * 1e9)
        if number not in lose:
            missed = int(not stamped and number - 1 in lose)
            chunk = Chunk(
                DATA[start : start + size], stamp * stamped, stamp + round(size / 192e-6), missed
            )
            frames += stream.feed(chunk)
    frames += stream.flush()
    for frame in frames:
        first = frame.samples[0, 1]
        assert first == round(first)
        assert (frame.samples == first + np.arange(1600)[:, None] + [0.5, 0.0]).all()
    lateness = [(f.stamp - ORIGIN) / 1e9 - (f.samples[0, 1] + 800) / 16_000 for f in frames]
    return frames, counts, np.abs(lateness).max()


@pytest.mark.parametrize("size", [7, 1920, 1001, 19_200, 200_000])
def test_any_size_of_message(size):
    frames, counts, lateness = run(size)
    assert (len(frames), counts) == (30, StreamCounts())
    assert lateness < 1e-5


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("size", [1920, 1001, 19_200])
def test_losses_are_counted_and_never_spanned(seed, size):
    lose = set(np.random.default_rng(seed).integers(1, len(DATA) // size - 1, 6).tolist())
    frames, counts, lateness = run(size, lose)
    assert counts.gaps == sum(each - 1 not in lose for each in lose)
    assert counts.lost_seconds == pytest.approx(len(lose) * size / 192_000, abs=1e-4)
    assert len(frames) >= 30 - len(lose) - counts.gaps
    assert lateness < 1e-4


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("jitter", [0.002, 0.008, 0.03])
def test_jitter_loses_nothing(seed, jitter):
    errors = np.random.default_rng(seed).uniform(-jitter, jitter, 300)
    frames, counts, lateness = run(error=errors.__getitem__)
    assert (len(frames), counts.gaps) == (30, 0)
    assert lateness <= jitter


def test_a_loss_shows_through_jitter():
    errors = np.random.default_rng(0).uniform(-0.002, 0.002, 300)
    assert run(lose={100, 200, 201}, error=errors.__getitem__)[1].gaps == 2


@pytest.mark.parametrize(
    "error",
    [lambda n: 0.01 * (115 - n) * (100 <= n < 115), lambda n: 0.0005 * n, lambda n: -0.009 * n],
    ids=["a stall, then a burst", "a slow clock", "faster than real time"],
)
def test_uneven_delivery_loses_nothing(error):
    frames, counts, _ = run(error=error)
    assert (len(frames), counts) == (30, StreamCounts())


def test_a_loop_starts_a_new_frame():
    frames, counts, _ = run(error=lambda number: -1.55 * (number >= 155))
    assert counts == StreamCounts(time_jumps=1)
    assert [each.skipped for each in frames[14:17]] == [None, 800, None]
    assert frames[15].stamp == pytest.approx(ORIGIN + 50_000_000, abs=1000, rel=0)


def test_without_stamps_arrival_tells_the_time_and_the_transport_the_losses():
    _, counts, lateness = run(lose={44}, stamped=False)
    assert counts.gaps == 1
    assert lateness < 1e-4
