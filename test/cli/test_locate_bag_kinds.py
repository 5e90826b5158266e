"""Bags as robots leave them: killed, compressed, of ROS 1, and of drivers with odd topics."""

import json
import re
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from truth import SOURCE, TETRA, angle, at_microphones, bursts, pcm16, voice, write_array

rosbag1 = pytest.importorskip("rosbags.rosbag1")
rosbag2 = pytest.importorskip("rosbags.rosbag2")
typesys = pytest.importorskip("rosbags.typesys")

SAMPLES = at_microphones(bursts(2.0), TETRA, SOURCE)
START, STEP = 1_700_000_000 * 10**9, 20_000_000
HEADER = "std_msgs/Header header\n"
DEFINITIONS = {
    "audio_common_msgs/msg/AudioData": "uint8[] data",
    "audio_common_msgs/msg/AudioInfo": "uint8 channels\nuint32 sample_rate\n"
    "string sample_format\nuint32 bitrate\nstring coding_format",
    "audio_utils_msgs/msg/AudioFrame": HEADER + "string format\nuint32 channel_count\n"
    "uint32 sampling_frequency\nuint32 frame_sample_count\nuint8[] data",
    "naoqi_bridge_msgs/msg/AudioBuffer": HEADER
    + "uint16 frequency\nuint8[] channel_map\nint16[] data",
}
STORES = {}
for version, base in ((1, "ROS1_NOETIC"), (2, "ROS2_HUMBLE")):
    STORES[version] = typesys.get_typestore(typesys.Stores[base])
    for name, fields in DEFINITIONS.items():
        STORES[version].register(typesys.get_types_from_msg(fields, name))
TYPES = {name.rpartition("/")[2]: kind for name, kind in STORES[2].types.items()}


def info(channels, topic="/audio_info", time=START):
    return [(time, topic, TYPES["AudioInfo"](channels, 16_000, "S16LE", 0, "wave"))]


def audio(samples=SAMPLES, topic="/audio", kind="AudioData", clock=0):
    """Return the time, topic and message of each 20 ms, received as its last sample is taken."""
    entries, count = [], samples.shape[1]
    for number, piece in enumerate(np.split(samples, len(samples) // 320), 1):
        time, data = START + number * STEP, np.frombuffer(pcm16(piece), "u1")
        header = TYPES["Header"](TYPES["Time"](*divmod(time + clock, 10**9)), "")
        fields = {
            "AudioData": [data],
            "AudioFrame": [header, "signed_16", count, 16_000, 320, data],
            "AudioBuffer": [header, 16_000, np.arange(count, dtype="u1"), data.view("<i2")],
        }
        entries.append((time, topic, TYPES[kind](*fields[kind])))
    return entries


@pytest.fixture
def write(tmp_path):
    def write(entries, storage="MCAP", compression=None):
        """Write the entries in the order given; return the storage file."""
        store, path = STORES[1 if storage == "ROS1" else 2], tmp_path / "bag"
        if storage == "ROS1":
            path.mkdir()
            writer, serialize = rosbag1.Writer(path / "a.bag"), store.serialize_ros1
        else:
            plugin, serialize = rosbag2.StoragePlugin[storage], store.serialize_cdr
            writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
        with writer:
            topics = {}
            for time, topic, message in entries:
                kind = message.__msgtype__
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, kind, typestore=store)
                writer.write(topics[topic], time, serialize(message, kind))
        (path / "metadata.yaml").unlink(missing_ok=True)
        return next(path.iterdir())

    return write


@pytest.fixture
def locate(geotde, tmp_path):
    def locate(*options, frames=20, path=tmp_path / "bag"):
        """Check that the talker is found in so many frames; return them and the warnings."""
        array = write_array(tmp_path / "array.yaml", TETRA)
        status, output, errors = geotde(
            "locate", path, "--array", array, "--format", "jsonl", *options
        )
        rows = [json.loads(line) for line in output.splitlines()]
        assert (status, len(rows)) == (0 if frames else 2, frames), errors
        assert all(each["inlier"] and angle(each["direction"], SOURCE) < 3 for each in rows)
        return rows, errors

    return locate


@pytest.mark.parametrize("kind", ["AudioFrame", "AudioBuffer"])
def test_other_drivers_state_their_format_and_stamp_the_end(write, locate, kind):
    write(audio(kind=kind))
    rows, errors = locate()
    assert (rows[0]["stamp"], errors) == (pytest.approx(START / 1e9 + 0.05, abs=1e-4, rel=0), "")
    assert list(rows[0])[-4:] == ["ambiguity", "stamp", "covariance", "level"]


def test_the_stamp_is_on_the_bag_s_clock_even_if_the_headers_are_not(write, locate):
    write(audio(kind="AudioFrame", clock=-(10**18)))
    rows, errors = locate()
    assert rows[0]["stamp"] == pytest.approx(START / 1e9 + 0.05, abs=1e-4, rel=0)
    assert "another clock" in errors


def test_ros_1(write, locate):
    file = write(info(4) + audio(), "ROS1")
    assert locate(path=file)[1] == ""
    file.write_bytes(file.read_bytes()[:-2000])
    assert "rosbag reindex" in locate(frames=0)[1]


@pytest.mark.parametrize(
    ("storage", "mode"),
    [("SQLITE3", "FILE"), ("SQLITE3", "MESSAGE"), ("MCAP", "FILE"), ("MCAP", "STORAGE")],
)
def test_compressed_without_metadata(write, locate, storage, mode):
    file = write(info(4) + audio(), storage, mode)
    assert locate(path=file)[1] == ""
    file.rename(file.with_name("bag.db3.xz"))
    assert "unknown compression" in locate(frames=0)[1]


def test_a_killed_mcap_is_read_in_order_and_into_its_last_chunk(write, locate):
    entries = info(4) + audio()
    entries.insert(9, *info(4, time=START + 5 * STEP))
    file = write(entries)
    data = file.read_bytes()
    file.write_bytes(data[: data.index(pcm16(SAMPLES[25_000:25_010]))])
    assert "truncated" in locate(frames=15)[1]


def test_damage_in_the_middle_of_an_mcap_costs_only_its_chunk(write, locate):
    filler = TYPES["String"]("x" * (1 << 20))  # ends a chunk
    entries = info(4) + audio()
    for at in (61, 41):
        entries.insert(at, (entries[at][0], "/filler", filler))
    file = write(entries, compression="STORAGE")
    data = file.read_bytes()
    frames = [each.start() for each in re.finditer(rb"\x28\xb5\x2f\xfd", data)]
    file.write_bytes(data[: frames[1]] + b"????" + data[frames[1] + 4 :])
    assert "lacks 0.40 s" in locate(frames=16)[1]


def test_a_write_ahead_log_is_read_and_left_as_it_was(write, locate, tmp_path):
    file = write(info(4) + audio(), "SQLITE3")
    live = file.rename(tmp_path / "live.db3")
    with closing(sqlite3.connect(live, isolation_level=None)) as database:
        tail = database.execute("SELECT * FROM messages WHERE id > 30").fetchall()
        database.executescript("DELETE FROM messages WHERE id > 30; PRAGMA journal_mode=WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", tail)
        for end in ("", "-wal"):
            shutil.copy(f"{live}{end}", f"{file}{end}")
    before = {each: each.read_bytes() for each in file.parent.iterdir()}
    assert locate()[1] == ""
    assert {each: each.read_bytes() for each in file.parent.iterdir()} == before


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_types_without_definitions_and_an_odd_name_do_no_harm(write, locate, storage):
    file = write([(START, "/battery", TYPES["Float32"](12.6)), *info(4), *audio()], storage)
    file.write_bytes(file.read_bytes().replace(b"ros2msg", b"unknown"))
    file.rename(file.with_stem("caf\udce9 #1 at 50%?"))
    assert locate()[1] == ""


def test_a_file_that_the_metadata_lists_is_missed(write, locate):
    file = write(info(4) + audio())
    (file.parent / "metadata.yaml").write_text(f"relative_file_paths: [{file.name}, bag_1.mcap]")
    assert "lacks bag_1.mcap" in locate()[1]


def test_each_audio_topic_gets_the_info_of_its_name(write, locate):
    mix = info(1, time=START + 1) + audio(SAMPLES[:, :1])
    write(info(4, "/audio_info_raw") + mix + audio(topic="/audio_raw"))
    assert locate("--topic", "audio_raw")[1] == ""
    assert locate()[1] == ""


def test_the_info_of_the_node_s_own_voices_is_not_borrowed(write, locate):
    voices = [audio(SAMPLES[:, :1], f"/sound_source/{each}") for each in ("audio", "voices")]
    write(sum(voices, info(1, "/sound_source/audio_info") + audio(topic="/a") + audio(topic="/b")))
    assert "--topic" in locate(frames=0)[1]
    assert "no audio_info" in locate("--topic", "/a", frames=0)[1]
    assert locate("--topic", "/a", "--sample-rate", 16_000)[1] == ""


def test_a_topic_that_is_not_read_is_named(write, locate):
    voices = info(1, "/sound_source/audio_info") + audio(SAMPLES[:, :1], "/sound_source/voices")
    write(voices + info(4) + audio() + audio(topic="/rear/audio"))
    assert "not reading /rear/audio;" in locate()[1]


def test_two_infos_that_could_be_either_are_not_guessed_at(write, locate):
    write(info(4, "/first") + info(2, "/second") + audio())
    assert "/first, /second" in locate(frames=0)[1]
    assert locate("--sample-rate", 16_000)[1] == ""


def test_a_topic_for_each_channel_is_joined_by_time(write, locate):
    topics = [audio(SAMPLES[:, [n]], f"/audio/channel{n + 8}") for n in range(4)]
    del topics[1][:5], topics[2][50:55]
    write(sorted(sum(topics, audio(SAMPLES[:, :1])), key=lambda each: each[0]))
    rows, errors = locate("--sample-rate", 16_000, frames=18)
    assert "taking /audio/channel8, /audio/channel9, /audio/channel10," in errors
    assert "lacks 0.10 s" in errors
    assert rows[-1]["stamp"] == pytest.approx(START / 1e9 + 1.95, abs=2e-3, rel=0)


def test_one_channel_declared_as_four_gives_nothing(write, locate):
    write(info(4) + audio(at_microphones(voice(3.0), TETRA, SOURCE)[:, :1]))
    errors = locate(frames=0)[1]
    assert "posing as 4" in errors
    assert "byte rate is 0.25" in errors


def test_spare_channels_are_told_of_until_some_are_chosen(write, locate):
    write(info(6) + audio(SAMPLES[:, [0, 1, 2, 3, 0, 0]]))
    assert "--channels" in locate()[1]
    assert locate("--channels", "0,1,2,3")[1] == ""


@pytest.mark.parametrize("lost", [0, 5, 25])
def test_a_loss_in_unstamped_audio_shows_through_delays(write, locate, lost):
    rng, entries = np.random.default_rng(lost), audio()
    times = np.array([each[0] for each in entries]) + rng.exponential(4e6, 100).astype(int)
    times[10] += 300_000_000  # a stall, and then a burst
    entries = [(int(t), *e[1:]) for t, e in zip(np.maximum.accumulate(times), entries, strict=True)]
    del entries[50 : 50 + lost]
    write(info(4) + entries)
    rows, errors = locate(frames=20 - lost // 5)
    assert rows[-1]["time"] == pytest.approx(1.95)
    assert f"lacks {lost / 50:.2f} s of audio, in 1 gap" in errors if lost else errors == ""


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_mangled_bag_gives_results_or_one_error(write, geotde, tmp_path, storage):
    file = write(info(4) + audio(SAMPLES[:640]), storage)
    whole, rng = file.read_bytes(), np.random.default_rng(0)
    array = write_array(tmp_path / "array.yaml", TETRA)
    for _ in range(40):
        data = bytearray(whole[: rng.choice([len(whole), rng.integers(16, len(whole))])])
        for place in rng.choice(np.flatnonzero(np.frombuffer(data, "u1")), 6):
            data[place] = rng.integers(256)
        file.write_bytes(data)
        status, _, errors = geotde("locate", file, "--array", array)
        assert (status, errors.count("error: ")) == (2, 1)
