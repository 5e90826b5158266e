"""Microphones, poses and the region that is searched; the paper's Δ, ℰ and L."""
