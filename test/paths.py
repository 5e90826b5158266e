"""An independent truth for things that move: sound in free air, delayed sample by sample."""

import numpy as np
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation
from truth import RATE, voice

TALKER = np.array([0.2, 2.4, 1.6])
ELLIPSOID = 7.815  # χ² that holds 95% in three dimensions


def pose_at(x, y=0.0, z=0.5, yaw=0.0):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_rotvec([0, 0, yaw]).as_matrix(), (x, y, z)
    return pose


def driving(time):
    """2.4 m in 6 s along x, with the array turned on the robot."""
    return pose_at(0.4 * time - 1.2, yaw=0.7)


def placed(pose, point):
    return point @ pose[:3, :3].T + pose[:3, 3]


def heard(microphones, pose=driving, talker=lambda _: TALKER, seconds=6, seed=0):
    """Return (samples, M) at about 25 dB; `pose` and `talker` are functions of time."""
    knots, times = np.arange(0, seconds + 0.02, 0.02), np.arange(seconds * RATE) / RATE
    ranges = [np.linalg.norm(placed(pose(t), microphones) - talker(t), axis=1) for t in knots]
    fine = resample_poly(voice(seconds, seed), 16, 1)
    sent = [
        (times - np.interp(times, knots, each) / 343) * 16 * RATE for each in np.transpose(ranges)
    ]
    sound = fine.take(np.rint(sent).astype(int), mode="wrap").T
    return 0.05 * (sound + np.random.default_rng(seed).normal(0, 0.05, sound.shape))


def within_ellipsoid(miss, covariance):
    return miss @ np.linalg.solve(covariance, miss) < ELLIPSOID
