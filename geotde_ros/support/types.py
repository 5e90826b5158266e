"""Names for the kinds of NumPy array that the core passes around."""

from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
Complexes = NDArray[Any]
Indices = NDArray[Any]
Mask = NDArray[Any]
