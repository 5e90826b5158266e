"""What an array can do, what is wrong with a rig (`findings`), and its cure (`fitting`)."""
