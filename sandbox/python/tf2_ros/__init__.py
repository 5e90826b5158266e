"""A stand-in for the part of tf2_ros that geotde_ros uses. Only the sandbox has it on its path."""

from tf2_ros.buffer import Buffer, TransformException
from tf2_ros.topics import StaticTransformBroadcaster, TransformBroadcaster, TransformListener

__all__ = [
    "Buffer",
    "StaticTransformBroadcaster",
    "TransformBroadcaster",
    "TransformException",
    "TransformListener",
]
