"""The parts of `geotde evaluate`: each has `tables(plan)`."""
