"""Curves that are not cuts through a field: histories, sweeps and spectra."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas
import xarray
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .palette import COLOURS
from .style import ANY_SHEET, POINTS, Points, Sheet, figure_of

# The fall of kinetic energy also holds the work of pressure, and so it is not labelled as a dissipation.
HISTORY_LABELS = {"dissipation": "−dK/dt"}


def with_dissipation(history: pandas.DataFrame) -> pandas.DataFrame:
    """With the rate at which kinetic energy is lost, over a fortieth of the run, which evens out sound waves."""
    if "kinetic_energy" not in history:
        return history
    time = history.time.to_numpy()
    energy = history.kinetic_energy.to_numpy()
    before, after = (np.clip(time + step * time[-1] / 80, 0, time[-1]) for step in (-1, 1))
    with np.errstate(invalid="ignore"):
        rate = (np.interp(before, time, energy) - np.interp(after, time, energy)) / (after - before)
    return history.assign(dissipation=rate)


def histories(
    tables: Mapping[str, pandas.DataFrame], columns: Sequence[str], published: Points | None, sheet: Sheet
) -> Figure:
    panels = sheet.panels(len(columns), min(9.5, 4.75 * len(columns)), 3.5)
    for axes, column in zip(panels, columns, strict=True):
        for number, (label, table) in enumerate(tables.items()):
            axes.plot(table.time, with_dissipation(table)[column], label=label, **sheet.line_style(number, len(table)))
        if published and column in published[1]:
            axes.plot(published[1]["time"], published[1][column], label=published[0], **POINTS)
        axes.set(xlabel="t", ylabel=HISTORY_LABELS.get(column, column.replace("_", " ")))
        if column == "residual" and all((table.residual > 0).any() for table in tables.values()):
            axes.set_yscale("log")
    sheet.add_legend(max(panels, key=lambda axes: len(axes.lines)))
    return figure_of(panels[0])


def spectra(beta: np.ndarray, symbols: Mapping[str, np.ndarray], sheet: Sheet = ANY_SHEET) -> Figure:
    dispersion, dissipation = sheet.panels(2, 9.5, 3.7)
    dispersion.plot(beta, beta, color="black", linewidth=0.7, label="exact")
    dissipation.plot(beta, 0 * beta, color="black", linewidth=0.7)
    for number, (label, symbol) in enumerate(symbols.items()):
        style = sheet.line_style(number, len(beta))
        dispersion.plot(beta, -symbol.imag, label=label, **style)
        dissipation.plot(beta, symbol.real, **style)
    dispersion.set(xlabel="wavenumber β", ylabel="modified wavenumber", title="dispersion")
    dissipation.set(xlabel="wavenumber β", ylabel="growth rate", title="dissipation")
    sheet.add_legend(dispersion)
    return figure_of(dispersion)


def transfers(beta: np.ndarray, shares: Mapping[str, np.ndarray]) -> Figure:
    figure = ANY_SHEET.figure(5.5, 3.7)
    axes = figure.subplots()
    for number, (label, share) in enumerate(shares.items()):
        axes.plot(beta, share, label=label, **ANY_SHEET.line_style(number, len(beta)))
    axes.set(xlabel="wavenumber β", ylabel="share left after a step", title="filters")
    ANY_SHEET.add_legend(axes)
    return figure


def energy_spectra(curves: Mapping[str, xarray.DataArray], reference: Points | None, sheet: Sheet) -> Figure:
    (axes,) = sheet.panels(1, 6, 4.2)
    top = max(float(curve[1:].max()) for curve in curves.values()) or 1.0
    for number, (label, curve) in enumerate(curves.items()):
        shown = curve[1:].where(curve[1:] > 1e-16 * top)
        axes.plot(shown.k, shown, label=label, **sheet.line_style(number, len(shown)))
    if reference:
        axes.plot(reference[1]["k"], reference[1]["energy"], label=reference[0], **POINTS)
    axes.set(xscale="log", yscale="log", xlabel="wavenumber k", ylabel="energy")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    sheet.add_legend(axes)
    return figure_of(axes)


def sweep(curves: Mapping[str, pandas.DataFrame], key: str, outcomes: Mapping[str, str], sheet: Sheet) -> Figure:
    """Each outcome, by its column and its heading, against a varied key."""
    columns = 2 if len(outcomes) in (2, 4) else min(3, len(outcomes))
    rows = -(-len(outcomes) // columns)
    figure = sheet.figure(9.5, 0.5 + 3 * rows)
    values = pandas.concat(curves.values())[key]
    is_number = pandas.api.types.is_numeric_dtype(values) and not pandas.api.types.is_bool_dtype(values)
    for place, (outcome, heading) in enumerate(outcomes.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        for number, (label, curve) in enumerate(curves.items()):
            curve = curve.sort_values(key) if is_number else curve
            style = sheet.line_style(number)
            style |= {"markersize": 5} | ({} if is_number else {"linestyle": "none"})
            axes.plot(curve[key] if is_number else curve[key].astype(str), curve[outcome], label=label, **style)
        if is_number and 0 < 8 * values.min() < values.max():
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        if is_number and values.nunique() <= 6 and axes.get_xscale() == "log":
            axes.set_xticks(values.unique())
        axes.set(xlabel=key, ylabel=heading)
    sheet.add_legend(figure.axes[0])
    return figure


def search(trials: pandas.DataFrame, is_logarithmic: Mapping[str, bool]) -> Figure:
    """The objective against the trial's number and against each free key. Failed trials are crosses along the top."""
    columns = min(1 + len(is_logarithmic), 3 - (len(is_logarithmic) == 3))
    rows = -(-(1 + len(is_logarithmic)) // columns)
    figure = ANY_SHEET.figure(9.5, 0.5 + 3.1 * rows)
    is_done = np.isfinite(trials.objective)
    done = trials[is_done]
    failed = trials[~is_done]
    best = trials.loc[[trials.objective.idxmin()]]
    for place, key in enumerate(["trial", *is_logarithmic], 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.plot(done[key], done.objective, "o", color=COLOURS[0], mfc="none", markersize=4, label="trial")
        if key == "trial":
            axes.step(done.trial, done.objective.cummin(), where="post", color=COLOURS[1], label="best so far")
        axes.plot(best[key], best.objective, "*", color="black", markersize=9, label="best")
        if len(failed):
            along_top: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(failed[key], [1] * len(failed), "x", color="0.3", markersize=5, label="failed", **along_top)
        axes.set(xlabel=key, ylabel="objective (mean L1 error)", xscale="log" if is_logarithmic.get(key) else "linear")
        axes.set_yscale("log" if done.objective.max() > 20 * done.objective.min() else "linear")
        for scale in (axes.xaxis, axes.yaxis):
            scale.set_major_formatter("{x:.6g}")
            scale.set_minor_formatter(NullFormatter())
    ANY_SHEET.add_legend(figure.axes[0])
    return figure


def usual_columns(history: pandas.DataFrame, has_spin: bool) -> list[str]:
    """Those of a history that are drawn unless others are asked for."""
    if "kinetic_energy" not in history:
        return list(history.columns[3:5])
    return ["kinetic_energy", "enstrophy" if has_spin else "energy"]
