"""Opens sound files and pipes: with a header or raw, one for all microphones or one for each."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from geotde_ros.io.audio.encoded import open_encoded
from geotde_ros.io.audio.pcm import AudioFormat, PcmDecoder, SampleFormat
from geotde_ros.io.audio.sound import SoundFile
from geotde_ros.io.audio.source import STANDARD_INPUT, ByteSource
from geotde_ros.io.audio.wav import open_wav
from geotde_ros.io.names import numerical
from geotde_ros.support.types import Floats

_RAW_SUFFIX = re.compile(r"|\.(raw|pcm|bin|dat|[suf](8|16|24|32|64)\w*)", re.IGNORECASE)
_SOUND_SUFFIX = re.compile(
    r"\.(wave?|w64|rf64|flac|og[ga]|opus|aif[fc]?|caf|au|mp[34]|m4a|aac|wma|webm|mk[av])",
    re.IGNORECASE,
)
# What a file with a header begins with; none of it is likely as samples.
_HEADER = re.compile(
    rb"RIF[FX]|riff|RF64|BW64|fLaC|OggS|FORM|caff|\.snd|ID3[\2-\4]|NIST_|Creative|....ftyp"
    rb"|\x1a\x45\xdf\xa3|\x89MCAP|SQLite|#ROSBAG|\x1f\x8b\x08|\x28\xb5\x2f\xfd|PK\x03\x04",
    re.DOTALL,
)


def open_sound_file(path: Path, raw: AudioFormat | None = None, *, sure: bool = False) -> SoundFile:
    """Open `path`, where - is standard input. One cut short yields what it holds, with a warning.

    `raw` is the format if it has no header. Unless one is `sure` of that, it serves only for pipes
    and for files named like raw PCM.
    """
    source = ByteSource(path)
    head = source.peek(12)
    if not head:
        raise ValueError(f"cannot read {source.name}: it is empty")
    unnamed = source.left is None or path == STANDARD_INPUT or _RAW_SUFFIX.fullmatch(path.suffix)
    if _HEADER.match(head) or not (unnamed or (sure and not _SOUND_SUFFIX.fullmatch(path.suffix))):
        return open_wav(source) or open_encoded(source)
    if raw is None:
        raise ValueError(
            f"{source.name} has no header: for raw PCM give --sample-rate, --channel-count and "
            "--sample-format, or a preset as --array"
        )
    decoder = PcmDecoder(SampleFormat.parse(raw.sample_format), raw.channels)
    length, rest = divmod(source.left or 0, decoder.stride)
    if rest:
        warnings.warn(
            f"{source.name} does not hold whole samples of {raw}: "
            "it is cut short, or the channel count or sample format is another",
            stacklevel=1,
        )
    return SoundFile(raw.rate, raw.channels, length, map(decoder.decode, source.pieces()))


def sound_files_in(folder: Path) -> list[Path]:
    """Return them in numerical order."""
    files = [each for each in folder.iterdir() if not each.name.startswith(".")]
    files = [each for each in files if _SOUND_SUFFIX.fullmatch(each.suffix)]
    return sorted(files, key=lambda each: numerical(each.name))


def side_by_side(paths: Sequence[Path], sounds: Sequence[SoundFile]) -> SoundFile:
    """Return files that were recorded together as one, with their channels in the order given."""
    for path, sound in zip(paths, sounds, strict=True):
        if sound.rate != sounds[0].rate:
            raise ValueError(
                f"{paths[0]} is at {sounds[0].rate} Hz and {path} at {sound.rate} Hz: "
                "the files of one array must be recorded together"
            )
    names = [str(each) for each in paths]
    if len(set(names)) < len(names):
        raise ValueError("one file is named twice")
    if names == sorted(names) != sorted(names, key=numerical):
        warnings.warn(
            "the files are taken in the order given, which is not that of their numbers: "
            f"{', '.join(each.name for each in paths)}; name their folder for numerical order",
            stacklevel=1,
        )
    channels, length = sum(each.channels for each in sounds), min(each.length for each in sounds)
    return SoundFile(sounds[0].rate, channels, length, _joined(names, sounds))


def _joined(names: list[str], sounds: Sequence[SoundFile]) -> Iterator[Floats]:
    streams = [(block for block in each.blocks if len(block)) for each in sounds]
    held: list[Floats] = [np.empty(0)] * len(sounds)
    while True:
        held = [old if len(old) else next(new, old) for old, new in zip(held, streams, strict=True)]
        if not (length := min(map(len, held))):
            break
        yield np.hstack([each[:length] for each in held])
        held = [each[length:] for each in held]
    if any(map(len, held)):
        shortest = next(name for name, each in zip(names, held, strict=True) if not len(each))
        warnings.warn(
            f"the files differ in length, and are read only as far as {shortest} goes; "
            "unless they began at the same sample, the directions are wrong",
            stacklevel=1,
        )
