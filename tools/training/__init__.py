"""Fits the networks; see docs/development.md."""
