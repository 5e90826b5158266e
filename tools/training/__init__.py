"""Fits the small networks that ship in core/; see docs/development.md."""
