"""Tables of results, as Markdown, and the statistics in their cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_Z = 1.96


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        body = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
        return f"## {self.title}\n\n{self.note}\n\n{body}\n"


def literal(text: str) -> str:
    """Keep a user's text from being read as Markdown."""
    return re.sub(r"([\\`*|<>\[\]&]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))


def percent(flags: ArrayLike) -> str:
    return f"{100 * np.asarray(flags).mean():.1f}%" if np.size(flags) else "-"


def median(values: ArrayLike, unit: str = "°", digits: int = 1) -> str:
    return f"{np.median(np.asarray(values)):.{digits}f}{unit}" if np.size(values) else "-"


def wilson_margin(share: float, trials: int) -> float:
    """Return half the width of Wilson's 95% interval."""
    spread = np.sqrt(share * (1 - share) / trials + (_Z / trials / 2) ** 2)
    return float(_Z * spread / (1 + _Z**2 / trials))


def grouped_percent(groups: Sequence[Sequence[bool]]) -> str:
    """Return a share and its 95% margin, for trials that are independent only between groups."""
    hits, sizes = np.array([[sum(each), len(each)] for each in groups], dtype=float).T
    if not sizes.sum():
        return "-"
    share = hits.sum() / sizes.sum()
    if len(groups) < 3:
        return f"{100 * share:.1f}%"
    margin = _Z * np.std(hits - share * sizes, ddof=1) * np.sqrt(len(groups)) / sizes.sum()
    return f"{100 * share:.1f}% ± {100 * margin:.1f}"
