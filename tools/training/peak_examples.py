"""The detector's peaks in training scenes, each with its features and the truth."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between, unit
from geotde_ros.geometry.region import Region
from geotde_ros.geometry.shape import flat_side
from geotde_ros.settings import Settings
from geotde_ros.simulation.rigs import Random
from geotde_ros.simulation.scenes import SLOT, Scene, slot_length
from geotde_ros.simulation.sounds import Speech
from geotde_ros.spectra.front_end import FrontEnd
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import WeightedSpectra
from geotde_ros.support.types import Floats
from geotde_ros.tracking.confidence import TOLERANCE, has_echo_bias
from geotde_ros.tracking.detection import Detection
from geotde_ros.tracking.detector import Detector
from geotde_ros.tracking.features import Features, describe
from tools.training import world

ROW = np.dtype(
    [
        ("features", "f4", len(Features._fields)),
        ("first", "?"),  # of its lineage, whose other rows follow it in order
        ("miss", "f4"),  # metres from the source
        ("error", "f4"),  # degrees from the nearest source that sounds; 180 if none does
        ("stale", "?"),  # whether it points at a source that has fallen silent
        ("behind", "?"),  # or at where the first source began, and may no longer be
        ("biased", "?"),  # whether the echo bias is taken out of such a peak
        ("true_off_plane", "f4"),
        ("in_plane_cosine", "f4"),  # of the angle between peak and source within the array's span
    ]
)
# How many sources there are, and how many are sought.
_ONE_TALKER = [(1, 1), (1, 1), (1, 2), (1, 3)]
_TALKERS = [(2, 2), (2, 2), (2, 3), (3, 3), (3, 3), (2, 1)]
_SILENT = 0.003  # share of its mean power below which a source is not sounding
_STEADY_SLOTS = 20  # after which an unchanging source is background
_NEAR = 0.5  # m; among the microphones, a position is right if it is this near


def peak_examples(speech: Speech, index: int) -> Floats:
    """Return the ROWs of a few scenes on one rig."""
    rng = np.random.default_rng([2, index])
    rig, rate = world.training_rig(rng)
    settings = Settings()
    if rng.random() < 0.15:
        band = {"min_frequency": rng.uniform(50, 800), "max_frequency": rng.uniform(1500, 6000)}
        settings = settings.changed(
            **band,
            frame_duration=rng.choice([0.05, 0.1, 0.2]) if np.ptp(rig.microphones) < 2 else 0.2,
        )
    elif np.ptp(rig.microphones, axis=0).max() > 8:
        settings = settings.changed(frame_duration=0.15)
    bench = _Bench(MicArray(rig.microphones), rate, settings)
    plays = [(1, 1), (1, 1), (0, 1), rng.choice(_ONE_TALKER), rng.choice(_TALKERS)]
    rows: list[tuple[object, ...]] = []
    for play in rng.permutation(len(plays))[: 3 if len(rig.microphones) > 10 else None]:
        talkers, sources = plays[play]
        scene = world.training_scene(rng, rig, rate, speech, talkers, sources)
        world.muffle_now_and_then(rng, scene)
        steady = scene.power[-15:].min(0).max() > 0.3
        rows += bench.stream(scene, sources, keep_steady=rng.random() < (0.45 if steady else 0.08))
        rows += bench.cuts(rng, scene) if sources == 1 else []
    side = flat_side(rig.microphones)
    if side is not None and np.ptp(rig.microphones) < 0.5 and rng.random() < 0.5:
        scene = world.talker_ahead(rng, rig, rate, speech, side)
        rows += [*bench.stream(scene, 1, keep_steady=False), *bench.cuts(rng, scene)]
    return np.array(rows, ROW)


class _Bench:
    """The stages ahead of the confidence model, as `Localizer` runs them."""

    def __init__(self, array: MicArray, rate: int, settings: Settings) -> None:
        self._stft, self._region = Stft(array, rate, settings), Region(array, settings)
        self._detector = Detector(self._stft, self._region)

    def stream(self, scene: Scene, sources: int, keep_steady: bool) -> Iterator[tuple[object, ...]]:
        front_end = FrontEnd(self._stft, correct_polarity=self._region.spread)
        found: list[Detection] = []
        lineages: dict[object, list[tuple[object, ...]]] = {}
        length = self._stft.frame_length
        for start in range(0, len(scene.audio) - length + 1, length):
            time, frame = start / scene.rate, scene.audio[start : start + length]
            found = self._detector.follow(found, time, None)
            if spectra := front_end.process(frame, keep_steady=keep_steady):
                found = self._detector.detect(spectra, found, time, sources, Settings.max_cells)
                rows = self._rows(found, spectra, scene, start, length)
                for each, row in zip(found, rows, strict=True):
                    lineages.setdefault(each.continuity.lineage, []).append(row)
        return itertools.chain(*lineages.values())

    def cuts(self, rng: Random, scene: Scene) -> Iterator[tuple[object, ...]]:
        """Lone frames, as `locate` takes them or as a stream begins."""
        power, slot = scene.power[:, 0], slot_length(scene.rate)
        onsets = np.flatnonzero(power[1:] > 5 * power[:-1] + 0.1) + 1
        for _ in range(len(power) // 5):
            duration = SLOT if rng.random() < 0.75 else 0.03 * 30 ** rng.random()
            length = max(round(duration * scene.rate), self._stft.window_length)
            start = int(rng.integers(len(scene.audio) - length))
            if len(onsets) and rng.random() < 0.4:
                start = min(int(rng.choice(onsets)) * slot, len(scene.audio) - length)
            cut = scene.audio[start : start + length]
            cut = world.drowned(rng, cut) if rng.random() < 0.5 else cut
            if spectra := FrontEnd(self._stft).process(cut, keep_steady=rng.random() < 0.6):
                found = self._detector.detect(spectra, [], 0.0, 1, Settings.max_cells)
                yield from self._rows(found, spectra, scene, start, length)

    def _rows(
        self,
        found: list[Detection],
        spectra: WeightedSpectra,
        scene: Scene,
        start: int,
        length: int,
    ) -> Iterator[tuple[object, ...]]:
        """Each source makes one peak right."""
        region, learnt = self._region, spectra.bins.noise_coherence is not None
        sources = [region.fold(each) for each in _sounding(scene, start, length, learnt)]
        slot = start // slot_length(scene.rate)
        past = region.fold(scene.positions[slot, scene.power[: slot + 1].any(0)])
        origin = region.fold(scene.positions[0, :1])
        for each in found:
            point, features = each.peak.point, describe(each, spectra, self._stft, region)
            nearest = [path[self._errors(point, path).argmin()] for path in sources]
            errors = self._errors(point, np.reshape(nearest, (-1, 3)))
            first = not each.continuity.interval
            stale = bool((self._errors(point, past) < TOLERANCE).any())
            behind = bool(self._errors(point, origin)[0] < TOLERANCE)
            if not len(errors):
                yield features, first, np.inf, 180.0, stale, behind, False, 0.0, 0.0
                continue
            truth = nearest[errors.argmin()]
            if errors.min() < TOLERANCE:
                del sources[errors.argmin()]
            cosine = unit(region.components(point)[0]) @ unit(region.components(truth)[0])
            yield (
                features,
                first,
                np.linalg.norm(point - truth),
                errors.min(),
                stale,
                behind,
                has_echo_bias(region),
                region.off_plane(truth),
                cosine,
            )

    def _errors(self, point: Floats, places: Floats) -> Floats:
        """Return angles; among the microphones a wrong position is wrong in any direction."""
        region, angles = self._region, angle_between(point, places)
        if not region.spread or region.axis is not None:
            return angles
        # Microphones round a room measure height worst, and users need it least.
        misses = np.linalg.norm((places - point) * [1, 1, 0.5], axis=1)
        among = region.is_among(places)
        return np.where(
            among, np.where(misses < _NEAR, np.minimum(angles, 0.99 * TOLERANCE), 180), angles
        )


def _sounding(scene: Scene, start: int, length: int, learnt: bool) -> list[Floats]:
    """Return the path through this frame of each source that should be reported."""
    slot = slot_length(scene.rate)
    first, last = start // slot, -(-(start + length) // slot)
    # Sound takes a moment to arrive, and an ear a moment to notice that it has stopped.
    sounding = scene.power[max(first - 1, 0) : last].max(0) > _SILENT
    if learnt:
        recent = scene.power[max(last - _STEADY_SLOTS, 0) : last]
        sounding &= recent.min(0) < 0.3 * recent.max(0)
    return [scene.positions[first:last, each] for each in np.flatnonzero(sounding)]
