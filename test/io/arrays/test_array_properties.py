import random
import re

import numpy as np
import pytest
import spellings

from geotde_ros.io.arrays.files import parse_layout, read_layout
from geotde_ros.io.arrays.frames import FrameChoice

pytestmark = pytest.mark.filterwarnings("error")
PIECES = [
    *"#,;:\t\n \"'[]{}()<>&*-=|.%/xyz0",
    "",
    "1e999",
    "1e308",
    "mm",
    "[]",
    "{}",
    "é",
    "²",
    "\x85",
]
PIECES += ["channel", "units", "&a ", "*a", "<<: ", "name", "microphones:", "\n\n", "? "]


@pytest.mark.parametrize("write", spellings.WRITERS)
def test_an_array_in_any_accepted_spelling_comes_back(tmp_path, write):
    rng = random.Random(1)
    for _ in range(300 if write in (spellings.table, spellings.document) else 30):
        positions, channels = spellings.random_array(rng)
        name, text = write(rng, positions, channels)
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16"])
        (tmp_path / name).write_text(text, encoding, newline=rng.choice(["\n", "\r\n"]))
        layout = read_layout(tmp_path / name)
        np.testing.assert_allclose(layout.positions, positions, atol=1e-8, err_msg=text)
        assert write is spellings.urdf or list(layout.channels) == (channels or []), text


def mangled(rng, text):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(pieces) + 1)
        end = start + rng.choice([0, 1, 1, 2, 10, 1000])
        pieces[start:end] = [rng.choice(rng.choice([PIECES, pieces or [""]]))]
    return "".join(pieces)


@pytest.mark.parametrize("write", spellings.WRITERS)
def test_mangled_text_gives_an_array_or_a_value_error_of_one_line(write):
    rng, refusals = random.Random(2), 0
    for _ in range(400):
        name, text = write(rng, *spellings.random_array(rng))
        text = mangled(rng, text)
        try:
            with np.errstate(all="ignore"):
                layout = parse_layout(text, name[1:], FrameChoice(), [])
        except ValueError as error:
            assert "\n" not in str(error), text
            refusals += 1
        else:
            assert layout.positions.shape[1:] == (3,) and len(layout.positions), text
    assert 100 < refusals < 400
