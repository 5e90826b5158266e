"""What robots rely on from the first release. Names may be added, and none of these may change."""

from released import SETTINGS
from robot import sound, values_of

from geotde_ros.ros.bringup import ARGUMENTS
from geotde_ros.ros.messages import TRACK_POINT
from geotde_ros.ros.node_settings import ALL_SETTINGS
from geotde_ros.ros.player_settings import PLAYER_SETTINGS

PARAMETERS = {
    "autostart": False,
    "array_frame": "mic_array",
    "microphone_frames": ["mic_1", "mic_2", "mic_3", "mic_4"],
    "channels": (),
    "tracking_frame": "",
    "sample_rate": 0,
    "channel_count": 0,
    "sample_format": "S16LE",
    "stamp_source": "audio",
    "max_latency": 0.5,
    "tf_timeout": 0.1,
    "speed_of_sound": 343.0,
    **SETTINGS,
}
LIVE = "max_latency tf_timeout min_confidence nominal_range keep_steady_sources max_cells"
PLAYER = {"recording": "", "array": "", "talkers": 1, "loop": True, "duration": 0, "paused": False}
LAUNCH = (
    "params_file namespace audio_topic audio_info_topic source_topic autostart use_sim_time rviz"
)
PUBLISHED = {
    "sound_source": "geometry_msgs/msg/PointStamped",
    "sound_source/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    "sound_source/tracks": "sensor_msgs/msg/PointCloud2",
    "sound_source/markers": "visualization_msgs/msg/MarkerArray",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}
ESTIMATE_KEYS = (
    "inlier J time direction position range_known delays cost confidence track_id "
    "angular_uncertainty capped faulty_microphones azimuth elevation"
)
HEALTH_KEYS = "inlier J frames dropped_frames gaps lost_seconds time_jumps geometry_builds audio"


def test_parameters_and_launch_arguments():
    assert PARAMETERS.items() <= {each.name: each.default for each in ALL_SETTINGS}.items()
    assert set(LIVE.split()) <= {each.name for each in ALL_SETTINGS if each.live}
    assert PLAYER.items() <= {each.name: each.default for each in PLAYER_SETTINGS}.items()
    assert set(LAUNCH.split()) <= set(ARGUMENTS)


def test_the_first_fields_of_a_track():
    assert TRACK_POINT.descr[:7] == [
        *((name, "<f4") for name in "xyz"),
        ("id", "<u4"),
        ("confidence", "<f4"),
        ("angular_uncertainty", "<f4"),
        ("range_known", "<u4"),
    ]


def test_topics_and_the_keys_of_diagnostics(robot):
    robot.ready().play(sound(0.3))
    [status] = robot.expect(3)[0].status
    health = robot.health()
    assert status.name == f"{robot.namespace}/localizer: source 0"
    assert health.name == f"{robot.namespace}/localizer: health"
    for each, keys in ((status, ESTIMATE_KEYS.split()), (health, HEALTH_KEYS.split())):
        assert list(values_of(each))[: len(keys)] == keys

    def topics(listing):
        found = listing("localizer", robot.namespace)
        return {name.removeprefix(f"{robot.namespace}/"): kind for name, [kind] in found}

    node = robot.node
    robot.until(
        lambda: PUBLISHED.items() <= topics(node.get_publisher_names_and_types_by_node).items()
    )
    heard = {"audio_stamped", "audio_info", "tf", "tf_static"}
    robot.until(lambda: heard <= set(topics(node.get_subscriber_names_and_types_by_node)))
