"""Each module here is a command of `geotde`, with `add_arguments` and `run`."""
