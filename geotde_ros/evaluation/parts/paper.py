"""The paper's tables and histograms, with its published figures beside ours."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from geotde_ros.evaluation import protocol, published
from geotde_ros.evaluation.contenders import ALL_METHODS, contender
from geotde_ros.evaluation.protocol import CELLS, INLIER
from geotde_ros.evaluation.runner import Plan
from geotde_ros.evaluation.tables import Table, grouped_percent, wilson_margin
from geotde_ros.io.plots import new_figure, save_figure
from geotde_ros.support.types import Floats

_FAST = ("bnb", "dm", "pi")
_HEADER = ["Method", "", *(f"{snr} dB {t60:g} s" for snr, t60 in CELLS)]


def tables(plan: Plan) -> list[Table]:
    names = [name for name in plan.methods or ALL_METHODS if _can_run(plan, name)]
    if not names:
        raise ValueError("none of these methods can use this array")
    results = protocol.run(plan, {n: 4 if n in _FAST and not plan.quick else 1 for n in names})
    errors = {name: each[0].reshape(len(CELLS), -1) for name, each in results.items()}
    _draw_histograms(errors, plan.output / "histograms.png")
    summary = [_summary(name, *each) for name, each in results.items()]
    return [
        Table(
            "Single cuts: means over the 15 cells",
            "An inlier is within 30°; a cut for which a method finds no source is an outlier. "
            "± is a 95% interval, over directions.",
            ["Method", "Cuts", "Inliers", "Published", "Their mean error", "Published"],
            summary,
        ),
        Table(
            "Single cuts: inliers in each cell, %",
            "Columns are SNR and T60. ± is Wilson's 95% interval. " + _leaders(errors),
            _HEADER,
            [row for name, each in errors.items() for row in _share_rows(name, each)],
        ),
        Table(
            "Single cuts: the inliers' error in each cell, degrees",
            "Mean, and standard deviation in brackets.",
            _HEADER,
            [row for name, each in errors.items() for row in _error_rows(name, each)],
        ),
        Table(
            "Single cuts: CPU time",
            "Milliseconds a cut, one thread, with all cores busy. The paper used MATLAB in 2014.",
            ["Method", "Mean", "Deviation", "Published"],
            [_time_row(name, each[1]) for name, each in results.items()],
        ),
    ]


def _can_run(plan: Plan, name: str) -> bool:
    microphones = protocol.microphones(plan)
    try:
        contender(name, microphones, protocol.RATE)
    except ValueError as error:
        print(f"leaving out {name}: {error}", file=sys.stderr)
        return False
    return True


def inlier_share(errors: Floats) -> str:
    """For (cells, directions, trials) errors."""
    return grouped_percent([(each < INLIER).ravel().tolist() for each in errors.swapaxes(0, 1)])


def mean_inlier_error(errors: Floats) -> str:
    means = [cell[cell < INLIER].mean() for cell in errors if (cell < INLIER).any()]
    return f"{np.mean(means):.1f}°" if means else "-"


def _summary(name: str, errors: Floats, _: Floats) -> list[object]:
    known = name in published.INLIER_PERCENT
    return [
        f"`{name}`",
        errors.size,
        inlier_share(errors),
        f"{np.mean(published.INLIER_PERCENT[name]):.1f}%" if known else "",
        mean_inlier_error(errors),
        f"{np.mean(published.MEAN_ERROR[name]):.1f}°" if known else "",
    ]


def _share_rows(name: str, errors: Floats) -> list[list[object]]:
    trials, shares = errors.shape[1], (errors < INLIER).mean(1)
    cells = [f"{100 * each:.1f} ±{100 * wilson_margin(each, trials):.0f}" for each in shares]
    rows: list[list[object]] = [[f"`{name}`", f"n={trials}", *cells]]
    if name in published.INLIER_PERCENT:
        rows.append(["", "published", *published.INLIER_PERCENT[name]])
    return rows


def _error_rows(name: str, errors: Floats) -> list[list[object]]:
    inliers = [cell[cell < INLIER] for cell in errors]
    cells = [f"{each.mean():.1f} ({each.std():.1f})" if len(each) else "-" for each in inliers]
    rows: list[list[object]] = [[f"`{name}`", "", *cells]]
    if name in published.MEAN_ERROR:
        theirs = zip(published.MEAN_ERROR[name], published.ERROR_DEVIATION[name], strict=True)
        rows.append(["", "published", *(f"{mean:.1f} ({spread:.1f})" for mean, spread in theirs)])
    return rows


def _time_row(name: str, seconds: Floats) -> list[object]:
    theirs = f"{1000 * published.SECONDS[name]:,g}" if name in published.SECONDS else ""
    return [f"`{name}`", f"{1000 * seconds.mean():.1f}", f"{1000 * seconds.std():.1f}", theirs]


def _leaders(errors: dict[str, Floats]) -> str:
    if "bnb" not in errors or len(errors) < 2:
        return ""
    shares = {name: (each < INLIER).mean(1) for name, each in errors.items()}
    ahead = []
    for cell, (snr, t60) in enumerate(CELLS):
        best = max((name for name in shares if name != "bnb"), key=lambda name: shares[name][cell])
        if shares[best][cell] >= shares["bnb"][cell]:
            ahead.append(f"{snr} dB {t60:g} s (`{best}`)")
    return f"`bnb` does not lead at {', '.join(ahead)}." if ahead else "`bnb` leads in every cell."


def _draw_histograms(errors: dict[str, Floats], path: Path) -> None:
    figure = new_figure(14, 1.0 + 0.62 * len(errors))
    grid = figure.add_subplot()
    edges = np.linspace(0, 180, 19)
    for row, cells in enumerate(errors.values()):
        for column, cell in enumerate(cells):
            shares = np.histogram(cell, edges)[0] / len(cell)
            colours = ["#1f77b4" if edge < INLIER else "#b0b0b0" for edge in edges[:-1]]
            left, base = column + 0.08 + 0.84 * edges[:-1] / 180, len(errors) - row - 1
            grid.bar(left, 0.9 * shares, 0.84 / 18, base, align="edge", color=colours)
            grid.plot(left[[0, -1]] + [0, 0.84 / 18], [base, base], color="0.3", lw=0.5)
    grid.set_yticks(np.arange(len(errors))[::-1] + 0.4, list(errors))
    grid.set_xticks(np.arange(len(CELLS)) + 0.5, [f"{snr} dB\n{t60:g} s" for snr, t60 in CELLS])
    grid.set(xlim=(0, len(CELLS)), ylim=(-0.05, len(errors)), frame_on=False)
    grid.tick_params(length=0)
    grid.set_title(
        "Errors from 0° to 180° by SNR and T60; inliers in blue, no source at 180°", loc="left"
    )
    save_figure(figure, path)
