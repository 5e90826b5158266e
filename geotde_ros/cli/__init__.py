"""The `geotde` command, a module for each subcommand."""
