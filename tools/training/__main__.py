"""python -m tools.training SPEECH CACHE"""

import argparse
from pathlib import Path

from geotde_ros.simulation.sounds import Speech
from tools.training.trust import train_trust
from tools.training.weights import train_weights

parser = argparse.ArgumentParser(description="Rewrite the networks.")
parser.add_argument("speech", type=Path, help="a folder of speech that no benchmark will use")
parser.add_argument("cache", type=Path, help="a folder for the rooms' responses")
arguments = parser.parse_args()
speech = Speech(arguments.speech)
for alone in (False, True):
    train_weights(speech, arguments.cache, alone=alone)
for _ in range(2):
    train_trust(speech, arguments.cache)
