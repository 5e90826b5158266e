"""Declares the settings as ROS parameters, and refuses bad values with the reason."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.exceptions import ParameterException
from rclpy.parameter import Parameter

from geotde_ros.support.setting import Setting


class Parameters:
    """`on_change` sees each set of changes before it is made, and may raise a ValueError."""

    def __init__(
        self, node: Any, settings: tuple[Setting, ...], on_change: Callable[[dict[str, Any]], None]
    ) -> None:
        self._settings = {each.name: each for each in settings}
        self._on_change = on_change
        self.values = {each.name: each.default for each in settings}
        self.given: set[str] = set()
        """The names of those that the user has set, be it to their defaults."""
        self._errors: dict[str, str] = {}
        node.add_on_set_parameters_callback(self._on_set)
        for setting in settings:
            self._declare(node, setting)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def check(self) -> None:
        """Raise a ValueError if a value given at start was refused and still stands."""
        if self._errors:
            raise ValueError("; ".join(self._errors.values()))

    def _declare(self, node: Any, setting: Setting) -> None:
        name, refusal = setting.name, None
        try:
            if node.declare_parameter(name, None, _descriptor(setting)).value not in (None, []):
                return
        except ParameterException as error:
            # Dying here would hide the reason in a traceback; configuring reports it instead.
            refusal = str(error.args[0])
            if not node.has_parameter(name):
                node.declare_parameter(name, None, _descriptor(setting), True)
        node.set_parameters([_default(setting)])
        self.given.discard(name)
        if refusal:
            self._errors[name] = refusal

    def _on_set(self, parameters: list[Any]) -> Any:
        try:
            given = {
                each.name: setting.check(setting.default if each.value is None else each.value)
                for each in parameters
                if (setting := self._settings.get(each.name))
            }
            self._on_change({k: value for k, value in given.items() if value != self.values[k]})
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values.update(given)
        self.given.update(given)
        self._errors = {name: why for name, why in self._errors.items() if name not in given}
        return SetParametersResult(successful=True)


def _default(setting: Setting) -> Any:
    if not isinstance(setting.default, tuple):
        return Parameter(setting.name, value=setting.default)
    # Left to itself, rclpy takes an empty list for one of bytes.
    whole = setting.name == "channels"
    kind = Parameter.Type.INTEGER_ARRAY if whole else Parameter.Type.DOUBLE_ARRAY
    return Parameter(setting.name, kind, list(setting.default))


def _descriptor(setting: Setting) -> Any:
    # Dynamic typing lets YAML give 2 for 2.0, and an empty list; `Setting.check` does the rest.
    descriptor = ParameterDescriptor(
        description=setting.description + (f" Unit: {setting.unit}." if setting.unit else ""),
        additional_constraints=setting.allowed,
        dynamic_typing=True,
    )
    if setting.limits:
        low, high = setting.limits
        if isinstance(setting.default, int):
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
        else:
            span = FloatingPointRange(from_value=float(low), to_value=float(high))
            descriptor.floating_point_range = [span]
    return descriptor
