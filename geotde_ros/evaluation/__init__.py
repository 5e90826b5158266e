"""Benchmarks: simulated scenes, scores, tables and plots."""
