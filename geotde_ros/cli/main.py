"""Parses the command line, and turns errors into one line each."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from geotde_ros.cli import check, evaluate, locate
from geotde_ros.extras import MissingExtraError


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="geotde", description="Find where sound comes from.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (locate, check, evaluate):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            status = int(arguments.run(arguments))
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as `head` does; keep Python from complaining at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError, MissingExtraError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    return status
