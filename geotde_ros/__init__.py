"""Sound source localization from geometrically constrained time delays."""

from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.localizer import Localizer

__all__ = ["Estimate", "Localizer", "MicArray"]
