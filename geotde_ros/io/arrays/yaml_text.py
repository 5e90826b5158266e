"""Parses YAML and JSON into text, lists and dicts, within limits."""

from __future__ import annotations

import re
from typing import Any

import yaml

from geotde_ros.io.arrays.layout import MICROPHONE_LIMIT
from geotde_ros.io.arrays.text import shown

MAX_VALUES, MAX_DEPTH = 10_000, 32
TOO_MANY_VALUES = f"is past the limit of {MAX_VALUES:,} values; {MICROPHONE_LIMIT}"
TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH}"


def load_yaml(text: str, notes: list[str]) -> Any:
    """Every value stays text: YAML's own rules read 1e-2 as a word and 010 as eight."""
    text = text.replace("\t", "  ").replace("\xa0", " ")
    text = re.sub(r"(?m)^ *// ", "# ", text)  # as people comment JSON
    try:
        return _Loader(text, notes).get_single_data()
    except (yaml.YAMLError, RecursionError, OverflowError) as error:
        raise ValueError(f"is not valid YAML: {' '.join(str(error).split())[:400]}") from None


class _Loader(yaml.BaseLoader):
    def __init__(self, text: str, notes: list[str]) -> None:
        super().__init__(text)
        self._notes = notes
        self._values = self._depth = 0
        self._sizes: dict[int, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Count the values as they come: long text as several, an alias as all it stands for."""
        before = self._values
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ValueError(TOO_DEEP)
        node = super().compose_node(parent, index)
        self._depth -= 1
        own = 1 + len(node.value) // 100 if isinstance(node, yaml.ScalarNode) else 1
        self._values = before + self._sizes.setdefault(id(node), self._values - before + own)
        if self._values > MAX_VALUES:
            raise ValueError(TOO_MANY_VALUES)
        return node

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = super().construct_mapping(node, deep=True)
        seen = set()
        for key, _ in node.value:
            if key.value in seen:
                self._notes.append(f"{shown(key.value)} is given twice, and only the last is used")
            seen.add(key.value)
        merged = mapping.pop("<<", [])
        for each in merged if isinstance(merged, list) else [merged]:
            if not isinstance(each, dict):
                raise ValueError("<< must be followed by the alias of a mapping")
            mapping = each | mapping
        return mapping
