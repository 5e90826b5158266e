import struct

import numpy as np
import pytest

from geotde_ros.io.audio.pcm import PcmDecoder, SampleFormat
from geotde_ros.spectra.framing import Framer

INTEGERS = [
    # name, bits, bytes, order, signed
    ("S8", 8, 1, "little", True),
    ("u8", 8, 1, "little", False),
    ("S16LE", 16, 2, "little", True),
    ("s16_be", 16, 2, "big", True),
    ("U16BE", 16, 2, "big", False),
    ("S24LE", 24, 3, "little", True),
    ("S24_3LE", 24, 3, "little", True),
    ("S24BE", 24, 3, "big", True),
    ("U24_3BE", 24, 3, "big", False),
    ("S24_32LE", 24, 4, "little", True),
    ("S24_LE", 24, 4, "little", True),
    ("S24_32BE", 24, 4, "big", True),
    ("S32LE", 32, 4, "little", True),
    (" S32_BE ", 32, 4, "big", True),
]


@pytest.mark.parametrize(("name", "bits", "width", "order", "signed"), INTEGERS)
def test_integers_decode_however_they_are_cut(name, bits, width, order, signed):
    rng, half = np.random.default_rng(bits), 2 ** (bits - 1)
    values = [-half, half - 1, 0, *rng.integers(-half, half, 297).tolist()]
    data = b"".join((v + half * (not signed)).to_bytes(width, order, signed=signed) for v in values)
    for _ in range(10):
        decoder = PcmDecoder(SampleFormat.parse(name), 3)
        cuts = [0, 0, *sorted(rng.integers(len(data), size=30)), len(data)]
        blocks = [decoder.decode(data[cuts[i] : cuts[i + 1]]) for i in range(len(cuts) - 1)]
        assert (np.vstack(blocks) * half).ravel().tolist() == values


def test_padding_may_be_zeros_instead_of_the_sign():
    assert SampleFormat.parse("S24_32LE").decode(b"\x00\x00\xc0\x00").tolist() == [-0.5]


@pytest.mark.parametrize(
    ("name", "code"),
    [("F32LE", "<f"), ("f32be", ">f"), ("FLOAT_LE", "<f"), ("F64LE", "<d"), ("Float64_BE", ">d")],
)
def test_floats(name, code):
    values = [0.0, -0.5, 2.0, float("inf")]
    assert (
        SampleFormat.parse(name).decode(b"".join(struct.pack(code, v) for v in values)).tolist()
        == values
    )


@pytest.mark.parametrize("name", ["", "mp3", "S20LE", "S16_3LE", "F16LE", "F"])
def test_other_formats_are_refused(name):
    with pytest.raises(ValueError, match="unknown sample format"):
        SampleFormat.parse(name)


@pytest.mark.parametrize("seed", range(20))
def test_frames_are_whole_runs_of_the_stream_and_none_that_could_be_is_lost(seed):
    rng = np.random.default_rng(seed)
    length = int(rng.integers(1, 30))
    framer, position, run, expected, starts = Framer(length, 1), 0, 0, 0, []
    for count in rng.integers(0, 70, 60).tolist():
        if rng.random() < 0.2:
            framer.skip(count)
            expected, run = expected + run // length, 0
        else:
            run += count
            for start, frame in framer.push(np.arange(position, position + count)[:, None]):
                assert frame[:, 0].tolist() == list(range(start, start + length))
                starts.append(start)
        position += count
    assert len(starts) == expected + run // length
    assert (np.diff(starts) >= length).all()
