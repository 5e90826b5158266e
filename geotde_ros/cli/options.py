"""Command-line options made from the settings' definitions."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from typing import Any

from geotde_ros.support.setting import Setting


def add_settings(group: Any, settings: Iterable[Setting]) -> None:
    """Add an option for each setting; one that is not given stays None."""
    for setting in settings:
        text, kind = setting.description, type(setting.default)
        details: dict[str, Any] = {"type": kind, "metavar": setting.unit.upper() or "VALUE"}
        if kind is bool:
            details = {"action": "store_const", "const": True}
        elif kind in (tuple, list):
            details = {"nargs": "+", "action": _Listed, "metavar": "N" if kind is tuple else "NAME"}
        else:
            text += f" ({setting.allowed}; default {setting.default})" * (setting.default != "")
        group.add_argument("--" + setting.name.replace("_", "-"), help=text, **details)


def given(arguments: argparse.Namespace, settings: Iterable[Setting]) -> dict[str, Any]:
    """Return the checked values of the settings that the command line holds."""
    values = ((each, getattr(arguments, each.name)) for each in settings)
    return {each.name: each.check(value) for each, value in values if value is not None}


class _Listed(argparse.Action):
    """Takes "1 2 3" and "1,2,3" alike, and adds up when repeated."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        items = [item for value in values for item in value.replace(",", " ").split()]
        setattr(namespace, self.dest, (getattr(namespace, self.dest) or []) + items)
