"""Reads the microphones' positions from a bag's TF."""

from __future__ import annotations

import warnings
from contextlib import suppress

from geotde_ros.io.arrays.frame_names import is_microphone
from geotde_ros.io.arrays.frames import FrameChoice, layout_from_tree
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.transforms import RecordedTransforms


def recorded_layout(tf: RecordedTransforms, choice: FrameChoice) -> tuple[Layout, bool]:
    """Return the microphones at their first pose, and whether TF moves them later."""
    notes: list[str] = []
    layout, moves = None, False
    with suppress(ValueError):
        layout, used = layout_from_tree(tf.static, choice, notes)
    # /tf may be long, so it is read only if the static frames do not do.
    if layout is None or len(layout.names) < 3 or notes:
        notes.clear()
        try:
            layout, used = layout_from_tree(tf.first | tf.static, choice, notes)
        except ValueError as error:
            tf.report_flaws(tf.flawed_frames)
            raise ValueError(f"no array in the TF of {tf.path}: {error}; or give --array") from None
        moves = any(each.moves for each in tf.histories(used - tf.static.keys()).values())
    tf.report_flaws(used | set(filter(is_microphone, tf.flawed_frames)))
    for note in notes:
        warnings.warn(f"{tf.path}: {note}", stacklevel=2)
    return layout, moves
