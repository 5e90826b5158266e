"""python -m tools.training SPEECH: rewrites the networks in the package, from nothing."""

from __future__ import annotations

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

_SCENES_FOR_BINS, _RIGS_FOR_PEAKS = 2400, 1300
# One thread each, since sums in another order give other weights.
os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"))


def main() -> None:
    import numpy as np
    from tqdm import tqdm

    from geotde_ros.simulation.sounds import Speech
    from tools.training.bin_examples import examples
    from tools.training.bin_weights import fit_bin_weights
    from tools.training.confidence import fit_confidence
    from tools.training.peak_examples import peak_examples

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("speech", type=Path, help="a folder of speech that no benchmark will use")
    speech = Speech(parser.parse_args().speech)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        scenes = pool.map(partial(examples, speech), range(_SCENES_FOR_BINS), chunksize=20)
        kinds = zip(*tqdm(scenes, "bins", _SCENES_FOR_BINS), strict=True)
        fits = [
            pool.submit(fit_bin_weights, list(filter(None, each)), alone=alone)
            for alone, each in zip((False, True), kinds, strict=True)
        ]
        for each in fits:
            each.result()
        rigs = pool.map(partial(peak_examples, speech), range(_RIGS_FOR_PEAKS), chunksize=5)
        rows = np.concatenate(list(tqdm(rigs, "peaks", _RIGS_FOR_PEAKS)))
    fit_confidence(rows)


if __name__ == "__main__":
    main()
