import json

import pytest
from truth import OTHER, SOURCE, TETRA, at_microphones, voice, write_wav

from geotde_ros.evaluation import recognition


@pytest.mark.parametrize(
    ("heard", "errors"), [("a b c", 0), ("", 3), ("a c", 1), ("a x b c", 1), ("c b a", 2)]
)
def test_word_errors_are_the_edit_distance(heard, errors):
    assert recognition.word_errors(heard.split(), ["a", "b", "c"]) == errors


@pytest.mark.skipif(not recognition.available(), reason=f"needs {recognition.NEEDS}")
def test_the_recogniser_understands_most_of_a_clean_sentence():
    samples, words = recognition.sentences()[-1]
    assert recognition.word_errors(recognition.recognise(samples), words) <= len(words) / 2


def test_a_quick_run_finds_the_voices_clearer_than_a_microphone(geotde, tmp_path):
    for name in ("pyroomacoustics", "matplotlib", "pystoi"):
        pytest.importorskip(name)
    (tmp_path / "speech").mkdir()
    clips = []
    for seed, place in enumerate((SOURCE, OTHER)):
        write_wav(tmp_path / "speech" / f"{seed}.wav", 0.1 * voice(6, seed)[:, None])
        write_wav(tmp_path / f"{seed}.wav", at_microphones(voice(4, seed), TETRA, place))
        clips.append({"file": f"{seed}.wav", "direction": place.tolist()})
    manifest = {"kind": "measured_rir_convolved", "mics_m": TETRA.tolist(), "clips": clips}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    status, out, _ = geotde(
        *("evaluate", "--speech", tmp_path / "speech", "-o", tmp_path / "out", "--quick"),
        *("--parts", "separation", "--recordings", tmp_path, "--jobs", 1),
    )
    assert status == 0
    rows = {line.split(" | ")[0][2:]: line.split(" | ") for line in out.splitlines()}
    for name in ("tetra4", "quiet room", "positions 3 mm off", tmp_path.name):
        assert float(rows[name][3]) > float(rows[name][2])
