import json
import subprocess
import sys

import numpy as np
import pytest
from robot import OK, position_of, sound, stamp_of, values_of
from sensor_msgs.msg import PointCloud2
from truth import (
    BALL,
    OTHER,
    SOURCE,
    TETRA,
    angle,
    at_microphones,
    data_folder,
    pcm16,
    voice,
    write_array,
    write_wav,
)
from visualization_msgs.msg import MarkerArray

from geotde_ros import Localizer, MicArray


def test_points_and_diagnostics_are_the_librarys_stamped_at_the_frames_centre(robots):
    shift = np.array([0.5, 0.0, 1.0])
    robot = robots(microphones=TETRA + shift).ready()
    start, samples = robot.now, sound()
    samples[:3200] = np.random.default_rng(0).normal(0, 0.002, (3200, 4))
    robot.play(samples)
    robot.until(lambda: len(robot.frames) == 10 and len(robot.points) >= 7)
    robot.spin(0.1)

    heard = np.frombuffer(pcm16(samples), "<i2").reshape(-1, 4) / 32768
    expected = Localizer(MicArray(TETRA + shift), 16_000).push(heard)
    centres = [start + 50_000_000 + index * 100_000_000 for index in range(10)]
    assert [stamp_of(each) for each in robot.frames] == pytest.approx(centres, abs=1000, rel=0)
    for message, estimate in zip(robot.frames, expected, strict=True):
        values = values_of(message.status[0])
        assert json.loads(values["inlier"]) is estimate.inlier
        assert float(values["J"]) == pytest.approx(estimate.cost, abs=1e-4)
    inliers = [stamp_of(m) for m, e in zip(robot.frames, expected, strict=True) if e.inlier]
    assert [stamp_of(each) for each in robot.points] == inliers
    assert not expected[0].inlier
    for point in robot.points:
        assert point.header.frame_id == "mic_array"
        assert angle(position_of(point) - shift, SOURCE) < 2
    robot.play(sound(0.2))
    status = robot.health(frames=12, inlier="true")
    assert 0 <= float(values_of(status)["J"]) < 0.5


def test_health_is_ok_while_audio_flows(robot):
    robot.ready()

    def flowing_and_ok():
        robot.play(sound(0.2))
        robot.spin(0.15)
        return any(s.level == OK and int(values_of(s)["frames"]) > 5 for s in robot._statuses())

    robot.until(flowing_and_ok)


def test_two_talkers_become_tracks_and_expiring_markers(robots):
    robot = robots(microphones=BALL, max_sources=2)
    clouds = robot.listen(PointCloud2, "sound_source/tracks")
    arrays = robot.listen(MarkerArray, "sound_source/markers")
    robot.ready()
    robot.play(at_microphones(voice(3, 1), BALL, SOURCE) + at_microphones(voice(3, 2), BALL, OTHER))
    robot.until(lambda: len(clouds) == len(arrays) == len(robot.frames) == 30)

    assert len({stamp_of(each) for each in robot.points}) == len(robot.points) >= 25
    assert sum(each.width == 2 for each in clouds) >= 12
    nearest = {}
    for cloud in clouds:
        layout = [(each.name, {6: "<u4", 7: "<f4"}[each.datatype]) for each in cloud.fields]
        for row in np.frombuffer(bytes(cloud.data), layout):
            errors = [angle([row["x"], row["y"], row["z"]], each) for each in (SOURCE, OTHER)]
            assert min(errors) < 8
            assert 0.5 < row["confidence"] <= 1
            nearest.setdefault(int(row["id"]), set()).add(int(np.argmin(errors)))
    assert sorted(map(sorted, nearest.values())) == [[0], [1]]
    markers = [each for array in arrays for each in array.markers]
    assert {each.ns for each in markers} == {
        *("microphones", "microphone numbers", "source", "ray", "label"),
        *("cone", "trail"),
    }
    assert all(each.lifetime.sec or each.lifetime.nanosec for each in markers)
    colours = {(m.id, m.color.r, m.color.g, m.color.b) for m in markers if "micro" not in m.ns}
    assert len(colours) == len({each[1:] for each in colours}) == 2


def test_a_method_is_chosen_by_name(robots):
    robot = robots(method="dm").ready()
    robot.play(at_microphones(voice(0.5), TETRA, SOURCE))
    robot.until(lambda: len(robot.frames) == 5)
    samples = np.frombuffer(pcm16(at_microphones(voice(0.5), TETRA, SOURCE)), "<i2").reshape(-1, 4)
    expected = Localizer(MicArray(TETRA), 16_000, method="dm").push(samples)
    delays = [json.loads(values_of(each.status[0])["delays"]) for each in robot.frames]
    np.testing.assert_allclose(delays, [each.delays for each in expected], atol=1e-9)


def test_two_arrays_in_two_namespaces_keep_apart(robots):
    left, right = robots(), robots(microphones=BALL)
    left.ready(), right.ready()
    for _ in range(2):
        left.play(sound(0.5))
        right.play(sound(0.5, BALL, OTHER))
    left.expect(10)
    right.expect(10, OTHER)
    assert left.health().name != right.health().name


def demo(*arguments):
    command = [sys.executable, "-m", "geotde_ros.ros.demo", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_the_demo_follows_its_talker_and_ends():
    done = demo("--duration", 2)
    assert done.returncode == 0, done.stderr
    assert "of 20 frames" in done.stdout
    assert float(done.stdout.split("Median error ")[1].split("°")[0]) < 5


def test_the_demo_hears_a_short_recording_from_its_first_frame(tmp_path):
    done = demo(write_wav(tmp_path / "a.wav", sound(0.35)), write_array(tmp_path / "a.yaml", TETRA))
    assert "a source in 3 of 3 frames" in done.stdout, done.stderr


def test_the_demo_names_a_bad_recording(tmp_path):
    done = demo(tmp_path / "none.wav", tmp_path / "none.yaml")
    assert done.returncode == 2
    assert "none.yaml" in done.stderr


def test_the_player_and_the_node_place_a_real_cough(tmp_path):
    folder = data_folder("recordings/tau_tetra4")
    manifest = json.loads((folder / "manifest.json").read_text())
    (tmp_path / "array.yaml").write_text(json.dumps({"microphones": manifest["mics_m"]}))
    [clip] = manifest["clips"]
    done = demo(folder / clip["file"], tmp_path / "array.yaml")
    tracks = [line.replace("°", "").replace(",", "").split() for line in done.stdout.splitlines()]
    longest = max((each for each in tracks if each[:1] == ["Track"]), key=lambda each: int(each[2]))
    around, up = np.radians([float(longest[-2]), float(longest[-1])])
    assert angle([np.cos(around), np.sin(around), np.tan(up)], clip["direction"]) < 10
