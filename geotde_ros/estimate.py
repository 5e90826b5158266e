"""What the localizer says of one source in one frame."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from geotde_ros.support.types import Floats

NO_TRACK = -1
SILENT_LEVEL = -200.0
Ambiguity = Literal["none", "mirror", "cone"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """One source in one frame. Every number is finite; act only on those with `inlier` set."""

    time: float
    """The frame's centre, in seconds from the first sample."""
    direction: Floats
    """Unit vector from the microphones' centroid."""
    position: Floats
    """S, in the microphones' coordinates; at `nominal_range` where the range is not known."""
    range_known: bool
    """Whether the range is measured: by the delays, the array's motion or `source_height`."""
    delays: Floats
    """t: the M-1 arrival times after the first microphone's, in seconds."""
    cost: float
    """J at `delays`: 1 for unrelated signals, less the better they match."""
    inlier: bool
    """Whether to trust it: `confidence` is at least `min_confidence`."""
    confidence: float
    """The probability that a source is sounding within 30° of `direction`."""
    track_id: int
    """Stable for one source in a stream, counted from 0; -1 outside a track."""
    angular_uncertainty: float
    """An inlier's σ in degrees: some 95% or more of them lie within twice this."""
    capped: bool
    """Whether the search hit its cap on work, so that a better source may have been missed."""
    faulty_microphones: tuple[int, ...]
    """The microphones, counted from 0, found dead or only hissing and left out."""
    ambiguity: Ambiguity = "none"
    """What else sounds the same to this array: a flat one's mirror image, or a line's whole cone.

    `confidence` and `angular_uncertainty` speak of what is measurable.
    """
    covariance: Floats = field(default_factory=lambda: np.zeros((3, 3)))
    """3 × 3 of `position`, in m²; long along the ray where the range is not known."""
    level: float = SILENT_LEVEL
    """The source's own root-mean-square level in this frame and the band used, in dBFS."""
