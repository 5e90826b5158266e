"""Chooses a bag's audio topics, and the `AudioInfo` topic that describes each."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from geotde_ros.io.audio.bags import Bag
from geotde_ros.io.audio.messages import AUDIO_TYPES, OTHER_AUDIO_TYPES, read_audio, read_info
from geotde_ros.io.audio.pcm import AudioFormat
from geotde_ros.io.names import numerical

_OTHER_KINDS = [each.rpartition("/")[2] for each in OTHER_AUDIO_TYPES]
_KINDS = (*AUDIO_TYPES[:-1], *_OTHER_KINDS, AUDIO_TYPES[-1])  # best first
_COMMON_WORDS = {"audio", "info", "stamped", "data"}


class AudioTopics:
    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self._audio = [t for t, kind in bag.topics.items() if kind in _KINDS and bag.count(t)]
        self._infos = [t for t, kind in bag.topics.items() if kind == "AudioInfo" and bag.count(t)]
        self._audio.sort(key=numerical)
        self._first = cache(lambda topic: next((m for _, _, m in bag.messages([topic])), None))

    def choose(self, wanted: Sequence[str], microphones: int) -> list[str]:
        """Return one topic, or one for each channel. Of a driver's twins, take the stamped one."""
        by_name = {topic.strip("/"): topic for topic in self._audio}
        if wanted and all(each.strip("/") in by_name for each in wanted):
            return [by_name[each.strip("/")] for each in wanted]
        if not wanted and len(best := self._best(microphones)) == 1:
            taken = {_words(each) for each in best[0]}
            others = [each for each in self._audio if _words(each) not in taken]
            if others := [t for t in others if not 0 < self._likely_channels(t) < microphones]:
                text = f"{self._bag.path}: not reading {', '.join(others)}; --topic chooses"
                warnings.warn(text, stacklevel=1)
            return best[0]
        problem = f"choose with --topic: {', '.join(self._audio)}"
        problem += " (commas join topics as channels)" * (len(self._audio) > 1)
        if not self._audio:
            unknown = [f"{t} ({k})" for t, k in self._bag.topics.items() if "audio" in k.lower()]
            problem = f"it has no audio topic with messages of the types {', '.join(_KINDS)}"
            problem += f", only {', '.join(unknown)}" * bool(unknown)
        raise ValueError(f"cannot tell which audio to read from {self._bag.path}; {problem}")

    def info_topic(self, topic: str, *, guess: bool) -> str | None:
        """Return the one named like `topic`; with `guess`, else one that is in no doubt."""
        if self._bag.topics[topic] not in ("AudioData", "AudioDataStamped"):
            return None
        beside = [each for each in self._infos if _namespace(each) == _namespace(topic)]
        alike = [each for each in self._infos if _words(each) == _words(topic)]
        found = [each for each in alike if each in beside] or alike
        if not found:
            taken = [_words(each) for each in self._audio]
            found = beside or self._infos * (len(self._infos) == 1)
            found = [each for each in found if (guess and beside) or _words(each) not in taken]
        if len({self.first_format(each) for each in found}) <= 1:
            return found[0] if found else None
        if not guess:
            return None
        raise ValueError(
            f"cannot tell which of {', '.join(found)} describes {topic}: "
            "give --sample-rate, --channel-count and --sample-format"
        )

    def first_format(self, topic: str | None) -> AudioFormat | None:
        message = topic and self._first(topic)
        if not message:
            return None
        return read_info(message) if topic in self._infos else read_audio(message)[2]

    def _best(self, microphones: int) -> list[list[str]]:
        """Prefer a topic known to have enough channels, then a topic for each, then the rest."""
        families = [each for each in self._families() if len(each) >= microphones]
        alone = [t for t in self._audio if not any(t in each for each in families)]
        counts = {topic: self._channels(topic) for topic in alone}
        choices = (
            [[t] for t in alone if counts[t] >= microphones]
            or families
            or [[t] for t in alone if not self._likely_channels(t)]
            or [[t] for t in alone if not counts[t]]
            or [[t] for t in alone]
        )
        ranks = [_KINDS.index(self._bag.topics[each[0]]) for each in choices]
        return [each for each, rank in zip(choices, ranks, strict=True) if rank == min(ranks)]

    def _channels(self, topic: str) -> int:
        """Return the count that is stated of this very topic, or 0."""
        info = self.info_topic(topic, guess=False)
        own = info and (_words(info) == _words(topic) or not re.search(r"\d", topic))
        audio = self.first_format(info if own else topic)
        return audio.channels if audio else 0

    def _likely_channels(self, topic: str) -> int:
        """Return that count, or else the most that is stated in the topic's namespace."""
        beside = [self.first_format(t) for t in self._infos if _namespace(t) == _namespace(topic)]
        return self._channels(topic) or max((each.channels for each in beside if each), default=0)

    def _families(self) -> list[list[str]]:
        """Return the groups of topics of one channel whose names differ only in a number."""
        groups = defaultdict(list)
        for topic in self._audio:
            if re.search(r"\d", topic) and self._channels(topic) <= 1:
                groups[re.sub(r"\d+(?=\D*$)", "#", topic), self._bag.topics[topic]].append(topic)
        return [each for each in groups.values() if len(each) > 1]


def _namespace(topic: str) -> str:
    return topic.rpartition("/")[0]


def _words(topic: str) -> frozenset[str]:
    """Return what sets a topic's name apart: /audio_raw and /audio_info_raw share it."""
    return frozenset(re.findall(r"[a-z]+|\d+", topic.lower())) - _COMMON_WORDS
