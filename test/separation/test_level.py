import numpy as np
import pytest
from truth import RATE, SOURCE, TETRA, at_microphones, voice

from geotde_ros import Localizer, MicArray


@pytest.mark.parametrize("gain", [1.0, 0.01])
def test_a_lone_talkers_level_is_that_of_its_frame_in_dbfs(gain):
    audio = gain * at_microphones(voice(2, 1), TETRA, SOURCE, snr=40)
    levels = 10 * np.log10((audio.reshape(20, -1) ** 2).mean(1))
    estimates = Localizer(MicArray(TETRA), RATE).push(audio)
    errors = [
        each.level - level for each, level in zip(estimates, levels, strict=True) if each.inlier
    ]
    assert len(errors) > 5
    assert np.median(np.abs(errors)) < 1.5
