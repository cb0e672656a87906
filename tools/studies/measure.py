"""The figures of a study: a row for each run, with its errors, orders, rank and cost."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas
import xarray

from igfw import Case
from igfw.provisional import FLAGS, choose_engine, format_value, stages
from igfw_plugins.exact.solution import exact_solution
from igfw_plugins.precision import is_single
from igfw_plugins.results.result import Result, first_variable
from igfw_tools.analysis.reference import at_centres, read_reference

from .norms import NORMS, errors, total_variation, weights_of
from .plan import Group, PlannedRun
from .ranking import ranks
from .references import LOWEST_ORDER, OwnError

ROUND_OFF_MARGIN = 3
RESOLVED_MARGIN = 2  # an error is given if it is this many times the reference's own
MOST_ORDER_DOUBT = 0.5
FROM_SUMMARY = ("time", "steps", "limited_share", "face_fallbacks", "cell_fallbacks", "shared_load")
COLUMNS = (
    *("case", "scheme", *FLAGS, "cells", "status", "rank"),
    *(f"{norm}_rho" for norm in NORMS),
    *(f"order_{norm}_rho" for norm in NORMS),
    *("overshoot", "total_variation", "excess_total_variation", "mass_drift", "energy_drift", "closed"),
    *("stepping_seconds", "cost_spread", "ns_per_cell_rhs", "wall_seconds", *FROM_SUMMARY),
    *("reference", "reference_error", "norm", "ranked_error", "message", "folder", "reference_path"),
)


@dataclass
class Errors:
    """A run's, by the names of their columns, with how well each is known."""

    found: dict[str, float] = field(default_factory=dict)
    of_reference: dict[str, float] = field(default_factory=dict)
    round_off: dict[str, float] = field(default_factory=dict)

    def least_resolved(self, column: str) -> float:
        """An error below this could be the reference's own."""
        own = self.of_reference.get(column, 0.0)
        return RESOLVED_MARGIN * own if own > self.round_off[column] else 0.0

    def resolved(self) -> dict[str, float]:
        return {column: error for column, error in self.found.items() if error >= self.least_resolved(column)}

    def doubt(self, column: str) -> float:
        """The share of an error that may be the reference's."""
        own = self.of_reference.get(column, 0.0)
        return own / max(self.found[column], self.round_off[column]) if own > self.round_off[column] else 0.0


class Measured:
    """A group whose runs have ended. It keeps none of their fields, as a campaign may have more than memory holds."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.done = [run for run in group.runs if run.is_done]
        self.reference_order: float | None = None
        self._errors: dict[PlannedRun, Errors] = {}
        self._unsure_orders: dict[PlannedRun, list[str]] = {}
        self._own_errors: dict[str, OwnError] = {}
        self._last_truth: tuple[object, dict[str, np.ndarray]] = None, {}

    def result(self, run: PlannedRun) -> Result:
        return Result(run.summary, run.folder)

    def forget(self) -> None:
        """Let go of the reference too, until it is next asked for."""
        vars(self).pop("reference", None)
        self._last_truth = None, {}

    @cached_property
    def reference(self) -> xarray.Dataset | None:
        """The fine-grid run or the user's file."""
        if (fine := self.group.fine) and fine.is_done:
            return Result(fine.summary, fine.folder).final if fine.moment == fine.case.time.end else None
        return read_reference(self.group.file, self.group.runs[0].case) if self.group.file else None

    @cached_property
    def scored(self) -> str:
        """The variable that ranks the runs: the first, such as density, unless the reference lacks it."""
        known = [name for run in self._by_grid() for name in self._truth_of(run)]
        first = str(self.group.runs[0].case.physics.result_names[0])
        return first if first in known or not known else known[0]

    @property
    def column(self) -> str:
        """That of the error which ranks the runs."""
        return f"{self.group.norm}_{self.scored}"

    def reference_share(self) -> float:
        """The reference's own error, as a share of the error on which it weighs most."""
        shares = [self.errors_of(run).doubt(self.column) for run in self._with_errors()]
        self.forget()
        return max(shares, default=0.0)

    def rows(self) -> list[dict[str, Any]]:
        rows = {run: self._row(run) for run in self._by_grid()}
        rows = {run: rows.get(run) or self._row(run) for run in self.group.runs}
        measured = self._with_errors()
        self.forget()
        for grid in self.group.grids:
            for run, ranked in self._ranks([run for run in measured if run.case.grid.label == grid]).items():
                rows[run] |= ranked
        self._unsure_orders = {}
        coarser: dict[str, PlannedRun] = {}
        for run in sorted(measured, key=lambda run: run.case.grid.size):
            if run.variant in coarser and coarser[run.variant].moment == run.moment:
                rows[run] |= self._orders(coarser[run.variant], run)
            coarser[run.variant] = run
            if left_out := self._left_out(run):
                rows[run]["message"] = f"the reference is not good enough to give {', '.join(left_out)}"
        order = list(dict.fromkeys(run.variant for run in self.group.runs))
        return sorted(rows.values(), key=lambda row: order.index(row["label"]))

    def errors_of(self, run: PlannedRun, final: xarray.Dataset | None = None) -> Errors:
        if run in self._errors:
            return self._errors[run]
        measured = self._errors[run] = Errors()
        if not (truths := self._truth_of(run)):
            return measured
        final = self.result(run).final if final is None else final
        for name, truth in truths.items():
            for norm, error in errors(run.case, final[name].values, truth).items():
                measured.found[f"{norm}_{name}"] = error
                measured.round_off[f"{norm}_{name}"] = _round_off(run, truth)
        if (grid := repr(run.case.grid)) not in self._own_errors:
            self._own_errors[grid] = OwnError(self.group, run, truths, self.scored)
        measured.of_reference = self._own_errors[grid].sizes
        if run.case.grid.size == self.group.finest.grid.size:
            self.reference_order = self._own_errors[grid].order
        return measured

    def _with_errors(self) -> list[PlannedRun]:
        return [run for run in self._by_grid() if self.column in self.errors_of(run).found]

    def _ranks(self, rivals: Sequence[PlannedRun]) -> dict[PlannedRun, dict[str, float]]:
        """Errors too small to be told apart count as the least that can be, and so they share the first rank."""
        column, measured = self.column, [self.errors_of(run) for run in rivals]
        if len({run.moment for run in rivals}) != 1 or not any(column in each.resolved() for each in measured):
            return {}
        noise = max(each.round_off[column] for each in measured)
        least = max(noise, *(each.least_resolved(column) for each in measured))
        counted = [max(each.found[column], least) for each in measured]
        found = zip(rivals, ranks(counted, noise), counted, strict=True)
        # Those that share a rank count with one error, so that they stay level in a mean over the cases.
        level: dict[int, float] = {}
        return {run: {"rank": rank, "ranked_error": level.setdefault(rank, error)} for run, rank, error in found}

    def _orders(self, coarse: PlannedRun, fine: PlannedRun) -> dict[str, float]:
        ratio = max(n / m for n, m in zip(fine.case.grid.cells, coarse.case.grid.cells, strict=True))
        before, after = self.errors_of(coarse), self.errors_of(fine)
        orders = {}
        for column in (f"{norm}_{self.scored}" for norm in NORMS if ratio > 1):
            if not all(each.resolved().get(column, 0) > each.round_off[column] for each in (before, after)):
                continue
            if (before.doubt(column) + after.doubt(column)) / math.log(ratio) > MOST_ORDER_DOUBT:
                self._unsure_orders.setdefault(fine, []).append(f"order_{column}")
            else:
                orders[f"order_{column}"] = math.log(before.found[column] / after.found[column]) / math.log(ratio)
        return orders

    def notes(self) -> list[str]:
        """What a reader of this group's figures must know. `rows` must have been called."""
        notes, times = list(self.group.notes), sorted({run.moment for run in self.done})
        if len(times) > 1 or any(run.moment < run.case.time.end for run in self.done):
            notes.append(
                f"{self._early_end()} ended runs at t = {', '.join(f'{time:.4g}' for time in times[:8])}. "
                "Errors, ranks and orders are given only between equal times"
            )
        if self.group.fine and self.group.fine.is_done and self.reference is None:
            notes.append(f"{self._early_end()} ended the reference too soon, so there are no errors")
        for run in self._by_grid() if self.group.file else ():
            truth = self._truth_of(run)
            known = np.isfinite(truth.get(self.scored, np.nan))
            if truth and (share := np.average(known, weights=weights_of(run.case))) < 1:
                notes.append(f"the reference covers {share:.0%} of the grid, and errors are measured there alone")
                break
        notes += self._reference_notes()
        near_round_off = {run: self.errors_of(run) for run in self._with_errors()}
        if rounded := [
            run.label for run, own in near_round_off.items() if 0 < own.found[self.column] < own.round_off[self.column]
        ]:
            notes.append(
                f"the errors of {len(rounded)} run(s), such as {rounded[0]}, are near round-off, so they have no "
                f"order, and share a rank{'. Use precision=double' * _is_single(self.group.runs[0])}"
            )
        self.forget()
        return [f"{self.group.name}: {note}" for note in notes]

    def _left_out(self, run: PlannedRun) -> list[str]:
        """The columns that the reference cannot resolve."""
        measured = self.errors_of(run)
        resolved = measured.resolved()
        return [column for column in measured.found if column not in resolved] + self._unsure_orders.get(run, [])

    def _reference_notes(self) -> list[str]:
        measured = [self.errors_of(run) for run in self._with_errors()]
        if not (self.group.fine and measured):
            return []
        if not measured[-1].of_reference:
            return ["the reference's own error is unknown, as it could not be run on a coarser grid"]
        lost = [column for run in self._with_errors() for column in self._left_out(run)]
        left_out = [f"{lost.count(self.column)} of {len(measured)} errors"] if self.column in lost else []
        if orders := lost.count(f"order_{self.column}"):
            left_out.append(f"{orders} order(s)")
        if not left_out:
            return []
        if self.reference_order is not None and self.reference_order < LOWEST_ORDER:
            advice = "It hardly converges as it is refined, as when a flow is chaotic, or its start depends on the grid"
        else:
            advice = "For a finer one, give a campaign's `reference` more `cells`"
        own = measured[-1].of_reference[self.column]
        return [f"{' and '.join(left_out)} are left out, as the reference's own error is about {own:.1e}. {advice}"]

    def _early_end(self) -> str:
        runs = [*self.done, *filter(None, [self.group.fine])]
        return "an observer" if any("stop_reason" in run.summary for run in runs) else "time.max_steps"

    def _row(self, run: PlannedRun) -> dict[str, Any]:
        case, summary = run.case, run.summary
        row: dict[str, Any] = {"case": run.problem, "scheme": run.scheme, "cells": case.grid.label}
        row |= case.scheme.names() | {"problem": self.group.name, "label": run.variant}
        row |= {key: v if isinstance(v, int | float) else format_value(v) for key, v in run.varied.items()}
        row |= {"status": summary["status"], "message": " ".join(summary.get("message", "").split())}
        row |= {
            "scored": self.scored,
            "reference": self.group.reference_name,
            "norm": self.group.norm,
            "folder": _place_of(run),
            "reference_path": _place_of(self.group.fine) if self.group.fine and self.group.fine.is_done else None,
        }
        if not run.is_done:
            return row
        result = self.result(run)
        final, history = result.final, result.history
        row |= {name: summary.get(name) for name in FROM_SUMMARY} | _cost_of(run)
        if "kinetic_energy" in history:
            row |= {f"{name}_drift": history[name].iloc[-1] / history[name].iloc[0] - 1 for name in ("mass", "energy")}
            outcomes = ["kinetic_energy", "enstrophy", *history.columns[history.columns.get_loc("vorticity_sum") + 1 :]]
        else:  # the first variable takes the place of mass, and its mean may be 0
            total, outcomes = history.iloc[:, 3], list(history.columns[3:])
            size = max(abs(total.iloc[0]), float(abs(first_variable(final)).mean()))
            row["mass_drift"] = (total.iloc[-1] - total.iloc[0]) / (size or 1)
        row |= {f"final_{name}": history[name].iloc[-1] for name in outcomes}
        row |= {"closed": _is_closed(case), "total_variation": total_variation(first_variable(final).values, case.grid)}
        measured = self.errors_of(run, final)
        row |= dict.fromkeys(measured.found, math.nan) | measured.resolved()
        row["reference_error"] = measured.of_reference.get(self.column)
        for name, truth in self._truth_of(run).items():
            known = np.isfinite(truth + final[name].values)
            found = final[name].values[known]
            if name == first_variable(final).name and (span := np.ptp(truth[known])):
                row["overshoot"] = max(found.max() - truth[known].max(), truth[known].min() - found.min(), 0) / span
                ours, theirs = (
                    total_variation(np.where(known, rho, np.nan), case.grid) for rho in (first_variable(final), truth)
                )
                row["excess_total_variation"] = ours / theirs - 1
        return row | self._against_published(run, final)

    def _by_grid(self) -> list[PlannedRun]:
        """The finished runs, with those that share a truth next to each other."""
        return sorted(self.done, key=lambda run: self.group.grids.index(run.case.grid.label))

    def _truth_of(self, run: PlannedRun) -> dict[str, np.ndarray]:
        time = run.moment if self.group.fine or self.group.file else run.summary["time"]
        if self._last_truth[0] != (key := (repr(run.case.grid), time)):
            self._last_truth = key, self.truth(run.case, time)
        return self._last_truth[1]

    def truth(self, case: Case, time: float) -> dict[str, np.ndarray]:
        """The variables that the reference gives for one of the group's cases, at its cells."""
        grid, known = case.grid, {}
        if not (self.group.fine or self.group.file):
            exact = solution(grid.whole(), time) if (solution := exact_solution(case)) else {}
            known = {name: grid.whole().in_result_axes(values) for name, values in exact.items()}
        elif self.reference is not None and time == case.time.end:
            known = at_centres(self.reference[[n for n in case.physics.result_names if n in self.reference]], grid)
        return {name: values for name, values in known.items() if np.isfinite(values).any()}

    def _against_published(self, run: PlannedRun, final: xarray.Dataset) -> dict[str, float]:
        published, row = self.group.problem.published, {}
        if published and run.scheme in published.l2_rho:
            row["published_l2_rho"] = published.l2_rho[run.scheme][self.group.grids.index(run.case.grid.label)]
        if published and published.profile:
            line = first_variable(final).sel(self.group.problem.cut, method="nearest")
            if line.ndim == 1 and line.dims[0] in published.profile:
                ours = np.interp(published.profile[str(line.dims[0])], line[line.dims[0]], line)
                deviation = np.abs(ours / np.array(published.profile["rho"]) - 1)
                row |= {"published_deviation": deviation.mean(), "published_deviation_max": deviation.max()}
        return row


def _round_off(run: PlannedRun, truth: np.ndarray) -> float:
    """An error that rounding alone could explain. It gathers like the root of the number of steps."""
    unit = np.finfo(np.float32 if _is_single(run) else float).eps * np.nanmean(np.abs(truth))
    return max(float(ROUND_OFF_MARGIN * unit * math.sqrt(run.summary["steps"] or 1)), sys.float_info.min)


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


def _is_single(run: PlannedRun) -> bool:
    return is_single(choose_engine(run.engine))


def table(measured: Sequence[Measured]) -> pandas.DataFrame:
    rows = pandas.DataFrame([row for group in measured for row in group.rows()])
    rows = rows.reindex(columns=[*COLUMNS, *(column for column in rows if column not in COLUMNS)])
    rows = rows.astype({"reference_error": float, "reference_path": object})
    return rows.astype(dict.fromkeys(("rank", "steps", "face_fallbacks", "cell_fallbacks"), "Int64"))


def _is_closed(case: Case) -> bool:
    """Whether no mass can enter or leave."""
    has_source = hasattr(case, "source") and (case.source.mass is not None or case.sources)
    return all(side.periodic or side.solid for side in case.boundaries) and not has_source
