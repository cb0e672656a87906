"""The figures of a study: a row for each run, with its errors, orders, rank and cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas
import xarray

from igfw import Case
from igfw.internals import FLAGS, format_value, stages
from igfw_plugins.output.results.result import Result, first_variable
from igfw_plugins.support.protocols.forcing import may_add_mass

from .accuracy import Accuracy
from .norms import NORMS, total_variation
from .plan import CaseGroup, PlannedRun

FROM_SUMMARY = ("time", "steps", "limited_share", "face_fallbacks", "cell_fallbacks", "shared_load")
COLUMNS = (
    *("case", "scheme", *FLAGS, "cells", "status", "rank"),
    *(f"{norm}_rho" for norm in NORMS),
    *(f"order_{norm}_rho" for norm in NORMS),
    *("overshoot", "total_variation", "excess_total_variation", "mass_drift", "energy_drift", "closed"),
    *("stepping_seconds", "cost_spread", "ns_per_cell_rhs", "wall_seconds", *FROM_SUMMARY),
    *("reference", "reference_error", "norm", "ranked_error", "message", "folder", "reference_path"),
)


def table(accuracies: Sequence[Accuracy]) -> pandas.DataFrame:
    rows = pandas.DataFrame([row for accuracy in accuracies for row in _rows(accuracy)])
    rows = rows.reindex(columns=[*COLUMNS, *(column for column in rows if column not in COLUMNS)])
    rows = rows.astype({"reference_error": float, "reference_path": object})
    return rows.astype(dict.fromkeys(("rank", "steps", "face_fallbacks", "cell_fallbacks"), "Int64"))


def _rows(accuracy: Accuracy) -> list[dict[str, Any]]:
    """With each variant's rows together."""
    runs = accuracy.group.runs
    rows = {run: _row(accuracy, run) for run in sorted(runs, key=lambda run: run.case.grid.size)}
    accuracy.forget()
    variants = dict.fromkeys(run.variant for run in runs)
    return [rows[run] for variant in variants for run in runs if run.variant == variant]


def _row(accuracy: Accuracy, run: PlannedRun) -> dict[str, Any]:
    group = accuracy.group
    case = run.case
    summary = run.summary
    row: dict[str, Any] = {"case": run.problem, "scheme": run.scheme, "cells": case.grid.label}
    row |= case.scheme.names() | {"problem": group.name, "label": run.variant}
    row |= {key: v if isinstance(v, int | float) else format_value(v) for key, v in run.varied.items()}
    row |= {"status": summary["status"], "message": " ".join(summary.get("message", "").split())}
    row |= {
        "scored": accuracy.scored,
        "reference": group.reference_name,
        "norm": group.norm,
        "folder": _place_of(run),
        "reference_path": _place_of(group.fine) if group.fine and group.fine.is_done else None,
    }
    if not run.is_done:
        return row
    result = Result(run.summary, run.folder)
    final = result.final
    history = result.history
    row |= {name: summary.get(name) for name in FROM_SUMMARY} | _cost_of(run)
    if "kinetic_energy" in history:
        row |= {f"{name}_drift": history[name].iloc[-1] / history[name].iloc[0] - 1 for name in ("mass", "energy")}
        outcomes = ["kinetic_energy", "enstrophy", *history.columns[history.columns.get_loc("vorticity_sum") + 1 :]]
    else:  # the first variable takes the place of mass, and its mean may be 0
        total = history.iloc[:, 3]
        outcomes = list(history.columns[3:])
        size = max(abs(total.iloc[0]), float(abs(first_variable(final)).mean()))
        row["mass_drift"] = (total.iloc[-1] - total.iloc[0]) / (size or 1)
    row |= {f"final_{name}": history[name].iloc[-1] for name in outcomes}
    row |= {"closed": _is_closed(case), "total_variation": total_variation(first_variable(final).values, case.grid)}
    measured = accuracy.errors_of(run)
    row |= dict.fromkeys(measured.found, math.nan) | measured.resolved()
    row |= accuracy.ranks.get(run, {}) | accuracy.orders.get(run, {})
    if left_out := accuracy.left_out(run):
        row["message"] = f"the reference is not good enough to give {', '.join(left_out)}"
    row["reference_error"] = measured.of_reference.get(accuracy.column)
    for name, truth in accuracy.truth_of(run).items():
        known = np.isfinite(truth + final[name].values)
        found = final[name].values[known]
        if name == first_variable(final).name and (span := np.ptp(truth[known])):
            row["overshoot"] = max(found.max() - truth[known].max(), truth[known].min() - found.min(), 0) / span
            ours, theirs = (
                total_variation(np.where(known, rho, np.nan), case.grid) for rho in (first_variable(final), truth)
            )
            row["excess_total_variation"] = ours / theirs - 1
    return row | _against_published(group, run, final)


def _against_published(group: CaseGroup, run: PlannedRun, final: xarray.Dataset) -> dict[str, float]:
    published = group.problem.published
    row = {}
    if published and run.scheme in published.l2_rho:
        row["published_l2_rho"] = published.l2_rho[run.scheme][group.grids.index(run.case.grid.label)]
    if published and published.profile:
        line = first_variable(final).sel(group.problem.cut, method="nearest")
        if line.ndim == 1 and line.dims[0] in published.profile:
            ours = np.interp(published.profile[str(line.dims[0])], line[line.dims[0]], line)
            deviation = np.abs(ours / np.array(published.profile["rho"]) - 1)
            row |= {"published_deviation": deviation.mean(), "published_deviation_max": deviation.max()}
    return row


def _place_of(run: PlannedRun) -> str:
    """Its folder, from the study's."""
    return f"{run.folder.parent.name}/{run.folder.name}"


def _cost_of(run: PlannedRun) -> dict[str, float]:
    row = {"wall_seconds": run.summary["stepping_seconds"]}
    if run.cost:
        rates_in_step = run.case.grid.size * len(stages(run.case.scheme.integrator))
        row["stepping_seconds"] = run.cost.seconds_per_step * run.summary["steps"]
        row["cost_spread"] = run.cost.spread
        row["ns_per_cell_rhs"] = 1e9 * run.cost.seconds_per_step / rates_in_step
    return row


def _is_closed(case: Case) -> bool:
    """Whether no mass can enter or leave."""
    return all(side.periodic or side.solid for side in case.boundaries) and not may_add_mass(case)
