"""From cross-spectra to a peak: J, its bound, branch and bound, and refinement."""
