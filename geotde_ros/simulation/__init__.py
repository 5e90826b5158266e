"""Rooms and talkers, for the demo, the tests and the benchmarks."""
