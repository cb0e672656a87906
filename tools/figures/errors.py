"""A study's errors, against the number of cells and against the cost."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from .style import Sheet, figure_of

Curves = Mapping[str, pandas.DataFrame]
"""For each scheme, its rows from the coarsest grid: `count` along x, `error`, `order`, `cost` and `cost_spread`."""
MARKER_SIZE = 4.5
ROOM_FOR_SLOPE = 8  # the least ratio of an error to the next one below it


def curves_of(rows: pandas.DataFrame, column: str, needs_cost: bool) -> list[pandas.DataFrame]:
    """From a study's table, for each of its variants in turn. A run with no error to show is left out."""
    names = {column: "error", f"order_{column}": "order", "stepping_seconds": "cost", "cost_spread": "cost_spread"}
    points = rows.reindex(columns=list(names)).rename(columns=names).astype(float)
    points["count"] = rows.cells.str.partition("x")[0].astype(int)
    is_shown = (points.error > 0) & ((points.cost > 0) | (not needs_cost))
    return [points[is_shown & (rows.label == label)].sort_values("count") for label in rows.label.unique()]


def convergence(curves: Curves, error_name: str, sheet: Sheet) -> Figure:
    (axes,) = sheet.panels(1, 5.5, 4)
    for number, (label, rows) in enumerate(curves.items()):
        axes.loglog(
            rows["count"], rows.error, label=_label(label, rows), markersize=MARKER_SIZE, **sheet.line_style(number)
        )
    _add_slopes(axes, curves)
    counts = sorted({count for rows in curves.values() for count in rows["count"]})
    axes.set_xticks(counts, [str(count) for count in counts])
    axes.xaxis.set_minor_locator(NullLocator())
    _finish(axes, "cells along x", error_name, sheet)
    return figure_of(axes)


def cost(curves: Curves, error_name: str, sheet: Sheet) -> Figure:
    """The bars are the spread of the timings."""
    (axes,) = sheet.panels(1, 5.5, 4)
    for number, (label, rows) in enumerate(curves.items()):
        style = sheet.line_style(number)
        axes.loglog(rows.cost, rows.error, label=_label(label, rows), markersize=MARKER_SIZE, **style)
        spread = rows.cost * rows.cost_spread.fillna(0)
        axes.hlines(rows.error, rows.cost - spread, rows.cost + spread, color=style["color"], linewidth=0.6)
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1,) if high > 30 * low else (1, 2, 5) if high > 5 * low else range(1, 10))
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    _finish(axes, "CPU time (s)", error_name, sheet)
    return figure_of(axes)


def _label(scheme: str, rows: pandas.DataFrame) -> str:
    return f"{scheme}, exact or unmeasured" if rows.empty else scheme


def _finish(axes: Axes, across: str, error_name: str, sheet: Sheet) -> None:
    axes.set(xlabel=across, ylabel=error_name)
    axes.grid(color="0.9")
    sheet.add_legend(axes)


def _add_slopes(axes: Axes, curves: Curves) -> None:
    """For each whole order that some scheme shows, a short line just below its last stretch, where there is room."""
    ends = sorted((rows.iloc[-1] for rows in curves.values() if not rows.empty), key=lambda end: end.error)
    drawn = set()
    for below, end in zip([0.0, *(end.error for end in ends)], ends, strict=False):
        if not end.order > 0.5 or (order := round(end.order)) in drawn or end.error < ROOM_FOR_SLOPE * below:
            continue
        drawn.add(order)
        counts = end["count"] * np.array([0.65, 1.0])
        errors = 0.6 * end.error * (counts / counts[1]) ** -float(order)
        axes.plot(counts, errors, color="0.45", linewidth=0.7)
        middle = np.sqrt(counts.prod()), np.sqrt(errors.prod())
        axes.annotate(str(order), middle, (-1, -1), textcoords="offset points", ha="right", va="top", color="0.35")
