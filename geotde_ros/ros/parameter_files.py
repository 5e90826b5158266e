"""Reads and writes ROS parameter files. Only reading needs ROS."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

_KEY = "ros__parameters"


class _Loader(yaml.SafeLoader):
    """ROS reads 1e-4 as a number, where YAML 1.1 wants a decimal point, and dates as text."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?[0-9.]+[eE][-+]?[0-9]+$"), list("-+0123456789.")
)
for _tag in ("timestamp", "value"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: str(node.value))


def parameter_file(parameters: dict[str, Any]) -> bytes:
    # JSON is YAML with every string quoted, so a file named "1e3" or "on" stays text.
    return json.dumps({"/**": {_KEY: parameters}}, ensure_ascii=False).encode()


def read_parameters(path: Path, node: str) -> dict[str, Any]:
    """Return what the file sets for the node at the path `node`; refuse a file that ROS would."""
    if not path.is_file():
        raise ValueError(f"params_file {path} does not exist")
    try:
        documents = list(yaml.load_all(path.read_bytes(), _Loader))
        sections = [each for document in documents for each in _sections(document or {}, "")]
        _check_with_ros(path)
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise ValueError(f"params_file {path}: {' '.join(str(error).split())}") from None
    node = re.sub("/+", "/", f"/{node}")
    return {k: v for name, values in sections if _matches(name, node) for k, v in values.items()}


def _sections(document: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(document, dict):
        raise ValueError(
            f"its values must stand under a node's name and {_KEY}, as in config/localizer.yaml; "
            "an array file goes in the argument array"
        )
    for key, value in document.items():
        if key == _KEY and name and isinstance(value, dict):
            yield name, value
        else:
            yield from _sections(value, f"{name}/{str(key).strip('/')}")


def _check_with_ros(path: Path) -> None:
    """Its parser takes only some of YAML, and would stop the node with the others started."""
    from rclpy.utilities import remove_ros_args

    try:
        remove_ros_args(["node", "--ros-args", "--params-file", str(path)])
    except RuntimeError as error:
        reason = re.sub(r", at \S+:\d+", "", str(error).rpartition("Error: ")[2]).strip()
        if "same type" in reason:
            reason += "; write a list's numbers all with a decimal point or all without"
        raise ValueError(reason) from None


def _matches(name: str, node: str) -> bool:
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    parts = (wildcards.get(each, re.escape(f"/{each}")) for each in name.split("/") if each)
    return re.fullmatch("".join(parts), node) is not None
