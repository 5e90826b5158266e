"""python -m geotde_ros.evaluation.training SPEECH CACHE"""

import argparse
from pathlib import Path

from geotde_ros.core.weights import NETWORKS
from geotde_ros.evaluation.sounds import Speech
from geotde_ros.evaluation.training.trust import train_trust
from geotde_ros.evaluation.training.weights import train_weights

parser = argparse.ArgumentParser(description="Rewrite the networks in core/.")
parser.add_argument("speech", type=Path, help="a folder of speech that no benchmark will use")
parser.add_argument("cache", type=Path, help="a folder for the rooms' responses")
parser.add_argument("--only", choices=[*NETWORKS, "trust"])
arguments = parser.parse_args()
speech = Speech(arguments.speech)
for name in [arguments.only] if arguments.only else [*NETWORKS, "trust", "trust"]:
    if name == "trust":
        train_trust(speech, arguments.cache)
    else:
        train_weights(speech, arguments.cache, alone=name == NETWORKS[True])
