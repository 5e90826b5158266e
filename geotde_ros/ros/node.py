"""The lifecycle node."""

from __future__ import annotations

from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from geotde_ros.ros import compat
from geotde_ros.ros.clock import NodeClock
from geotde_ros.ros.node_settings import ALL_SETTINGS
from geotde_ros.ros.parameters import Parameters
from geotde_ros.ros.pipeline import Pipeline


class LocalizerNode(LifecycleNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("localizer", **options)
        compat.survive_invalid_transitions(self)
        self._pipeline: Pipeline | None = None
        self._node_clock = NodeClock(self)
        self._settings = Parameters(self, ALL_SETTINGS, self._change)
        if not self._settings["autostart"]:
            self.get_logger().info("unconfigured: waiting for a transition, as autostart is off")
        elif self.trigger_configure() == TransitionCallbackReturn.SUCCESS:
            self.trigger_activate()

    def on_configure(self, state: Any) -> Any:
        try:
            self._settings.check()
            self._pipeline = Pipeline(self, self._settings, self._node_clock)
        except Exception as error:  # rclpy would swallow it without a word
            self.get_logger().error(f"cannot configure: {error}")
            return TransitionCallbackReturn.FAILURE
        return super().on_configure(state)

    def on_activate(self, state: Any) -> Any:
        assert self._pipeline is not None
        self._pipeline.start()
        self.get_logger().info("active")
        return super().on_activate(state)

    def on_deactivate(self, state: Any) -> Any:
        assert self._pipeline is not None
        self._pipeline.stop()
        return super().on_deactivate(state)

    def on_cleanup(self, state: Any) -> Any:
        if self._pipeline is not None:
            self._pipeline.close()
            self._pipeline = None
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _change(self, changes: dict[str, Any]) -> None:
        if self._pipeline is None:
            return
        for setting in ALL_SETTINGS:
            if setting.name in changes and not setting.live:
                raise ValueError(
                    f"{setting.name} is read when the node is configured: "
                    "deactivate and clean up, set it, then configure again"
                )
        self._pipeline.adjust(changes)
