"""Parses the command line, and turns errors into one line each."""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import sys
import warnings
from collections.abc import Sequence

from geotde_ros.cli import commands, streams
from geotde_ros.support.extras import MissingExtraError


def main(argv: Sequence[str] | None = None) -> int:
    streams.prepare()
    parser = argparse.ArgumentParser(prog="geotde", description="Find where sound comes from.")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{name}")
        command = subparsers.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    try:
        return _run(parser.parse_args(argv))
    finally:
        try:
            sys.stdout.flush()
        except OSError:
            streams.abandon(sys.stdout)


def _run(arguments: argparse.Namespace) -> int:
    told: set[str] = set()

    def warn(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            streams.tell(f"warning: {message}")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = warn
            status = int(arguments.run(arguments))
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has gone, as `head` does
        return 0
    except (ValueError, OSError, MissingExtraError) as error:
        streams.tell(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        streams.tell("interrupted")
        return 130
    return status
