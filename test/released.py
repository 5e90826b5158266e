"""The released settings that the library and the node share, with their defaults."""

SETTINGS = {
    "method": "bnb",
    "max_sources": 1,
    "frame_duration": 0.1,
    "min_confidence": 0.75,
    "nominal_range": 1.5,
    "min_frequency": 100.0,
    "max_frequency": 8000.0,
    "keep_steady_sources": False,
    "half_space": (),
    "excluded_directions": (),
    "search_volume": (),
    "max_cells": 20000,
}
