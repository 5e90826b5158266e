"""The definition of a setting, from which its parameter, option and documentation follow."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Setting:
    """One named value. Its type is that of `default`; a tuple holds numbers, a list names."""

    name: str
    default: Any
    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    live: bool = False
    """Whether it may change in mid-stream."""

    @property
    def allowed(self) -> str:
        """What values it takes, in words."""
        if self.choices:
            return ", ".join(self.choices)
        if self.limits:
            return f"{self.limits[0]:,.10g} to {self.limits[1]:,.10g} {self.unit}".rstrip()
        kinds = {
            bool: "true or false",
            str: "text",
            list: "list of names",
            tuple: "list of numbers",
        }
        return kinds[type(self.default)] + (f", {self.unit}" if self.unit else "")

    def check(self, value: Any) -> Any:
        """Return `value` in this setting's type, or raise a ValueError that says what is wrong."""
        if isinstance(self.default, bool):
            if not isinstance(value, (bool, np.bool_)):
                raise ValueError(f"{self.name} must be true or false, not {value!r}")
            return bool(value)
        if isinstance(self.default, str):
            if not isinstance(value, str) or (self.choices and value not in self.choices):
                wanted = "one of " + ", ".join(self.choices) if self.choices else "text"
                raise ValueError(f"{self.name} must be {wanted}, not {value!r}")
            return value
        if isinstance(self.default, list):
            if not isinstance(value, list) or not all(isinstance(each, str) for each in value):
                raise ValueError(f"{self.name} must be a list of names, not {value!r}")
            return value
        if isinstance(self.default, tuple):
            return self._check_numbers(value)
        return self._check_number(value)

    def _check_number(self, value: Any) -> float:
        whole = isinstance(self.default, int)
        if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
            kind = "a whole number" if whole else "a number"
            raise ValueError(f"{self.name} must be {kind}, not {value!r}")
        number = int(value) if isinstance(value, Integral) and whole else float(value)
        low, high = self.limits or (-math.inf, math.inf)
        if not (low <= number <= high and math.isfinite(number)):
            raise ValueError(f"{self.name} must be from {self.allowed}, not {value!r}")
        return number

    def _check_numbers(self, value: Any) -> tuple[float, ...]:
        try:
            numbers = np.asarray(() if value is None else value, dtype=float).ravel()
        except (TypeError, ValueError):
            raise ValueError(f"{self.name} must be a list of numbers, not {value!r}") from None
        if not np.isfinite(numbers).all():
            raise ValueError(f"{self.name} must hold finite numbers, not {value!r}")
        return tuple(numbers.tolist())
