import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from truth import SOURCE, TETRA, angle, at_microphones, bursts, pcm16, write_array, write_wav

rosbag2 = pytest.importorskip("rosbags.rosbag2")
typesys = pytest.importorskip("rosbags.typesys")

SAMPLES = at_microphones(bursts(12.0), TETRA, SOURCE)
START = 1_700_000_000 * 10**9
DEFINITIONS = {
    "AudioData": "uint8[] data",
    "AudioDataStamped": "std_msgs/Header header\nAudioData audio",
    "AudioInfo": "uint8 channels\nuint32 sample_rate\nstring sample_format\n"
    "uint32 bitrate\nstring coding_format",
}


def heard_turning(turns, seconds):
    pieces = np.split(bursts(seconds), 10 * seconds)
    heads = Rotation.from_rotvec([[0, 0, turns(k / 10 + 0.05)] for k in range(len(pieces))])
    return np.vstack(
        [at_microphones(x, heads[k].apply(TETRA), SOURCE) for k, x in enumerate(pieces)]
    )


def write_bag(
    path, storage="MCAP", *, seconds=1, tf=True, info="wave", stamped=True, lose=(), turns=None
):
    """With `turns`, the head on its base turns by so many radians at each time."""
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for name, fields in DEFINITIONS.items():
        store.register(typesys.get_types_from_msg(fields, f"audio_common_msgs/msg/{name}"))
    types = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}

    def header(time, frame=""):
        return types["Header"](types["Time"](*divmod(time, 10**9)), frame)

    with rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage]) as writer:
        connections = {}

        def write(topic, time, message):
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, message.__msgtype__, typestore=store
                )
            writer.write(
                connections[topic], time, store.serialize_cdr(message, message.__msgtype__)
            )

        links = [
            types["TransformStamped"](
                header(0, "head"),
                f"mic_{n}",
                types["Transform"](types["Vector3"](*xyz), types["Quaternion"](0, 0, 0, 1)),
            )
            for n, xyz in enumerate(TETRA, 1)
        ]
        if tf:
            write("/tf_static", START, types["TFMessage"](links))
        samples = SAMPLES[: seconds * 16_000] if turns is None else heard_turning(turns, seconds)
        for number, piece in enumerate(np.split(samples, seconds * 50)):
            time, audio = (
                START + number * 20_000_000,
                types["AudioData"](np.frombuffer(pcm16(piece), "u1")),
            )
            if turns is not None and number % 4 == 0:
                half = turns(number / 50) / 2
                pose = types["Transform"](
                    types["Vector3"](0, 0, 1), types["Quaternion"](0, 0, np.sin(half), np.cos(half))
                )
                link = types["TransformStamped"](header(time, "base"), "head", pose)
                write("/tf", time + 150_000_000, types["TFMessage"]([link]))
            if number == 10 and info:
                write("/audio/audio_info", time, types["AudioInfo"](4, 16_000, "S16LE", 0, info))
            if number not in lose:
                write("/audio/audio", time + 20_000_000, audio)
                if stamped:
                    write(
                        "/audio/audio_stamped",
                        time + 20_000_000,
                        types["AudioDataStamped"](header(time), audio),
                    )
    return path


@pytest.fixture
def expected(geotde, tmp_path):
    wav, array = (
        write_wav(tmp_path / "a.wav", SAMPLES[:16_000]),
        write_array(tmp_path / "a.yaml", TETRA),
    )
    return located(geotde, wav, "--array", array)


def unstamped(estimates, errors):
    """Check the stamps of a bag that lacks nothing, and return what a file would give."""
    stamps = [each.pop("stamp") - each["time"] for each in estimates]
    assert stamps == pytest.approx([START / 1e9] * len(stamps), abs=1e-3, rel=0)
    return estimates, errors


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_gives_what_its_audio_and_tf_give(geotde, tmp_path, expected, storage, stamped):
    bag = write_bag(tmp_path / "bag", storage, stamped=stamped)
    assert unstamped(*located(geotde, bag)) == expected
    (bag / "metadata.yaml").unlink()
    assert unstamped(*located(geotde, bag)) == expected
    assert unstamped(*located(geotde, next(bag.iterdir()))) == expected


def test_what_a_bag_lacks_is_asked_for(geotde, tmp_path, expected):
    bag, options = write_bag(tmp_path / "bag", tf=False, info=None), ["--format", "jsonl"]
    assert "--array" in geotde("locate", bag)[2]
    options += ["--array", tmp_path / "a.yaml"]
    assert "--sample-rate" in geotde("locate", bag, *options)[2]
    assert unstamped(*located(geotde, bag, *options, "--sample-rate", 16_000)) == expected
    assert "format:=wave" in geotde("locate", write_bag(tmp_path / "mp3", info="mp3"))[2]
    assert "not a bag" in geotde("locate", tmp_path)[2]


def test_a_gap_keeps_the_time_and_is_told(geotde, tmp_path):
    _, output, errors = geotde(
        "locate", write_bag(tmp_path / "bag", lose=[12]), "--format", "jsonl"
    )
    assert [json.loads(line)["time"] for line in output.splitlines()[:3]] == pytest.approx(
        [0.05, 0.15, 0.31]
    )
    assert "lacks 0.02 s" in errors


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_truncated_bag_gives_what_it_holds(geotde, tmp_path, storage):
    bag = write_bag(tmp_path / "bag", storage, seconds=12)
    file = next(each for each in bag.iterdir() if each.suffix != ".yaml")
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4])
    status, output, errors = geotde("locate", bag, "--format", "jsonl")
    assert status == 0, errors
    assert "truncated" in errors
    assert 70 <= len(output.splitlines()) < 120
    assert angle(json.loads(output.splitlines()[-1])["direction"], SOURCE) < 2


def located(geotde, *arguments):
    status, output, errors = geotde("locate", *arguments, "--format", "jsonl")
    assert status == 0, errors
    return [json.loads(line) for line in output.splitlines()], errors


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_microphones_that_turn_in_the_array_frame_are_followed(geotde, tmp_path, storage):
    bag = write_bag(tmp_path / "bag", storage, seconds=3, turns=lambda time: 2 * time)
    estimates, _ = located(geotde, bag, "--array-frame", "base")
    assert {each["track_id"] for each in estimates} == {0}
    assert max(angle(np.subtract(e["position"], [0, 0, 1]), SOURCE) for e in estimates[:-1]) < 2
    longest = [np.linalg.eigh(each["covariance"])[1][:, -1] for each in estimates[:-1]]
    assert max(min(angle(each, SOURCE), angle(-each, SOURCE)) for each in longest) < 3


def test_a_tracking_frame_keeps_the_id_across_a_quick_turn(geotde, tmp_path):
    bag = write_bag(tmp_path / "bag", seconds=2, turns=lambda time: 2.0 * (time > 1))
    assert located(geotde, bag)[0][-2]["track_id"] > 0
    from_file = ["--array", write_array(tmp_path / "a.yaml", TETRA)]
    for options in ([], [*from_file, "--array-frame", "head"]):
        estimates, _ = located(geotde, bag, "--tracking-frame", "base", *options)
        assert estimates[-2]["track_id"] == 0
        assert angle(estimates[-2]["direction"], Rotation.from_rotvec([0, 0, -2]).apply(SOURCE)) < 2

    estimates, errors = located(geotde, bag, "--tracking-frame", "odom")
    assert errors.count("TF from odom to head is missing") == 1
    assert {each["track_id"] for each in estimates} == {-1}
    assert "--array-frame" in geotde("locate", bag, "--tracking-frame", "base", *from_file)[2]
