"""Imports the libraries that only some features need."""

from __future__ import annotations

import importlib
from typing import Any

_DISTRIBUTIONS = {"yaml": "pyyaml", "alsaaudio": "pyalsaaudio"}


class MissingExtraError(ImportError):
    """A feature needs a library that is not installed."""


def require(module: str, purpose: str) -> Any:
    """Import `module`, or say what to install for `purpose`."""
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        package = module.split(".")[0]
        raise MissingExtraError(
            f"{purpose} needs {package} ({error}); "
            f"install it with: pip install {_DISTRIBUTIONS.get(package, package)}"
        ) from error
