"""Sound source localization from geometrically constrained time delays."""

from geotde_ros.core.array import MicArray
from geotde_ros.core.estimate import Estimate
from geotde_ros.core.localizer import Localizer

__all__ = ["Estimate", "Localizer", "MicArray"]
