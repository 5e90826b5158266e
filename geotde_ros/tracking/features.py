"""What the confidence model knows of a detection. Training and inference both call `describe`."""

from __future__ import annotations

from math import asinh, hypot, log, sqrt
from typing import NamedTuple

import numpy as np

from geotde_ros.geometry.region import Region
from geotde_ros.spectra.bin_features import BinFeature
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import WeightedSpectra
from geotde_ros.tracking.detection import Detection


class Features(NamedTuple):
    """Each is scaled to a tame range, mostly by a logarithm; none depends on the input level."""

    # The array and the frame.
    microphones: float
    aperture: float
    flat: float
    line: float
    frame_size: float
    warm_up: float
    # The peak of the accumulated cross-spectra.
    weight: float
    effective_bins: float
    correlation: float
    mismatch: float
    pair_spread: float
    sharpness: float
    distance: float
    range_spread: float
    off_plane: float
    # Whether the signal could decide the question at all.
    rival: float
    likelihood_elsewhere: float
    angular_spread: float
    aliasing: float
    bandwidth: float
    occupied_bins: float
    # Whether it is a sound, and sounds now.
    undelayed: float
    fresh_significance: float
    fresh_strength: float
    fresh_sharpness: float
    noise_correlation: float
    level: float
    rise: float
    rise_over_past: float
    frame_level: float
    sustain: float
    swing: float
    spectral_spread: float
    # Its past.
    jump_score: float
    duration: float
    age: float
    interval: float
    # The other sources.
    interferers: float
    separation: float
    trailing: float
    weight_left: float
    own_weight: float


def describe(
    detection: Detection, spectra: WeightedSpectra, stft: Stft, region: Region
) -> Features:
    peak, search = detection.peak, detection.search
    past, others = detection.continuity, detection.interferers
    accumulated, fresh, pairs = detection.accumulated, detection.fresh, spectra.pairs
    rho = float(peak.correlations.sum()) / pairs
    support, heard = accumulated.support(peak.pair_steering), fresh.support(peak.pair_steering)
    fresh_rho, k = float(heard.sum()) / fresh.weight / pairs, stft.wavenumbers
    shares = np.maximum(support, 1e-20)
    shares /= shares.sum()
    concentration = float(shares @ shares)
    main = shares * shares / concentration  # noise alone would make any tone seem broad
    pitch = float(main @ k)
    rows, levels = spectra.bins.features, spectra.levels
    own_weight = float(detection.own_weights.sum()) + 1e-6
    # No matrix product: older OpenBLAS builds would wake their threads for it.
    own = np.einsum("ktf,tf->k", rows[: BinFeature.RISE_OVER_PAST + 1], detection.own_weights)
    own /= own_weight
    spectrum = rows[BinFeature.FRAME_LEVEL, 0]
    centred = spectrum - spectrum.sum() / len(k)
    loudness = levels.sum(1)[1:-1] if len(levels) > 2 else levels.sum(1)  # a cut's ends fade
    noise = spectra.bins.noise_coherence
    noise_rho = 0.0 if noise is None else (noise * peak.pair_steering).sum(0).real @ shares / pairs
    distance = hypot(*peak.point) + 1e-9
    return Features(
        microphones=log(spectra.microphones),
        aperture=log(stft.aperture),
        flat=region.flat,
        line=region.axis is not None,
        frame_size=log(levels.size),
        warm_up=spectra.bins.warm_up + (noise is not None) / 2 - spectra.bins.alone,
        weight=log(accumulated.weight + 0.01),
        effective_bins=log(accumulated.weight**2 / accumulated.squared_weight + 1),
        correlation=rho,
        mismatch=log(1.003 - min(rho, 1)),
        pair_spread=sqrt(max(peak.correlations @ peak.correlations / pairs - rho * rho, 0)),
        sharpness=float(support @ k) / (float(accumulated.bin_weights @ k) + 1e-9) / pairs,
        distance=log(distance / region.radius + 0.1),
        range_spread=log(min(peak.range_spread, 3) + 0.003),
        off_plane=region.off_plane(peak.point),
        rival=search.rival,
        likelihood_elsewhere=log(1.001 - min(search.share, 1)),
        angular_spread=log(peak.angular_spread + 1e-3),
        aliasing=log(peak.wavenumber * stft.aperture + 0.01),
        bandwidth=log(float(main @ (k - pitch) ** 2) / pitch**2 + 0.002),
        occupied_bins=-log(concentration),
        # Interference, unlike nearly any sound, correlates best at no delay.
        undelayed=asinh(300 * (1 - accumulated.values.real.sum() / (abs(support.sum()) + 1e-9))),
        fresh_significance=asinh(fresh_rho * fresh.weight * sqrt(pairs / fresh.squared_weight)),
        fresh_strength=asinh(4 * fresh_rho * fresh.weight),
        fresh_sharpness=float(heard @ k) / (float(fresh.bin_weights @ k) + 1e-9) / pairs,
        noise_correlation=float(noise_rho),
        level=own[BinFeature.LEVEL],
        rise=own[BinFeature.RISE],
        rise_over_past=own[BinFeature.RISE_OVER_PAST],
        frame_level=float(shares @ spectrum),
        sustain=float(shares @ (spectrum - detection.levels)),
        swing=log((loudness.max() - loudness.min()) / len(k) + 0.01),
        spectral_spread=sqrt(centred @ centred / len(k)),
        jump_score=asinh(past.jump_score),
        duration=log(past.duration + 0.1),
        age=log(past.age + 0.03),
        interval=log(past.interval + 0.05),
        interferers=min(others.count, 2),
        separation=others.separation,
        trailing=others.trailing,
        weight_left=fresh.weight / spectra.whole.weight,
        own_weight=log(own_weight / spectra.whole.weight + 0.01),
    )
