import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from scipy.spatial.transform import Rotation
from truth import BALL, BOARD, CUBE, OTHER, RATE, ROOM, SOURCE, TETRA, noise, true_delays, voice

from geotde_ros import Estimate, Localizer, MicArray, Separator
from geotde_ros.geometry.directions import spread_directions

FRAME = RATE // 10


def heard(sound, microphones, point, rate=RATE, late=0.0):
    """In free air, with the first microphone hearing `sound` as it is."""
    delays = np.r_[0, true_delays(microphones, point)] + late
    turns = np.outer(np.fft.rfftfreq(len(sound), 1 / rate), delays)
    return np.fft.irfft(np.fft.rfft(sound)[:, None] * np.exp(-2j * np.pi * turns), len(sound), 0)


def with_hiss(audio, level=3e-4):
    return audio + level * np.random.default_rng(5).normal(size=audio.shape)


def two_talkers(microphones, seconds=3, rate=RATE, late=0.0):
    voices = [0.05 * voice(seconds, seed, rate) for seed in (1, 2)]
    parts = [
        heard(v, microphones, p, rate, late) for v, p in zip(voices, (SOURCE, OTHER), strict=True)
    ]
    return with_hiss(sum(parts)), [part[:, 0] for part in parts]


def fidelity(signal, wanted):
    """Signal to distortion in dB, whatever the scale."""
    scaled = wanted * (signal @ wanted) / (wanted @ wanted)
    return 10 * np.log10((scaled @ scaled) / ((signal - scaled) ** 2).sum())


def joined(pieces, length):
    """Return the whole of each track's voice, and under "dominant" the dominant one."""
    signals = {}
    for piece in pieces:
        for key, samples in {"dominant": piece.dominant, **piece.tracks}.items():
            signals.setdefault(key, np.zeros(length))[piece.start :][: len(samples)] = samples
    return signals


def separate(audio, array, rate=RATE, block=1000, frame_duration=0.1):
    localizer = Localizer(array, rate, max_sources=2, frame_duration=frame_duration)
    separator, pieces = Separator(array, rate, frame_duration), []
    for part in np.split(audio, range(block, len(audio), block)):
        pieces += separator.push(part, localizer.push(part))
    pieces += separator.flush()
    assert [each.start for each in pieces] == [0, *np.cumsum([len(p.dominant) for p in pieces])][
        :-1
    ]
    assert sum(len(each.dominant) for each in pieces) == len(audio)
    return joined(pieces, len(audio))


def told(array, frame, tracks):
    """The estimates of a localizer that finds `tracks`: points by id, the dominant first."""
    silent = Estimate(
        frame, SOURCE, SOURCE, False, array.delays(SOURCE), 1, False, 0, -1, 9, False, ()
    )
    found = [
        replace(silent, position=point, delays=array.delays(point), inlier=True, track_id=number)
        for number, point in tracks.items()
    ]
    return found or [silent]


def scripted(audio, microphones, script, poses=lambda frame: None):
    array = MicArray(microphones)
    separator, pieces = Separator(array, RATE), []
    for frame, part in enumerate(np.split(audio, len(audio) // FRAME)):
        pieces += separator.push(part, told(array, frame, script(frame)), pose=poses(frame))
    return pieces + separator.flush()


def both(frame):
    return {0: SOURCE, 1: OTHER}


@pytest.mark.parametrize(
    ("microphones", "rate", "frame_duration"),
    [
        (TETRA, RATE, 0.1),
        (TETRA, 44_100, 0.1),
        (BALL, 48_000, 0.1),
        (BALL, 8000, 0.1),
        (CUBE, RATE, 0.05),
        (CUBE, RATE, 0.3),
        (0.15 * spread_directions(12), RATE, 0.1),
    ],
)
def test_each_of_two_talkers_gets_a_track_aligned_with_the_first_microphone(
    microphones, rate, frame_duration
):
    audio, voices = two_talkers(microphones, 3.03, rate)
    signals = separate(audio, MicArray(microphones), rate, frame_duration=frame_duration)
    del signals["dominant"]
    for wanted in voices:
        best = max(fidelity(each[rate:], wanted[rate:]) for each in signals.values())
        assert best > fidelity(audio[rate:, 0], wanted[rate:]) + 6


@pytest.mark.parametrize("microphones", [TETRA[:2], np.outer([0, 1, 2, 4], [0.05, 0, 0]), BOARD])
def test_pairs_lines_and_small_boards_separate_too(microphones):
    audio, voices = two_talkers(microphones)
    signals = joined(scripted(audio, microphones, both), len(audio))
    for number, wanted in enumerate(voices):
        assert fidelity(signals[number], wanted) > fidelity(audio[:, 0], wanted) + 6


def test_a_board_with_unequal_microphones_out_of_place_cancels_neither_talker():
    rng, board = np.random.default_rng(0), 0.04 * spread_directions(7)
    audio, voices = two_talkers(board + rng.normal(0, 0.006, board.shape))
    signals = joined(scripted(audio * 2 ** rng.uniform(-1, 1, 7), board, both), len(audio))
    for number, wanted in enumerate(voices):
        assert fidelity(signals[number], wanted) > 7


def test_microphones_across_a_room_may_be_wired_backward():
    sound = 0.05 * voice(2, 1)
    audio = with_hiss(heard(sound, ROOM, SOURCE) * [1, -1, 1, 1, -1, 1])
    signal = joined(scripted(audio, ROOM, lambda frame: {0: SOURCE}), len(audio))[0]
    assert signal[RATE:] @ sound[RATE:] > 0.7 * sound[RATE:] @ sound[RATE:]


def test_late_channels_are_as_good_as_punctual_ones():
    scores = []
    for late in (np.zeros(4), np.array([0.01, 0.00003, 0.0302, -0.015])):
        audio, voices = two_talkers(TETRA, late=late)
        array = MicArray(TETRA, channel_delays=late)
        separator = Separator(array, RATE)
        estimates = [each for frame in range(30) for each in told(array, frame, both(frame))]
        signals = joined(separator.push(audio, estimates) + separator.flush(), len(audio))
        scores.append(fidelity(signals[0], voices[0]))
    assert scores[1] > scores[0] - 1 > 7


def test_the_size_of_the_blocks_does_not_matter():
    audio = two_talkers(TETRA, 1)[0]
    small, large = (separate(audio, MicArray(TETRA), block=size) for size in (37, 9000))
    assert small.keys() == large.keys() >= {0}
    assert all(np.allclose(small[key], large[key], atol=1e-6) for key in small)


@pytest.mark.parametrize("rate", [4000, 16_000, 22_050, 48_000])
def test_no_sample_waits_for_more_than_200_ms(rate):
    array = MicArray(TETRA)
    localizer, separator, given = Localizer(array, rate), Separator(array, rate), 0
    for number, part in enumerate(np.zeros((300, rate // 500, 4)), 1):
        assert number * len(part) - given <= 0.195 * rate
        given += sum(len(each.dominant) for each in separator.push(part, localizer.push(part)))


def test_without_a_track_the_dominant_voice_is_the_first_microphone():
    sound = sosfilt(butter(4, 200, "high", fs=RATE, output="sos"), noise(1))
    audio = heard(sound, TETRA, SOURCE)
    pieces = scripted(audio, TETRA, lambda frame: {})
    assert {(each.dominant_id, len(each.tracks)) for each in pieces} == {(-1, 0)}
    assert np.abs(joined(pieces, RATE)["dominant"] - sound)[160:-160].max() < 0.02


def test_a_sound_that_is_found_a_frame_late_keeps_its_beginning():
    first, second, onset = 0.05 * voice(3, 1), 0.05 * noise(3), 20 * FRAME - 800
    first[15 * FRAME :], second[:onset] = 0, 0
    audio = with_hiss(heard(first, TETRA, SOURCE) + heard(second, TETRA, OTHER))
    pieces = scripted(
        audio, TETRA, lambda k: {0: SOURCE} if k < 15 else {1: OTHER} if k >= 20 else {}
    )
    signals, beginning = joined(pieces, len(audio)), slice(onset, onset + 400)
    for key in (1, "dominant"):
        assert signals[key][beginning] @ second[beginning] > 0.6 * (second[beginning] ** 2).sum()


def test_tracks_start_move_swap_and_end_without_a_click():
    time = np.arange(6 * RATE) / RATE
    tones = [0.1 * np.sin(2 * np.pi * pitch * time) for pitch in (313, 447)]
    audio = heard(tones[0], TETRA, SOURCE) + heard(tones[1], TETRA, OTHER) + 0.2

    def script(frame):
        moved = SOURCE * [1, 1 + 0.5 * (frame % 2), 1]
        return [{}, {0: moved}, {1: OTHER}, {0: SOURCE, 1: OTHER}, {}][min(frame // 7, 4)]

    pieces = scripted(audio, TETRA, script)
    assert [each.dominant_id for each in pieces[3::7]][:5] == [-1, 0, 1, 0, 0]
    assert (pieces[-1].dominant_id, pieces[-1].tracks) == (-1, {})
    for signal in joined(pieces, len(audio)).values():
        assert np.abs(sosfilt(butter(6, 3000, "high", fs=RATE, output="sos"), signal)).max() < 1e-3


def test_the_dominant_voice_does_not_leave_a_talker_between_two_words():
    audio = two_talkers(TETRA)[0]
    pieces = scripted(
        audio, TETRA, lambda k: {1: OTHER} if k in (10, 11, 15) or k >= 20 else both(k)
    )
    assert [each.dominant_id for each in pieces] == [0] * 23 + [1] * 8


def test_a_silent_track_is_followed_through_a_turn_of_the_head():
    sound, turn = 0.05 * voice(3, 1), Rotation.from_euler("z", 100, degrees=True)
    sound[RATE : 2 * RATE] = 0
    audio = heard(sound, TETRA, SOURCE)
    audio[2 * RATE :] = heard(sound, turn.apply(TETRA), SOURCE)[2 * RATE :]
    turned, scores = np.eye(4), []
    turned[:3, :3] = turn.as_matrix()
    for poses in (lambda k: [np.eye(4), turned * np.nan, turned][k // 10], lambda k: None):
        pieces = scripted(with_hiss(audio), TETRA, lambda k: {0: SOURCE} if k < 10 else {}, poses)
        scores.append(joined(pieces, len(audio))[0][2 * RATE :].std() / sound[2 * RATE :].std())
    assert scores[0] > 0.6 > 2 * scores[1]


@pytest.mark.parametrize("channel", [0, 2])
@pytest.mark.parametrize("fault", [0.0, 0.7, np.nan, np.inf, 1e30, "faint", "loud"])
def test_a_microphone_that_fails_costs_little_and_makes_no_noise(fault, channel):
    audio, voices = two_talkers(BALL)
    loudest, broken = np.abs(audio).max(), slice(RATE + 123, None)
    hiss = {"faint": 1e-5, "loud": 30.0}.get(fault)
    audio[broken, channel] = hiss * noise(3)[broken] if hiss else fault
    signals = joined(scripted(audio, BALL, both), len(audio))
    assert all(np.abs(each).max() < 1.5 * loudest for each in signals.values())
    assert fidelity(signals[0][broken], voices[0][broken]) > 7


@pytest.mark.parametrize("fault", [0.0, np.nan])
def test_a_pair_goes_on_with_one_microphone(fault):
    audio = two_talkers(TETRA[:2], 2)[0]
    loudest, audio[RATE:, 0] = np.abs(audio).max(), fault
    signal = separate(audio, MicArray(TETRA[:2]))["dominant"]
    assert np.abs(signal).max() < 1.5 * loudest
    assert signal[RATE:].std() > 0.1 * audio[RATE:, 1].std()


def test_a_microphone_that_the_localizer_left_out_is_not_heard():
    array, audio = MicArray(TETRA), two_talkers(TETRA, 1)[0]
    estimates = [replace(told(array, k, both(k))[0], faulty_microphones=(0,)) for k in range(10)]
    voices = []
    for seed in (1, 2):
        audio[:, 0] = 0.05 * noise(1, seed)
        voices.append(joined(Separator(array, RATE).push(audio, estimates), RATE)[0])
    assert voices[0].any()
    assert np.array_equal(*voices)


@pytest.mark.parametrize("filling", [np.nan, 0.0])
def test_the_voices_come_back_after_every_channel_has_failed(filling):
    audio, voices = two_talkers(TETRA)
    loudest, audio[RATE : RATE + 5000] = np.abs(audio).max(), filling
    signal = joined(scripted(audio, TETRA, both), len(audio))[0]
    assert np.abs(signal).max() < 1.5 * loudest
    assert not signal[RATE + 800 : RATE + 4200].any()
    assert fidelity(signal[2 * RATE :], voices[0][2 * RATE :]) > 7


def test_lost_audio_is_silent_and_what_follows_stays_aligned():
    array, (audio, voices) = MicArray(TETRA), two_talkers(TETRA)
    localizer, separator = Localizer(array, RATE, max_sources=2), Separator(array, RATE)
    before, after = audio[:20_123], audio[23_456:]
    pieces = separator.push(before, localizer.push(before)) + separator.skip(3333)
    localizer.skip(3333)
    pieces += separator.push(after, localizer.push(after)) + separator.flush()
    signals = joined(pieces, len(audio))
    for signal in signals.values():
        assert not signal[20_123:23_456].any()
        assert np.abs(signal[[20_122, 23_456]]).max() < 1e-4
    assert max(fidelity(each[23_456:], voices[0][23_456:]) for each in signals.values()) > 7
    separator.skip(10**12)
    assert separator.push(after[:FRAME], told(array, 0, {}))[0].tracks == {}


@pytest.mark.parametrize("scale", [1e-7, 2.0**31])
def test_the_level_of_the_audio_does_not_matter(scale):
    audio = two_talkers(TETRA, 1)[0]
    usual, scaled = (joined(scripted(audio * s, TETRA, both), RATE)[0] for s in (1, scale))
    assert np.abs(scaled / scale - usual).max() < 1e-3


def test_memory_stays_constant():
    array, part = MicArray(TETRA[:3]), with_hiss(np.zeros((FRAME, 3)))
    separator, sizes = Separator(array, RATE), []
    tracemalloc.start()
    for frame in range(150):
        separator.push(part, told(array, frame, {frame // 10: SOURCE}))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] < sizes[49] + 50_000


def test_estimates_of_another_stream_are_refused_and_nothing_is_lost():
    array, audio = MicArray(TETRA), np.zeros((2 * FRAME, 4))
    separator = Separator(array, RATE)
    with pytest.raises(ValueError, match="frame_duration"):
        separator.push(audio, Localizer(array, RATE, frame_duration=0.2).push(audio))
    with pytest.raises(ValueError, match="another array"):
        separator.push(audio[:FRAME], told(MicArray(CUBE), 0, {}))
    with pytest.raises(ValueError, match="transpose"):
        separator.push(audio.T, [])
    pieces = separator.push(audio, Localizer(array, RATE).push(audio)) + separator.flush()
    assert sum(len(each.dominant) for each in pieces) == len(audio)
