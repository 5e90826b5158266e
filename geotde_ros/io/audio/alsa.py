"""What ALSA knows of its devices, and the words in which to pass that on."""

from __future__ import annotations

import ctypes
import functools
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from geotde_ros.support.extras import MissingExtraError

UPGRADE = "apt install libasound2-dev && pip install 'pyalsaaudio>=0.11'"
_REMIXING_NAME = re.compile(r"(default|sysdefault|pulse|pipewire|jack|plug|plughw)(:.*)?")
_REMIXING_TYPES = {b"plug", b"route", b"pulse", b"pipewire", b"jack", b"upmix", b"vdownmix"}
_NO_SOURCES = {"null", "lavrate", "samplerate", "speexrate", "speex", "upmix", "vdownmix", "oss"}
_IGNORE = ctypes.CFUNCTYPE(None)(lambda: None)


def library() -> Any:
    try:
        import alsaaudio
    except ImportError as error:
        raise MissingExtraError(
            f"opening a sound card needs pyalsaaudio ({error}); install it with: "
            f"apt install python3-alsaaudio, or {UPGRADE}"
        ) from error
    if not hasattr(alsaaudio, "PCM_STATE_XRUN"):  # 0.8.4 cannot even read under Python 3.10
        raise MissingExtraError(f"opening a sound card needs pyalsaaudio 0.10 or later: {UPGRADE}")
    with suppress(OSError):
        _libasound().snd_lib_error_set_handler(_IGNORE)  # or it prints its own lines at every try
        _libasound().snd_config_update_free_global()  # so that it reads ~/.asoundrc anew
    return alsaaudio


@functools.cache
def _libasound() -> Any:
    return ctypes.CDLL("libasound.so.2")


def present_devices() -> list[str]:
    alsa, cards = library(), []
    with suppress(alsa.ALSAAudioError):
        cards = [f"hw:{index},0 ({alsa.card_name(index)[0]})" for index in alsa.card_indexes()]
    named = alsa.pcms(alsa.PCM_CAPTURE)
    return cards + [each for each in named if ":" not in each and each not in _NO_SOURCES]


def why_not_open(name: str, error: Exception) -> str:
    reason = str(error).partition(" [")[0]
    nodes = list(Path("/dev/snd").glob("pcm*c"))
    if "busy" in reason:
        return (
            f"device {name} is busy: stop the program that holds it, such as another driver, "
            "PulseAudio or PipeWire (`fuser -v /dev/snd/*` names it)"
        )
    if "Permission" in reason or (nodes and not any(os.access(each, os.R_OK) for each in nodes)):
        return f"no permission to open device {name}: join the group `audio`, and log in again"
    absent = "No such" in reason or "Invalid argument" in reason
    return (
        f"device {name} {'is absent' if absent else 'cannot be opened'} ({reason}); "
        f"present are: {', '.join(present_devices()) or 'none'}"
    )


def remix_warning(name: str) -> str:
    """Return the warning that `name` deserves, or ""."""
    if not (_REMIXING_NAME.fullmatch(name) or _plugin_type(name) in _REMIXING_TYPES):
        return ""
    return (
        f"device {name} may remix or resample the channels, which gives wrong directions: "
        "name the card itself, as in hw:1,0 (`arecord -l` lists them)"
    )


def _plugin_type(name: str) -> bytes | None:
    """Look a device up in ALSA's configuration, which pyalsaaudio does not offer."""
    definition, entry, text = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_char_p()
    try:
        alsa = _libasound()
    except OSError:
        return None
    alsa.snd_config_update()
    root = ctypes.c_void_p.in_dll(alsa, "snd_config")
    search = alsa.snd_config_search_definition
    if not root or search(root, b"pcm", os.fsencode(name), ctypes.byref(definition)) < 0:
        return None
    if alsa.snd_config_search(definition, b"type", ctypes.byref(entry)) >= 0:
        alsa.snd_config_get_string(entry, ctypes.byref(text))
    kind = text.value
    alsa.snd_config_delete(definition)
    return kind
