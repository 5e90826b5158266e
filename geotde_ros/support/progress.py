"""The one style of progress bar."""

from __future__ import annotations

from typing import Any

from tqdm import tqdm


def progress_bar(label: str, total: float = 1.0) -> tqdm[Any]:
    """Return a bar that shows only on a terminal, and is gone when it is closed."""
    style = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
    return tqdm(desc=label, total=total, bar_format=style, disable=None, leave=False)
