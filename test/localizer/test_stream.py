"""Streams: noise, steady sources, faults and gaps."""

import tracemalloc

import numpy as np
import pytest
from truth import (
    BALL,
    BOARD,
    CUBE,
    OTHER,
    RATE,
    ROOM,
    SOURCE,
    TETRA,
    angle,
    at_microphones,
    bursts,
    noise,
    voice,
    with_echoes,
)

from geotde_ros import Localizer, MicArray
from geotde_ros.spectra.noise import NoiseModel


def record(estimate):
    return {name: np.asarray(value).tolist() for name, value in vars(estimate).items()}


def push(samples, microphones=TETRA, **settings):
    return Localizer(MicArray(microphones), RATE, **settings).push(samples)


def found(estimates, source, within=5):
    return np.mean([each.inlier and angle(each.direction, source) < within for each in estimates])


def test_the_results_do_not_depend_on_the_blocks():
    samples = at_microphones(voice(1.55), TETRA, SOURCE, snr=10)
    whole = [record(each) for each in push(samples)]
    assert [each["time"] for each in whole] == pytest.approx(np.arange(15) / 10 + 0.05)
    for seed in range(3):
        finder = Localizer(MicArray(TETRA), RATE)
        cuts = np.sort([0, 0, 1, *np.random.default_rng(seed).integers(len(samples), size=8**seed)])
        assert [record(e) for block in np.split(samples, cuts) for e in finder.push(block)] == whole
    finder.reset()
    assert [record(each) for each in finder.push(samples)] == whole


@pytest.mark.parametrize("microphones", [TETRA, CUBE, BOARD], ids=["tetra", "cube", "board"])
@pytest.mark.parametrize("kind", ["silence", "hiss", "hum", "common", "fan"])
def test_noise_gives_no_inlier(microphones, kind):
    rng, time = np.random.default_rng(3), np.arange(12 * RATE)[:, None] / RATE
    hiss = rng.normal(0, 1e-3, (len(time), len(microphones)))
    hum = np.sin(2 * np.pi * 50 * time) + 0.3 * np.sin(2 * np.pi * 150 * time)
    samples = {
        "silence": 0 * hiss,
        "hiss": hiss,
        "hum": hiss + 0.2 + 0.1 * hum * rng.uniform(0.8, 1.2, len(microphones)),
        "common": hiss + rng.normal(0, 0.02, time.shape),
        "fan": at_microphones(noise(12), microphones, SOURCE, snr=20),
    }[kind]
    estimates = push(samples, microphones)[20 if kind == "fan" else 0 :]
    assert np.mean([each.inlier for each in estimates]) <= 0.01
    assert all(
        np.isfinite(value).all()
        for each in estimates
        for name, value in vars(each).items()
        if name != "ambiguity"
    )


def test_a_talker_is_found_beside_a_fan():
    talker = at_microphones(voice(6) * (np.arange(6 * RATE) > 3 * RATE), TETRA, SOURCE)
    estimates = push(talker + 0.7 * at_microphones(noise(6), TETRA, OTHER))[30:]
    louder = talker.reshape(60, -1).std(1)[30:] > 0.025
    assert found(np.array(estimates)[louder], SOURCE, 10) > 0.9
    assert found(estimates, OTHER, 30) < 0.05


def test_a_steady_source_is_reported_when_it_starts_then_fades_unless_kept():
    samples = at_microphones(noise(7) * (np.arange(7 * RATE) >= 2 * RATE), TETRA, SOURCE)
    usual = push(samples)
    assert found(usual[20:35], SOURCE) == 1
    assert not any(each.inlier for each in usual[:20] + usual[45:])
    assert found(push(samples, keep_steady_sources=True)[20:], SOURCE) == 1
    assert found(push(samples[2 * RATE :])[:10], SOURCE) == 1


@pytest.mark.parametrize("snr", [30, 400], ids=["in hiss", "in digital silence"])
@pytest.mark.parametrize("kind", ["claps", "beeps"])
def test_claps_and_beeps(kind, snr):
    time = np.arange(5 * RATE) / RATE
    since = (time - 0.02) % 0.5
    sound = (
        noise(5) * np.exp(-since / 0.005)
        if kind == "claps"
        else np.sin(2e3 * np.pi * time) * (since < 0.15)
    )
    estimates = push(at_microphones(sound, TETRA, SOURCE, snr=snr).round(5))
    assert found(estimates[::5], SOURCE) == 1
    assert not any(each.inlier for each in estimates[4::5])


def beeps(pitches, start=2.03):
    """On for 0.35 s in every 0.8 s; return them, and the frames in which they sound."""
    time = np.arange(5 * RATE) / RATE
    since = (time - start) % 0.8
    envelope = np.clip(np.minimum(since, 0.35 - since) / 0.003, 0, 1) * (time > start)
    sound = envelope * sum(np.sin(2 * np.pi * each * time) for each in pitches)
    return sound, envelope.reshape(50, -1).mean(1) > 0.5


@pytest.mark.parametrize("pitches", [[900], [600, 1200, 1800]], ids=["tone", "buzzer"])
def test_a_beep_stays_where_its_start_came_from(pitches):
    sound, sounding = beeps(pitches)
    estimates = np.array(push(with_echoes(sound, TETRA, seed=1)))
    assert all(angle(each.direction, SOURCE) < 10 for each in estimates[sounding])
    assert not any(each.inlier for each in estimates[27::8])
    assert found(estimates[sounding], SOURCE, 10) > 0.9


def test_a_beep_is_found_before_the_background_is_learnt():
    sound, sounding = beeps([1000], start=0.43)
    estimates = np.array(push(at_microphones(sound, CUBE, SOURCE, snr=15), CUBE))
    assert found(estimates[sounding], SOURCE) == 1


def test_a_tone_without_echoes_is_followed_as_it_moves():
    time = np.arange(3 * RATE)[:, None] / RATE
    path = np.hstack([2 * np.cos(time / 2), 2 * np.sin(time / 2), 0 * time])
    emitted = time - np.linalg.norm(path[:, None] - CUBE, axis=2) / 343
    hiss = np.random.default_rng(0).normal(0, 0.01, emitted.shape)
    estimates = push(np.sin(2e3 * np.pi * emitted) * (emitted > 1) + hiss, CUBE)[10:25]
    assert all(each.inlier for each in estimates)
    lag = max(angle(each.direction, path[round(each.time * RATE)]) for each in estimates)
    assert lag < 8


def test_a_talker_takes_over_from_a_beep_that_rings_on():
    time = np.arange(5 * RATE) / RATE
    tone = with_echoes(np.sin(1800 * np.pi * time) * (time > 2) * (time < 4.5), BALL, seed=1)
    talker = at_microphones(bursts(5) * (time > 2.6), BALL, OTHER)
    estimates = push(0.5 * tone + talker, BALL)
    assert found(estimates[20:23], SOURCE, 10) == found(estimates[28:35], OTHER) == 1
    assert all(angle(each.direction, SOURCE) < 10 for each in estimates[23:26])
    if not all(each.inlier for each in estimates[23:26]):
        pytest.xfail("the limit on long tones in docs/results.md")


@pytest.mark.parametrize("snr", [-3, 5, 20])
@pytest.mark.parametrize("kind", ["voice", "clap", "beep"])
def test_passing_over_background_misses_no_onset(monkeypatch, kind, snr):
    since = np.arange(6 * RATE) / RATE - 4.063
    sound = (since > 0) * {
        "voice": voice(6),
        "clap": 4 * noise(6) * np.exp(-np.abs(since) / 0.005),
        "beep": np.sin(2400 * np.pi * since),
    }[kind]
    samples = at_microphones(sound, CUBE, SOURCE, snr=snr)
    sparing = push(samples, CUBE)
    monkeypatch.setattr(NoiseModel, "explains", lambda *_: False)
    thorough = push(samples, CUBE)
    assert [each.cost for each in sparing[25:40]] == [1] * 15
    onsets = [[*(each.inlier for each in run), True].index(True) for run in (sparing, thorough)]
    assert 40 <= onsets[0] <= min(onsets[1], 45)


@pytest.mark.parametrize("gain", [1, 0.01])
def test_each_source_has_its_own_level(gain):
    loud = gain * at_microphones(bursts(3), BALL, SOURCE, snr=40)
    soft = gain * 0.4 * at_microphones(np.roll(bursts(3, seed=4), 1600), BALL, OTHER, snr=40)
    estimates = push(loud + soft, BALL, max_sources=2)
    for part, source in ((loud, SOURCE), (soft, OTHER)):
        levels = [e.level for e in estimates if e.inlier and angle(e.direction, source) < 10]
        assert np.median(levels) == pytest.approx(10 * np.log10(part.var()), abs=2.5)


def test_it_lets_go_at_once_when_the_source_changes():
    samples = np.vstack(
        [at_microphones(bursts(2), TETRA, SOURCE), 0.3 * at_microphones(bursts(1), TETRA, OTHER)]
    )
    estimates = push(samples)
    assert found(estimates[:20], SOURCE) == found(estimates[21:], OTHER) == 1
    assert estimates[19].track_id != estimates[21].track_id


@pytest.mark.parametrize("glitch", [np.nan, np.inf, 1e300])
def test_a_glitch_harms_only_its_own_frame(glitch):
    samples = at_microphones(bursts(1.5), TETRA, SOURCE)
    samples[7_000], samples[15_990, 1] = glitch, glitch
    estimates = push(samples)
    assert found([each for index, each in enumerate(estimates) if index not in (4, 9)], SOURCE) == 1
    assert all(np.isfinite(each.position).all() for each in estimates)


def test_no_frame_spans_a_gap():
    finder, samples = Localizer(MicArray(TETRA), RATE), at_microphones(bursts(0.5), TETRA, SOURCE)
    first = finder.push(samples[:2400])
    finder.skip(800)
    assert [each.time for each in first + finder.push(samples[3200:])] == pytest.approx(
        [0.05, 0.25, 0.35, 0.45]
    )


@pytest.mark.parametrize("index", [0, 4])
@pytest.mark.parametrize("level", [0.0, 1e-4, 1.0], ids=["dead", "faint hiss", "loud hiss"])
def test_a_faulty_microphone_is_left_out_and_taken_back(index, level):
    samples = at_microphones(voice(5), BALL, SOURCE, snr=15)
    samples[RATE : 3 * RATE, index] = level * noise(2, seed=7)
    estimates = push(samples, BALL)
    assert {each.faulty_microphones for each in estimates[23:30]} == {(index,)}
    assert {each.faulty_microphones for each in estimates[:10] + estimates[38:]} == {()}
    assert found(estimates[20:30], SOURCE) >= 0.7


def test_a_hissing_microphone_is_found_beside_a_dead_one():
    samples = at_microphones(voice(3), BALL, SOURCE, snr=15)
    samples[:, 1], samples[:, 4] = 0, noise(3, seed=7)
    assert {each.faulty_microphones for each in push(samples, BALL)[15:]} == {(1, 4)}


@pytest.mark.parametrize("microphones", [TETRA, BALL], ids=len)
def test_beeps_in_a_room_make_no_microphone_seem_faulty(microphones):
    for seed, pitch in enumerate([500, 900, 1400, 2300]):
        estimates = push(with_echoes(beeps([pitch])[0], microphones, seed), microphones)
        assert {each.faulty_microphones for each in estimates} == {()}


def test_an_inverted_microphone_across_a_room_is_turned_round():
    source = np.array([1.5, 2.5, 1.2])
    samples = at_microphones(bursts(1.5), ROOM, source)
    right, inverted = push(samples, ROOM)[-1], push(samples * [1, -1, 1, 1, -1, 1], ROOM)[-1]
    assert inverted.inlier
    assert np.linalg.norm(inverted.position - source) < 0.02
    assert inverted.cost == pytest.approx(right.cost, abs=0.01)


@pytest.mark.parametrize("index", [0, 5])
def test_one_inverted_microphone_of_eight_costs_no_trust(index):
    samples = at_microphones(bursts(1), CUBE, SOURCE)
    samples[:, index] *= -1
    assert found(push(samples, CUBE), SOURCE, 10) >= 0.9


def test_a_quiet_microphone_still_counts():
    samples = at_microphones(voice(3), TETRA, SOURCE, snr=99) * [0.05, 1, 1, 1]
    estimates = push(samples + np.random.default_rng(0).normal(0, 1e-3, samples.shape))
    assert {each.faulty_microphones for each in estimates} == {()}
    assert found(estimates, SOURCE) > 0.75


def test_only_live_settings_change_in_mid_stream():
    finder = Localizer(MicArray(TETRA), RATE)
    finder.adjust(nominal_range=3)
    [estimate] = finder.push(at_microphones(bursts(0.1), TETRA, SOURCE))
    assert np.linalg.norm(estimate.position) == pytest.approx(3)
    with pytest.raises(ValueError, match="max_frequency cannot change"):
        finder.adjust(max_frequency=3000)


def test_memory_does_not_grow_with_the_stream():
    finder, rng = Localizer(MicArray(TETRA), RATE, max_sources=2), np.random.default_rng(0)
    tracemalloc.start()
    sizes = []
    for _ in range(60):
        finder.push(at_microphones(bursts(0.5), TETRA, rng.normal(size=3)))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes[40:]) < max(sizes[10:30]) + 30_000
