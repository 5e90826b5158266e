import re

import pytest
from truth import voice, write_wav

pytest.importorskip("pyroomacoustics")
pytest.importorskip("matplotlib")


def test_a_quick_run_has_every_table_and_places_its_talkers(geotde, tmp_path):
    for seed in (0, 1):
        write_wav(tmp_path / f"{seed}.wav", 0.1 * voice(7, seed)[:, None])
    options = ["--speech", tmp_path, "-o", tmp_path / "out", "--quick", "--jobs", 1]
    status, output, errors = geotde("evaluate", *options, "--parts", "position")
    assert status == 0, errors
    assert len(re.findall("^## ", output, re.MULTILINE)) == 4
    assert float(re.search(r"\| tetra4 \| 1 of 1 \| (\S+) m", output)[1]) < 0.5
    assert float(re.search(r"\| one talker \| \S+ \| (\S+) m", output)[1]) < 0.5
