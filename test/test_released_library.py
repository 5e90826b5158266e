"""The library as released: a program written against it must keep working."""

import dataclasses
import inspect

import pytest
from released import SETTINGS

import geotde_ros
from geotde_ros import Estimate, Localizer, MicArray
from geotde_ros.settings import Settings

FIELDS = """time direction position range_known delays cost inlier confidence track_id
    angular_uncertainty capped faulty_microphones ambiguity covariance level"""
DEFAULTS = {**SETTINGS, "source_height": ()}


def test_names_fields_and_settings():
    assert {"Estimate", "Localizer", "MicArray", "Separator"} <= set(geotde_ros.__all__)
    fields = [each.name for each in dataclasses.fields(Estimate)]
    assert fields[: len(FIELDS.split())] == FIELDS.split()
    assert Estimate(*range(12)).faulty_microphones == 11
    assert DEFAULTS.items() <= vars(Settings()).items()


@pytest.mark.parametrize(
    ("call", "positional", "keywords"),
    [
        (Localizer.__init__, "array sample_rate", "max_sources"),
        (Localizer.locate, "frame", ""),
        (Localizer.push, "samples", "pose"),
        (Localizer.skip, "samples", ""),
        (Localizer.reset, "", ""),
        (Localizer.adjust, "", "min_confidence"),
        (MicArray.__init__, "positions speed_of_sound channel_delays", ""),
        (MicArray.delays, "point", ""),
        (MicArray.locate, "delays", "tolerance"),
    ],
)
def test_arguments_keep_their_names_and_places(call, positional, keywords):
    names = ["self", *positional.split()]
    bound = inspect.signature(call).bind(*names, **dict.fromkeys(keywords.split()))
    assert [bound.arguments.get(name) for name in names] == names
