"""Sound files as recorders write them. Each must give back its samples, or say what it did."""

import os
import struct
import threading
import warnings

import numpy as np
import pytest
from truth import pcm16, write_wav

from geotde_ros.io.audio import wav
from geotde_ros.io.audio.files import open_sound_file, side_by_side
from geotde_ros.io.audio.pcm import AudioFormat

WHOLE = np.random.default_rng(0).integers(-3000, 3000, (5000, 3))
SAMPLES, DATA = WHOLE / 2**15, WHOLE.astype("<i2").tobytes()


def chunk(name, content, size=None, pad=True):
    size = len(content) if size is None else size
    return name + struct.pack("<I", size) + content + bytes(len(content) % 2 * pad)


def riff(*, data=DATA, size=None, before=b"", bits=16, width=2, magic=b"RIFF"):
    layout = struct.pack("<HHIIHH", 1, 3, 16_000, 48_000 * width, 3 * width, bits)
    return chunk(magic, b"WAVE" + before + chunk(b"fmt ", layout) + chunk(b"data", data, size))


@pytest.fixture(params=["file", "pipe"])
def read(request, tmp_path):
    def read(content, name="a.wav", raw=None):
        """Return the samples, and the warnings as one text."""
        path = tmp_path / name
        path.unlink(missing_ok=True)
        if request.param == "pipe":
            os.mkfifo(path)
            threading.Thread(target=path.write_bytes, args=[content], daemon=True).start()
        else:
            path.write_bytes(content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            samples = np.vstack(list(open_sound_file(path, raw).blocks))
        return samples, " ".join(str(each.message) for each in caught)

    return read


LONG_SIZES = chunk(b"ds64", struct.pack("<QQQI", 0, len(DATA), len(WHOLE), 0))
HARMLESS = {
    "plain": riff(),
    "metadata after": riff() + chunk(b"LIST", b"INFOabc") + chunk(b"id3 ", b"ab"),
    "tags after": riff() + b"ID3\3\0\0\0\0\1\2" + b"x" * 130 + b"TAG" + b"y" * 125,
    "zeros after": riff() + bytes(300),
    "odd chunk": riff(before=chunk(b"iXML", b"abc")),
    "odd chunk, unpadded": riff(before=chunk(b"iXML", b"abc", pad=False)),
    "RF64": riff(magic=b"RF64", size=2**32 - 1, before=LONG_SIZES + chunk(b"iXML", b"abc"))
    + chunk(b"LIST", b"INFO"),
    "a new header, as from arecord": riff(data=DATA[:6004]) + riff(data=DATA[6000:]),
}


@pytest.mark.parametrize("kind", HARMLESS)
def test_what_is_harmless_gives_no_warning(read, kind):
    samples, told = read(HARMLESS[kind])
    assert (samples.tolist(), told) == (SAMPLES.tolist(), "")


@pytest.mark.parametrize("size", [600, 601, len(DATA) - 60])
def test_audio_beyond_the_stated_length_is_read(read, size):
    samples, told = read(riff(size=size))
    assert samples.tolist() == SAMPLES.tolist()
    assert "beyond" in told


@pytest.mark.parametrize("kind", ["AU", "CAF"])
def test_audio_beyond_the_length_of_other_formats_is_named(read, tmp_path, kind):
    pytest.importorskip("soundfile").write(tmp_path / "b", SAMPLES, 16_000, "PCM_16", format=kind)
    assert read((tmp_path / "b").read_bytes())[1] == ""
    assert "much longer" in read((tmp_path / "b").read_bytes() + DATA)[1]


def test_a_length_that_wrapped_around_still_finds_the_end(read, monkeypatch):
    monkeypatch.setattr(wav, "_WRAP", 1 << 13)
    samples, _ = read(riff(size=len(DATA) % (1 << 13)) + chunk(b"LIST", b"INFO" * 9))
    assert samples.tolist() == SAMPLES.tolist()


def test_what_follows_and_is_not_read_is_named(read):
    assert "not read" in read(riff() + riff(bits=8, width=1))[1]


@pytest.mark.parametrize(
    ("bits", "words"),
    [
        (24, (WHOLE << 8) + 1),
        (24, ((WHOLE << 8) + 1) & 0xFFFFFF),
        (24, (WHOLE << 8) & 0xFFFFFF),
        (32, (WHOLE << 8) & 0xFFFFFF),
        (24, WHOLE << 16),
        (32, WHOLE << 16),
    ],
)
def test_24_bits_at_either_end_of_four_bytes(read, bits, words):
    samples, told = read(riff(data=words.astype("<i4").tobytes(), bits=bits, width=4))
    assert (np.abs(samples - SAMPLES).max() < 1e-6, told) == (True, "")


def test_raw_pcm_needs_its_format(read):
    assert read(DATA, "a.raw", AudioFormat(3, 16_000, "S16_LE"))[0].tolist() == SAMPLES.tolist()
    with pytest.raises(ValueError, match="--sample-rate"):
        read(DATA, "a.pcm")


@pytest.mark.parametrize("channels", [4, 5, 6])
@pytest.mark.parametrize("reordered", [False, True])
def test_ogg_s_surround_order_is_undone(read, tmp_path, channels, reordered):
    soundfile = pytest.importorskip("soundfile")
    names = ["left", "right", "centre", "bass", "rear left", "rear right"]
    speakers = {4: [0, 1, 4, 5], 5: [0, 1, 2, 4, 5], 6: range(6)}[channels]
    vorbis = ["left", "centre", "right", "rear left", "rear right", "bass"]
    stored = sorted(range(channels), key=lambda n: vorbis.index(names[speakers[n]]))
    tones = 0.3 * np.sin(np.outer(np.arange(1600), np.arange(1, channels + 1)) * np.pi / 80)
    with soundfile.SoundFile(tmp_path / "b.ogg", "w", 16_000, channels) as file:
        file.write(tones[:, stored] if reordered else tones)
    content = (tmp_path / "b.ogg").read_bytes()
    samples, told = read(as_by_another_encoder(content) if reordered else content, "a.ogg")
    assert np.abs(np.fft.rfft(samples, axis=0)).argmax(0).tolist() == [
        *range(10, 10 * channels + 1, 10)
    ]
    assert ("surround order" in told) == (channels != 4)


def as_by_another_encoder(content):
    """Take libsndfile's name out of the page that holds it, and mend that page's checksum."""
    at = content.index(b"libsndfile")
    start, end = content.rindex(b"OggS", 0, at), content.index(b"OggS", at)
    page, checksum = bytearray(content[start:end].replace(b"libsndfile", b"other tool")), 0
    page[22:26] = bytes(4)
    for byte in page:
        checksum ^= byte << 24
        for _ in range(8):
            checksum = checksum << 1 ^ (0x104C11DB7 if checksum >> 31 else 0)
    page[22:26] = struct.pack("<I", checksum)
    return content[:start] + page + content[end:]


def test_files_of_one_microphone_each_are_joined_as_far_as_all_go(tmp_path):
    def joined(*names):
        paths = [tmp_path / each for each in names]
        return np.vstack(list(side_by_side(paths, [open_sound_file(p) for p in paths]).blocks))

    samples = np.tile(SAMPLES, (20, 1))
    for name, part in {"m9": samples[:, :1], "m10": samples[:, 1:], "short": samples[:7]}.items():
        write_wav(tmp_path / name, part)
    assert pcm16(joined("m9", "m10")) == pcm16(samples)
    with pytest.warns(UserWarning, match="not that of their numbers"):
        joined("m10", "m9")
    with pytest.warns(UserWarning, match="as far as .*short"):
        assert len(joined("m9", "short")) == 7
    with pytest.raises(ValueError, match="8000 Hz"):
        joined("m9", write_wav(tmp_path / "slow", samples, 8000))


@pytest.mark.filterwarnings("ignore")
def test_a_mangled_wav_gives_samples_or_a_value_error(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(600):
        content = bytearray(HARMLESS[rng.choice(list(HARMLESS))])
        for place in rng.integers(-150, 110, rng.integers(1, 6)):
            content[place] = rng.choice([0, 1, 3, 255, rng.integers(256)])
        (tmp_path / "a.wav").write_bytes(content[: rng.choice([len(content), rng.integers(120)])])
        try:
            sound = open_sound_file(tmp_path / "a.wav")
            assert all(block.shape[1] == sound.channels for block in sound.blocks)
        except (ValueError, ImportError):  # the second where soundfile is not installed
            refused += 1
    assert 100 < refused < 500
