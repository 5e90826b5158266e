import json

import numpy as np
import pytest
from paths import TALKER, driving, heard, placed, within_ellipsoid
from scipy.spatial.transform import Rotation
from truth import TETRA, pcm16, write_array

rosbag2 = pytest.importorskip("rosbags.rosbag2")
typesys = pytest.importorskip("rosbags.typesys")

START = 1_700_000_000 * 10**9


def write_drive(path):
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    store.register(typesys.get_types_from_msg("uint8[] data", "audio_common_msgs/msg/AudioData"))
    make = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}
    with rosbag2.Writer(path, version=8) as bag:
        tf, audio = (
            bag.add_connection(topic, make[kind].__msgtype__, typestore=store)
            for topic, kind in [("/tf", "TFMessage"), ("/audio", "AudioData")]
        )
        for number, piece in enumerate(np.split(heard(TETRA), 300), 1):
            time, pose = START + number * 20_000_000, driving(number / 50)
            turn = make["Quaternion"](*Rotation.from_matrix(pose[:3, :3]).as_quat())
            link = make["TransformStamped"](
                make["Header"](make["Time"](*divmod(time, 10**9)), "odom"),
                "head",
                make["Transform"](make["Vector3"](*pose[:3, 3]), turn),
            )
            data = make["AudioData"](np.frombuffer(pcm16(piece), "u1"))
            for topic, message in [(tf, make["TFMessage"]([link])), (audio, data)]:
                bag.write(topic, time, store.serialize_cdr(message, topic.msgtype))


def test_a_bag_of_a_drive_gives_the_place_with_a_tracking_frame(geotde, tmp_path):
    write_drive(tmp_path / "bag")
    command = ["locate", tmp_path / "bag", "--sample-rate", 16_000, "--format", "jsonl"]
    command += ["--array", write_array(tmp_path / "a.yaml", TETRA), "--array-frame", "head"]

    def ranged(*options):
        status, output, errors = geotde(*command, *options)
        assert status == 0, errors
        return [each for each in map(json.loads, output.splitlines()) if each["range_known"]]

    assert not ranged()
    moving = ranged("--tracking-frame", "odom")
    assert len(moving) > 15
    last = moving[-1]
    miss = placed(np.linalg.inv(driving(last["time"])), TALKER) - last["position"]
    assert np.linalg.norm(miss) < 0.2
    assert within_ellipsoid(miss, last["covariance"])
    by_height = ranged("--tracking-frame", "odom", "--source-height", 1.55, 1.65)
    assert by_height[0]["time"] < 1 < moving[0]["time"]
