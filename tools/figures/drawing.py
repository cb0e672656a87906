"""Profiles and surfaces of several runs together. Each takes its data by label."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas
import xarray
from matplotlib.figure import Figure

from .style import ANY_SHEET, POINTS, Points, Sheet, figure_of, label_of

Arrays = Mapping[str, xarray.DataArray]


def profiles(
    lines: Arrays,
    reference: tuple[str, xarray.DataArray] | None = None,
    zoom: Sequence[float] | None = None,
    published: Points | None = None,
    enlarge: bool = True,
    sheet: Sheet = ANY_SHEET,
) -> Figure:
    """The lines over their reference, whole and enlarged; by default, where they differ most."""
    first = next(iter(lines.values()))
    axis = str(first.dims[0])
    low, high = zoom or _most_different(lines, reference[1] if reference else None)
    panels = sheet.panels(1 + enlarge, 9.5 if enlarge else 5.5, 3.7)
    whole = panels[0]
    enlarged = panels[-1]
    for axes in panels:

        def shown(
            line: xarray.DataArray, is_whole: bool = axes is whole and (enlarge or not zoom)
        ) -> tuple[np.ndarray, np.ndarray]:
            start, stop = np.searchsorted(line[axis].values, (low, high))
            part = line if is_whole else line[max(start - 1, 0) : stop + 1]
            return part[axis].values, part.values

        if reference:
            axes.plot(*shown(reference[1]), color="black", linewidth=0.7, label=reference[0])
        for number, (label, line) in enumerate(lines.items()):
            axes.plot(*shown(line), label=label, **sheet.line_style(number, len(shown(line)[0])))
        axes.set(xlabel=axis, ylabel=label_of(first))
        if published and axis in published[1] and first.name in published[1]:
            axes.plot(
                published[1][axis], published[1][str(first.name)], label=published[0], scaley=axes is whole, **POINTS
            )
    if enlarge:
        whole.axvspan(low, high, color="0.92", zorder=0)
        enlarged.set(xlim=(low, high), title="enlarged")
    elif zoom:
        whole.set(xlim=zoom)
    sheet.add_legend(enlarged)
    return figure_of(whole)


def surfaces(tables: Mapping[str, pandas.DataFrame], published: Points | None, sheet: Sheet) -> Figure:
    """The last column of each table, against the axis along which the first wall is longest."""
    (axes,) = sheet.panels(1, 5.8, 3.9)
    first = next(iter(tables.values()))
    name = str(first.columns[-1])
    axis = longest_axis(first)
    for number, (label, table) in enumerate(tables.items()):
        style = sheet.line_style(number, len(table))
        if set("xyz") <= set(table):  # a surface in space has no order, and even one layer of it has parts side by side
            style = sheet.line_style(number) | {"linestyle": "none", "markersize": 1.5}
        gaps = np.linalg.norm(np.diff(table[table.attrs["axes"]], axis=0), axis=1)
        ends = 1 + np.flatnonzero(
            (gaps > 3 * np.roll(gaps, 1)) & (gaps > 3 * np.roll(gaps, -1)) & (gaps > 0.05 * gaps.sum())
        )
        axes.plot(*(np.insert(table[column].to_numpy(), ends, np.nan) for column in (axis, name)), label=label, **style)
    if published:
        axes.plot(published[1][axis], published[1][name], label=published[0], **POINTS)
    axes.set(xlabel=axis, ylabel=label_of(first[name]))
    axes.yaxis.set_inverted(name == "cp")  # as is the custom, so that an airfoil's upper side is on top
    sheet.add_legend(axes)
    return figure_of(axes)


def longest_axis(surface: pandas.DataFrame) -> str:
    """x, if the wall runs along that at all as far as along another."""
    return str(max(surface.attrs["axes"], key=lambda axis: np.ptp(surface[axis]) * (4 if axis == "x" else 1)))


def _most_different(lines: Arrays, reference: xarray.DataArray | None) -> tuple[float, float]:
    first = next(iter(lines.values()))
    x = first[first.dims[0]].values
    stack = [
        np.interp(x, line[line.dims[0]], line)
        for line in (*lines.values(), *([] if reference is None else [reference]))
    ]
    spread = np.ptp(stack, axis=0) if len(stack) > 1 else np.abs(np.gradient(stack[0]))
    spread = np.nan_to_num(spread)
    half = max(2, len(x) // 16)
    centre = int(np.clip(np.argmax(np.convolve(spread, np.hanning(2 * half + 1), "same")), half, len(x) - 1 - half))
    return x[centre - half], x[centre + half]
