"""Run the localizer and the player as two processes, and print what comes of it."""

from __future__ import annotations

import argparse
import json
import math
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.io.audio.messages import nanoseconds
from geotde_ros.io.plots import DirectionPlot
from geotde_ros.ros.demo_map import DemoMap
from geotde_ros.ros.demo_score import DemoScore
from geotde_ros.ros.player_settings import DURATION, localizer_parameters, played_layout
from geotde_ros.ros.processes import start_node, watcher
from geotde_ros.settings import Settings
from geotde_ros.simulation.driving import DrivingRobot
from geotde_ros.support.extras import MissingExtraError

_PATIENCE = 60.0  # s without a frame
_LAST_FRAMES = 3.0  # s without one, once the player has ended


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("recording", nargs="?", default="", help="by default, a simulated talker")
    parser.add_argument("array_file", nargs="?", default="", help="the same as --array")
    parser.add_argument("--array", default="", help="a preset or a file; by default a tetrahedron")
    parser.add_argument("--talkers", type=int, default=1, help="how many to simulate and look for")
    parser.add_argument("--drive", action="store_true", help="drive past talkers, and place them")
    parser.add_argument("--duration", type=float, help="seconds; by default 10, or the recording")
    parser.add_argument("--plot", type=Path, help="draw the result to this picture")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with ExitStack() as stack:
            return _run(arguments, stack)
    except (ValueError, MissingExtraError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except (KeyboardInterrupt, BrokenPipeError):
        return 130


def _run(arguments: argparse.Namespace, stack: ExitStack) -> int:
    array, recording = arguments.array or arguments.array_file, arguments.recording
    playing = {"array": array, "recording": recording, "talkers": arguments.talkers}
    playing["drive"] = arguments.drive
    localizing = localizer_parameters(playing)
    # A score should not depend on how busy this machine is.
    localizing.update(autostart=True, max_latency=_PATIENCE, tf_timeout=1.0)
    duration = (0.0 if recording else 10.0) if arguments.duration is None else arguments.duration
    DURATION.check(duration)
    playing.update(loop=bool(duration), duration=duration, paused=True)
    score = _score(playing, arguments.plot)
    frames = _frames_in(recording, duration)

    node = watcher(stack)
    node.create_subscription(
        DiagnosticArray, "sound_source/diagnostics", lambda each: _on_frame(score, each), 100
    )
    truths = node.create_subscription(
        PoseArray, "true_sources", lambda each: _on_truth(score, each), 100
    )
    _play_once_heard(node)
    player = start_node(stack, node, "player", playing)
    localizer, seen, deadline = None, 0, time.monotonic() + _PATIENCE
    while score.frames < frames and not player.poll() and time.monotonic() < deadline:
        rclpy.spin_once(node, timeout_sec=0.1)
        # The localizer would warn of every wait for the player.
        if localizer is None and node.count_publishers(truths.topic_name):
            localizer = start_node(stack, node, "localizer", localizing)
        if localizer is not None and localizer.poll() is not None:
            break
        if score.frames > seen:
            seen, deadline = score.frames, time.monotonic() + _PATIENCE
        if player.poll() == 0:  # a damaged recording holds less than it says
            deadline = min(deadline, time.monotonic() + _LAST_FRAMES)
    if not score.frames or (score.frames < frames and player.poll() != 0):
        raise ValueError("the demo broke off; the nodes' messages above may tell why")
    stack.close()  # or the localizer would miss its audio while the picture is drawn
    score.summarize()
    return 0


def _score(playing: dict[str, Any], picture: Path | None) -> DemoScore | DemoMap:
    microphones = played_layout(playing).positions
    if playing["drive"]:
        return DemoMap(DrivingRobot(microphones, playing["talkers"]), picture)
    title = Path(playing["recording"]).name or "simulated talkers, localized by the node"
    return DemoScore(microphones.mean(0), DirectionPlot(picture, title) if picture else None)


def _frames_in(recording: str, duration: float) -> float:
    if recording and not duration:
        sound = open_sound_file(Path(recording))
        duration = sound.length / sound.rate
    if 0 < duration < Settings.frame_duration:
        raise ValueError(f"{duration:g} s of audio hold no whole frame")
    return int(duration / Settings.frame_duration + 1e-6) or math.inf


def _play_once_heard(node: Any) -> None:
    """Unpause the player when the localizer's health arrives: its results then will too."""
    client = node.create_client(SetParameters, "player/set_parameters")
    request = SetParameters.Request(
        parameters=[Parameter("paused", value=False).to_parameter_msg()]
    )
    answers: list[Any] = []

    def ask(_: Any) -> None:
        # DDS loses a request or an answer that is sent too early, so each report asks again.
        if client.service_is_ready() and not any(each.done() for each in answers):
            answers.append(client.call_async(request))

    node.create_subscription(DiagnosticArray, "/diagnostics", ask, 1)


def _on_truth(score: DemoScore | DemoMap, message: Any) -> None:
    if isinstance(score, DemoMap):  # it has the scene itself
        return
    points = [[each.position.x, each.position.y, each.position.z] for each in message.poses]
    score.add_truth(nanoseconds(message.header.stamp), points)


def _on_frame(score: DemoScore | DemoMap, message: Any) -> None:
    estimates = [{v.key: json.loads(v.value) for v in status.values} for status in message.status]
    score.add_frame(nanoseconds(message.header.stamp), estimates)


if __name__ == "__main__":
    sys.exit(main())
