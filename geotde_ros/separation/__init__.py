"""A signal for each track: dereverberation, time-frequency masks, beamformer, post-filter."""
