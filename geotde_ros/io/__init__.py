"""Reads audio and arrays, and writes results."""
