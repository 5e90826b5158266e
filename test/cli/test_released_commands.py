"""What scripts written against the first release rely on. Add to the product, never to this."""

import json
import re

import pytest
from truth import SOURCE, TETRA, angle, at_microphones, bursts, write_array, write_wav

INPUTS = """
--array --channels --speed-of-sound --microphone-frames --array-frame --topic --tracking-frame
--sample-rate --channel-count --sample-format --method --max-sources --frame-duration
--min-confidence --nominal-range --min-frequency --max-frequency --keep-steady-sources --half-space
--excluded-directions --search-volume --max-cells
"""
WORDS = {
    "locate": INPUTS + "--format table csv jsonl -o --output --plot",
    "check": INPUTS + "--recording",
    "evaluate": "--speech -o --output --quick --parts --methods --array --recordings --delays "
    "--seed --jobs paper changes stream sounds talkers motion recordings speed node",
}
COLUMNS = (
    "time,direction_x,direction_y,direction_z,position_x,position_y,position_z,range_known,"
    "delay_1_2,delay_1_3,delay_1_4,cost,inlier,confidence,track_id,angular_uncertainty,capped,"
    "faulty_microphones,azimuth,elevation"
)
FIELDS = {
    "time": float,
    "direction": list,
    "position": list,
    "range_known": bool,
    "delays": list,
    "cost": float,
    "inlier": bool,
    "confidence": float,
    "track_id": int,
    "angular_uncertainty": float,
    "capped": bool,
    "faulty_microphones": list,
}
TABLE = "time/s azimuth elevation ± x/m y/m z/m range confidence track"


@pytest.fixture
def files(tmp_path):
    wav = write_wav(tmp_path / "a.wav", at_microphones(bursts(0.5), TETRA, SOURCE))
    return write_array(tmp_path / "a.yaml", TETRA), wav


@pytest.mark.parametrize("command", WORDS)
def test_commands_flags_and_choices(geotde, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        geotde(command, "--help")
    options = re.findall(r"(?m)^  (-.*?)(?:  |$)", capsys.readouterr().out)
    assert set(WORDS[command].split()) <= set(re.findall(r"[\w-]+", " ".join(options)))


def test_columns_and_fields_keep_their_places(geotde, files):
    def lines(*options):
        return geotde("locate", "--array", *files, *options)[1].splitlines()

    header, first, *_ = lines("--format", "csv")
    assert header.startswith(COLUMNS + ",")
    assert header.count(",") == first.count(",")
    row = json.loads(lines("--format", "jsonl")[0])
    assert [(key, type(value)) for key, value in row.items()][:12] == list(FIELDS.items())
    assert lines()[0].split() == TABLE.split()


def test_a_command_line_with_the_estimator_s_flags(geotde, files, tmp_path):
    options = (
        "--channels 0 1 2 3 --speed-of-sound 343 --max-sources 1 --frame-duration 0.25 "
        "--min-confidence 0.5 --nominal-range 2 --min-frequency 200 --max-frequency 6000 "
        "--keep-steady-sources --half-space 0 0 1 --excluded-directions 180 0 20 "
        "--max-cells 20000 --sample-rate 16000 --channel-count 4 --sample-format S16LE "
        "--format jsonl -o"
    )
    assert geotde("locate", "--array", *files, *options.split(), tmp_path / "out") == (0, "", "")
    rows = map(json.loads, (tmp_path / "out").read_text().splitlines())
    assert [angle(each["direction"], SOURCE) < 5 for each in rows] == [True, True]


def test_check_takes_its_files_by_place_or_by_flag(geotde, files):
    array, wav = files
    placed = geotde("check", wav, array)
    assert placed == geotde("check", "--array", array, "--recording", wav)
    assert "Recording" in placed[1]
    assert geotde("check", array)[0] == 0
    assert geotde("check", array.with_name("none.yaml"))[0] == 2
