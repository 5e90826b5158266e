"""The largest and smallest inputs accepted; past them comes a refusal, not a slow failure."""

from numbers import Real

MIN_MICROPHONES = 2
MAX_MICROPHONES = 64
MAX_CHANNELS = 255
MIN_SAMPLE_RATE = 4_000  # Hz
MAX_SAMPLE_RATE = 192_000  # Hz
MIN_SPACING = 0.001  # m; closer microphones count as coincident
MAX_APERTURE = 30.0  # m between the two farthest microphones
MAX_FRAME_DURATION = 2.0  # s
MAX_FRAME_SAMPLES = 1 << 23  # of all microphones together; each takes some 50 bytes
MAX_CHANNEL_DELAY = 0.05  # s
MAX_MESSAGE_BYTES = 16 << 20
MAX_SOURCES = 4


def check_sample_rate(rate: float) -> None:
    if not (isinstance(rate, Real) and MIN_SAMPLE_RATE <= float(rate) <= MAX_SAMPLE_RATE):
        raise ValueError(
            f"sample rate {rate!r} is outside the limits: sample_rate must be "
            f"from {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz"
        )
