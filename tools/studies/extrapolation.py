"""How one number of a run settles as the grid is refined: its order, its limit, and the grid convergence index.

The procedure is that of Celik et al., J. Fluids Eng. 130 (2008) 078001.
"""

from __future__ import annotations

import math
import shlex
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas

import igfw
from igfw import InputError
from igfw.internals import spelling, unknown
from igfw_plugins.output.results.result import Result
from igfw_plugins.support.protocols.mesh_traits import solid_walls

from .plan import CaseGroup, PlannedRun
from .report import Section, StudyReport
from .tables import TextTable

SAFETY = 1.25
LEAST_RATIO = 1.3
HIGHEST_ORDER = 20.0
ROUND_OFF = 1e-12
LEGEND = (
    "The value is that at the end of each run. The order, the extrapolated value and the GCI come from that grid and "
    f"the two before it. The GCI is the likely error of the value, as a share of it, times {SAFETY}."
)


class Estimate(NamedTuple):
    order: float = math.nan
    extrapolated: float = math.nan
    gci: float = math.nan
    doubt: str = ""


def estimate(spacings: Sequence[float], values: Sequence[float]) -> Estimate:
    """From three grids, the coarsest first."""
    first, second = np.diff(values).tolist()
    coarse, fine = (-np.diff(np.log(spacings))).tolist()
    if max(abs(first), abs(second)) <= ROUND_OFF * abs(values[2]):
        return Estimate(extrapolated=values[2], gci=0.0)
    if not first * second > 0:
        spread = f"it lies between {min(values):.6g} and {max(values):.6g}"
        return Estimate(doubt=f"does not change in one direction, so it has no order; {spread}")

    def ratio(order: float) -> float:
        """Of the first change to the second, at this order. It rises with the order."""
        return math.exp(order * fine) * math.expm1(order * coarse) / math.expm1(order * fine)

    low, high = 1e-3, HIGHEST_ORDER
    if first / second <= ratio(low):
        return Estimate(doubt="changes more from grid to grid as they get finer, so it is not converging yet")
    for _ in range(60):
        low, high = (middle, high) if ratio(middle := 0.5 * (low + high)) < first / second else (low, middle)
    error = second / math.expm1(low * fine)
    is_close = min(coarse, fine) < math.log(LEAST_RATIO)
    doubt = f"comes from grids that differ less than {LEAST_RATIO} times, so its order is unsure" if is_close else ""
    return Estimate(low, values[2] + error, SAFETY * abs(error / values[2]) if values[2] else math.nan, doubt)


def check_quantities(groups: Sequence[CaseGroup], names: Sequence[str]) -> None:
    """Before anything long is run: each must be a column of the history or of the probes."""
    for group in groups:
        if len({run.case.grid.size for run in group.runs}) < 3:
            raise InputError("needs three or more grids for --quantity, as in --cells 24,48,96", "--cells")
        coarsest = min(group.runs, key=lambda run: run.case.grid.size).case
        with warnings.catch_warnings(action="ignore"):  # the real runs will give them
            known = _last_row(igfw.run(coarsest, set={"time.max_steps": 0, "exact": None}, comm=None))
        for name in names:
            if spelling(name) not in map(spelling, known):
                columns = [column for column in known if column != "step"]
                raise InputError(unknown("column", name, columns), "--quantity")


def add_quantities(report: StudyReport, groups: Sequence[CaseGroup], names: Sequence[str]) -> None:
    """Give the report a section for each, and its data the columns NAME, order_NAME, extrapolated_NAME and gci_NAME."""
    report.command += f" --quantity {shlex.quote(','.join(names))}"
    for name in names:
        rows = pandas.DataFrame([row for group in groups for row in _rows(group, name)])
        if rows.empty:
            continue
        name = rows.quantity[0]
        keys = ["problem", "label", "cells"]
        columns = {"value": name} | {key: f"{key}_{name}" for key in ("order", "extrapolated", "gci")}
        added = rows[[*keys, *columns]].rename(columns=columns).drop_duplicates(keys)
        report.data = report.data.drop(columns=name, errors="ignore").merge(added, "left", on=keys)
        shown = {"scheme": ("scheme", ""), "cells": ("cells", ""), "value": (name, ".7g"), "order": ("order", ".2f")}
        shown |= {"extrapolated": ("extrapolated", ".7g"), "gci": ("GCI", ".3%")}
        for problem, problem_rows in rows.assign(scheme=rows.label).groupby("problem", sort=False):
            title = f"{problem}: {name}"
            report.sections.append(Section(title, LEGEND, [TextTable.of(title, problem_rows, shown)]))
            finest = problem_rows.groupby("label", sort=False).tail(1)
            report.notes += [f"{title} with {row.label} {row.doubt}" for row in finest.itertuples() if row.doubt]


def _rows(group: CaseGroup, name: str) -> list[dict[str, Any]]:
    rows = []
    for variant in dict.fromkeys(run.variant for run in group.runs):
        done = {run.case.grid.size: run for run in group.runs if run.variant == variant and run.is_done}
        runs = [done[size] for size in sorted(done)]
        ends = [_last_row(Result(run.summary, run.folder)) for run in runs]
        for k, (run, end) in enumerate(zip(runs, ends, strict=True)):
            column = next(key for key in end if spelling(key) == spelling(name))
            row = {"problem": group.name, "label": variant, "cells": run.case.grid.label, "quantity": column}
            found = Estimate()
            if k > 1:
                found = _from_three(runs[k - 2 : k + 1], [last_row[column] for last_row in ends[k - 2 : k + 1]])
            rows.append(row | {"value": end[column]} | found._asdict())
    return rows


def _from_three(runs: Sequence[PlannedRun], values: Sequence[float]) -> Estimate:
    if len({run.moment for run in runs}) > 1:
        return Estimate(doubt="comes from runs that ended at different times, so it has no order")
    counts = np.array([run.case.grid.cells for run in runs], float)
    refined = counts[:, np.ptp(counts, axis=0) > 0]  # an axis along which nothing varies may keep its cells
    found = estimate((refined.prod(axis=1) ** (-1 / refined.shape[1])).tolist(), values)
    case = runs[-1].case
    if found.order > (3 if solid_walls(case) else 9):  # walls are of second order at best, and schemes of eighth
        return found._replace(
            doubt=f"seems to have order {found.order:.1f}, which is too high, so the GCI may be too low"
        )
    return found


def _last_row(result: Result) -> dict[str, float]:
    tables = (table for table in (result.probes, result.history) if table is not None)
    return {str(name): float(value) for table in tables for name, value in table.iloc[-1].items()}
