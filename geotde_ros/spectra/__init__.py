"""From samples to weighted cross-spectra."""
