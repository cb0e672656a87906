"""Puts a campaign's finished runs together as a report."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas
from matplotlib.figure import Figure

from igfw.plugin import Plugin
from igfw.provisional import registry
from igfw_tools.analysis.fields import energy_spectrum, variables
from igfw_tools.analysis.reference import exact_line
from igfw_tools.figures import charts, drawing
from igfw_tools.figures.bodies import body_of
from igfw_tools.figures.palette import LABELS
from igfw_tools.figures.style import styled

from . import tables
from .campaign import Campaign
from .folder import RECIPE
from .measure import Measured, ranking, table
from .plan import Group, PlannedRun, labelled
from .recipe import recipe
from .report import Report, Section
from .scorecard import scorecard
from .tables import TextTable

LEGEND = (
    "L1, L2 and L∞ are errors of density at the cell centres. Overshoot is how far density leaves the reference's "
    "range, as a share of that range. TV is the total variation of density, and excess TV compares it with the "
    "reference's. Limited is the share of faces at which the limiter replaced any variable, be it by round-off in "
    "uniform flow. Fallbacks count face states, then cells. Mass drift is shown for closed and periodic boxes. "
    "Seconds, and ns per cell and right-hand side, count stepping alone. results.csv has more columns."
)


def findings(
    campaign: Campaign,
    base: Path,
    groups: Sequence[Group],
    notes: list[str],
    as_orders: bool,
    draw: bool,
    stress_rows: Sequence[dict[str, Any]],
) -> Report:
    """There is one of `stress_rows` for each stress test that a scheme took, if any did."""
    measured, scores = [Measured(group) for group in groups], pandas.DataFrame(stress_rows)
    rows = table(measured)
    if not scores.empty:
        failed = scores[scores.passed != "true"].groupby("scheme").test.agg(", ".join)
        passed = (scores.passed == "true").groupby(scores.scheme).sum()
        rows = rows.assign(stress_passed=rows.scheme.map(passed), stress_failed=rows.scheme.map(failed).fillna(""))
    varied = list(dict.fromkeys(key for group in groups for key in group.runs[0].varied))
    sections = [_section(group, rows[rows.problem == group.group.name], as_orders, draw) for group in measured]
    if varied:
        sections[:0] = [_sweep(name, own, varied, draw) for name, own in rows.groupby("case", sort=False)]
    if not (ranked := ranking(rows, varied)).empty and not as_orders:
        text = "Geometric means over the cases and grids. A scheme with a failed run is not ranked."
        limiters = tables.briefly(rows).groupby("scheme").limiter
        ranked["limiter"] = ranked.scheme.map(limiters.agg(lambda own: ", ".join(own.unique())))
        if not scores.empty:
            ranked = ranked.drop(columns="limiter").assign(
                stress_passed=ranked.scheme.map(passed.astype(str) + f" of {scores.test.nunique()}"),
                stress_failed=ranked.scheme.map(failed),
            )
        title = f"Ranking by the L1 error of {_scored(rows)}"
        sections.insert(0, Section("Ranking", text, [TextTable.of(title, ranked, tables.RANKING)]))
    sections += [replace(scorecard(scores), is_detail=True)] if not scores.empty else []
    runs = [run for group in groups for run in (*group.runs, *filter(None, [group.fine]))]
    failures = [f"{run.label} failed: {' '.join(run.summary['message'].split())}" for run in runs if not run.is_done]
    notes = [*(note for group in measured for note in group.notes()), *_run_warnings(runs), *notes]
    if not varied and len({group.runs[0].problem for group in groups}) < len(groups):
        notes.append("Some variants change the physics, so each problem has its own reference and its own ranks.")
    if rows.shared_load.eq(True).any():
        notes = [
            *notes,
            "Costs were measured under shared load, with several runs at once. Use --jobs 1 for clean timings.",
        ]
    plugins = [plugin for run in runs for plugin in run.case.plugins()]
    command = f"igfw {'converge' if as_orders else 'compare'} --campaign {RECIPE} -o .{plugin_flags(plugins)}"
    return Report(
        campaign.title,
        rows,
        sections,
        failures + notes,
        recipe(campaign, base, [run.used for run in runs if run.used]),
        command,
        credits(plugins),
        LEGEND.replace("density", _scored(rows)),
        varied,
    )


def _scored(rows: pandas.DataFrame) -> str:
    names = rows.scored.unique()
    return "each case's first variable" if len(names) > 1 else str(LABELS.get(names[0], names[0]))


def _run_warnings(runs: Sequence[PlannedRun]) -> list[str]:
    labels: dict[str, list[str]] = {}
    for run in runs:
        for warning in dict.fromkeys([*run.case.notes, *run.summary.get("doubts", ())]):
            labels.setdefault(warning, []).append(run.label)
    return [f"{own[0]}{f' and {len(own) - 1} more' * (len(own) > 1)}: {warning}" for warning, own in labels.items()]


def _sweep(name: str, rows: pandas.DataFrame, varied: Sequence[str], draw: bool) -> Section:
    """The outcomes against each varied key."""
    keys = [key for key in varied if rows[key].notna().any()]
    error = f"l1_{rows.scored.iloc[0]}"
    outcomes = [c for c in rows if (c == error or c.startswith("final_")) and rows[c].fillna(0).any()]
    outcomes = [
        *sorted(outcomes, key=lambda c: c in ("final_kinetic_energy", "final_enstrophy"))[:5],
        "stepping_seconds",
    ]
    headings = {c: {error: f"L1 error of {_scored(rows)}"}.get(c, c.replace("_", " ")) for c in outcomes}
    columns = {"scheme": ("scheme", ""), **{key: (key, "") for key in keys}, "cells": ("cells", "")}
    columns |= {column: (heading, ".4g") for column, heading in headings.items()}
    section = Section(f"{name}: the sweep", tables=[TextTable.of(f"{name}: outcomes", rows, columns)])
    for key in keys if draw else ():
        others = [other for other in (*keys, "cells") if other != key and rows[other].nunique() > 1]
        curves = [labelled(row["scheme"], {other: row[other] for other in others}) for row in rows.to_dict("records")]
        with styled():
            section.figures[key] = charts.sweep(dict(list(rows.groupby(np.array(curves), sort=False))), key, headings)
    return section


def credits(plugins: Iterable[Plugin]) -> list[tuple[str, str, str]]:
    entries = dict.fromkeys(registry().entry_of(type(plugin)) for plugin in plugins)
    return [(f"{e.plugin.kind} {e.plugin.name}", e.origin, e.plugin.citation) for e in entries]


def plugin_flags(plugins: Iterable[Plugin]) -> str:
    packages = {registry().entry_of(type(plugin)).package for plugin in plugins}
    return "".join(f" --plugin {shlex.quote(str(path))}" for path in registry().files if str(path) in packages)


def _section(measured: Measured, rows: pandas.DataFrame, as_orders: bool, draw: bool) -> Section:
    group, case = measured.group, measured.group.runs[0].case
    section = Section(group.name, f"{case.title}, at t = {case.time.end:g}. Reference: {group.reference_name}.")
    if group.reference_name == "none":
        section.text += " For errors, give --reference fine, or a file."
    rows, scored = rows.assign(scheme=rows.label), measured.scored
    if scored != "rho":
        rows = rows.assign(
            **{c.removesuffix(scored) + "rho": rows[c] for c in rows if re.match(f"(order_)?l(1|2|inf)_{scored}$", c)}
        )
    if rows.l1_rho.notna().any() or ("published_deviation" in rows and rows.published_deviation.notna().any()):
        title = f"{group.name}: error of {LABELS.get(scored, scored)} (reference: {group.reference_name})"
        section.tables.append(TextTable.of(title, tables.briefly(rows), tables.ORDERS if as_orders else tables.ERRORS))
    if not (as_orders and section.tables):
        section.tables.append(TextTable.of(f"{group.name}: robustness and cost", tables.effort(rows), tables.EFFORT))
    if draw and measured.done:
        with styled():
            section.figures = _figures(measured, rows)
        measured.forget()
    return section


def _figures(measured: Measured, rows: pandas.DataFrame) -> dict[str, Figure]:
    problem, published = measured.group.problem, measured.group.problem.published
    # Each scheme is shown on the finest grid that it finished.
    finest = {run.variant: run for run in sorted(measured.done, key=lambda run: run.case.grid.size)}
    shown = [finest[name] for name in dict.fromkeys(run.variant for run in measured.done)]
    several = len(measured.group.grids) > 1
    results = {
        f"{run.variant}, {run.case.grid.label}" if several else run.variant: measured.result(run) for run in shown
    }
    name = problem.variable or measured.scored
    densities = {label: variables(result, result.final, [name])[name] for label, result in results.items()}
    case, figures = shown[0].case, {}

    if several and (rows.l2_rho > 0).any():
        figures["convergence"] = charts.convergence(rows, LABELS.get(measured.scored, measured.scored))
    if case.grid.dimensions > 1:
        planes = {label: drawing.middle_plane(density) for label, density in densities.items()}
        cropped = {
            label: plane.sel(x=slice(*problem.zoom))
            for label, plane in planes.items()
            if problem.zoom and not problem.cut
        }
        figures["fields"] = drawing.fields(
            cropped if cropped and all(p.sizes["x"] > 1 for p in cropped.values()) else planes,
            bodies={label: body_of(case, "x", "y", dict(plane.coords)) for label, plane in planes.items()},
        )
    if case.grid.dimensions == 1 or problem.cut:
        time = shown[0].summary["time"]
        reference = exact_line(case, time, name) if measured.reference is None else measured.reference.get(name)
        if any(run.summary["time"] != (time if measured.reference is None else case.time.end) for run in shown):
            reference = None
        figures["profiles"] = drawing.profiles(
            {label: density.sel(problem.cut, method="nearest") for label, density in densities.items()},
            None
            if reference is None
            else (measured.group.reference_name, reference.sel(problem.cut, method="nearest")),
            problem.zoom,
            (published.source, published.profile) if published else None,
        )
    if problem.spectrum:
        spectra = {label: energy_spectrum(result.final) for label, result in results.items()}
        if measured.group.fine and measured.reference is not None:
            spectra[measured.group.reference_name] = energy_spectrum(measured.reference)
        figures["spectrum"] = charts.energy_spectra(spectra)
    histories = {label: result.history for label, result in results.items()}
    known = [*charts.with_dissipation(next(iter(histories.values())))]
    columns = [name for name in (published.history if published else ()) if name != "time" and name in known]
    columns = columns or charts.usual_columns(measured.result(measured.done[0]).history, case.grid.dimensions > 1)
    figures["history"] = charts.histories(
        histories, columns, (published.source, published.history) if published else None
    )
    return figures
