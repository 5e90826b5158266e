"""What an array can do, and what looks wrong with a recording of it."""
