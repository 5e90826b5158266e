"""The command in a process of its own: on the test sound card, in pipes, on a terminal."""

import json
import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from sound_card import respeaker_pcm, sound_card
from truth import ROOT, SOURCE, TETRA, angle, at_microphones, bursts, write_array, write_wav

LOCATE = [sys.executable, "-m", "geotde_ros", "locate"]
BOARD = ["--array", "respeaker_usb"]


@pytest.fixture
def card(tmp_path):
    return sound_card(tmp_path, respeaker_pcm(10))


def shell(line, environment=None):
    line = line.replace("LOCATE", shlex.join(LOCATE))
    options = {"capture_output": True, "text": True, "timeout": 120}
    return subprocess.run(["bash", "-c", line], env=environment, cwd=ROOT, **options)


def errors_of(lines):
    return [angle(json.loads(each)["direction"], SOURCE) for each in lines]


def test_a_board_by_its_name(card):
    done = shell("LOCATE --device board --array respeaker_usb --duration 0.5 --format jsonl", card)
    errors = errors_of(done.stdout.splitlines())
    assert (done.returncode, done.stderr, len(errors)) == (0, "", 5)
    assert max(errors) < 4


def test_arecord_through_a_pipe(card):
    if not shutil.which("arecord"):
        pytest.skip("needs arecord, of alsa-utils; .ci/run installs it")
    arecord = "arecord -q -D board -c6 -r16000 -f S16_LE"
    done = shell(f"{arecord} | LOCATE - --array respeaker_usb --format jsonl | head -5", card)
    errors = errors_of(done.stdout.splitlines())
    assert (done.stderr, len(errors)) == ("", 5)
    assert max(errors) < 4


@pytest.mark.parametrize(
    ("device", "status", "cause"),
    [
        ("nothing", 2, "is absent .* present are: .*board"),
        ("stereo", 2, "cannot give 6 channels, and offers 2"),
        ("mixed", 0, "may remix"),
    ],
)
def test_what_is_wrong_with_a_device_is_one_line(card, device, status, cause):
    done = shell(f"LOCATE --device {device} --array respeaker_usb --duration 0.1", card)
    assert (done.returncode, done.stderr.count("\n")) == (status, 1)
    assert re.search(cause, done.stderr)


def test_a_terminal_shows_a_compass_and_ctrl_c_keeps_the_results(tmp_path):
    screen, terminal = pty.openpty()
    command = [*LOCATE, "-", *BOARD, "--format", "jsonl", "-o", tmp_path / "out"]
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "1"}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=terminal, env=environment, cwd=ROOT
    ) as process:
        os.close(terminal)
        process.stdin.write(respeaker_pcm(0.2))
        process.stdin.flush()
        shown = b""
        while shown.count(b"\x1b[J") < 2:
            shown += os.read(screen, 1 << 16)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    os.close(screen)
    assert len((tmp_path / "out").read_text().splitlines()) == 2
    rows = re.sub(r"\x1b\[[?\d]*\w", "", shown.decode().split("\x1b[J")[1]).splitlines()
    (row, column), centre = (
        next((i, each.index(mark)) for i, each in enumerate(rows) if mark in each)
        for mark in ("(0)", " + ")
    )
    assert angle([centre[0] - row, (centre[1] - column) / 2], SOURCE[:2]) < 8
    levels = [int(each) for each in re.findall(r"\| +(-\d+)", "\n".join(rows))]
    assert levels == pytest.approx([-31] * 5 + [-120], abs=4)


def test_closed_and_abandoned_streams(tmp_path):
    pytest.importorskip("matplotlib")
    parts = [at_microphones(bursts(2.0), TETRA, each) for each in (SOURCE, -SOURCE)]
    wav = write_wav(tmp_path / "a.wav", parts[0])
    locate = f"LOCATE {wav} --array {write_array(tmp_path / 'a.yaml', TETRA)} --format csv"
    closed = shell(f"{locate} --duration 0.2 >&- <&-")
    assert (closed.returncode, closed.stderr) == (0, "")
    full = shell(f"{locate} --duration 0.2 >/dev/full")
    assert (full.returncode, full.stderr.count("\n")) == (2, 1)
    write_wav(wav, np.vstack(parts))
    assert not shell(f"{locate} --plot {tmp_path / 'p.svg'} | true").stderr
    assert "track 1" in (tmp_path / "p.svg").read_text("utf-8")
