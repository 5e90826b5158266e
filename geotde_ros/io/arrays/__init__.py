"""Where the microphones are, from array files, URDF and recorded TF."""
