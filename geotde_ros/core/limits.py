"""The largest and smallest inputs accepted; past them comes a refusal, not a slow failure."""

MAX_MICROPHONES = 64
MIN_SAMPLE_RATE = 4_000  # Hz
MAX_SAMPLE_RATE = 192_000  # Hz
MIN_SPACING = 0.001  # m; closer microphones count as coincident
MAX_APERTURE = 20.0  # m between the two farthest microphones
MAX_FRAME_DURATION = 2.0  # s
MAX_SOURCES = 4
