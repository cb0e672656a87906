"""The errors, ranks and orders of a group's runs, as far as its reference can tell them."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
import xarray

from igfw import Case
from igfw.provisional import choose_engine
from igfw_plugins.output.results.result import Result
from igfw_plugins.physics.exact.solution import exact_solution
from igfw_plugins.support.execution.precision import is_single
from igfw_tools.analysis.reference import at_centres, read_reference

from .norms import NORMS, errors
from .plan import CaseGroup, PlannedRun
from .ranking import ranks
from .references import ReferenceAccuracy

ROUND_OFF_MARGIN = 3
RESOLVED_MARGIN = 2  # an error is given if it is this many times the reference's own
MOST_ORDER_DOUBT = 0.5


@dataclass
class RunErrors:
    """A run's, by the names of their columns, with how well each is known."""

    found: dict[str, float] = field(default_factory=dict)
    of_reference: dict[str, float] = field(default_factory=dict)
    round_off: dict[str, float] = field(default_factory=dict)

    def least_resolved(self, column: str) -> float:
        """An error below this could be the reference's own."""
        reference_error = self.of_reference.get(column, 0.0)
        return RESOLVED_MARGIN * reference_error if reference_error > self.round_off[column] else 0.0

    def resolved(self) -> dict[str, float]:
        return {column: error for column, error in self.found.items() if error >= self.least_resolved(column)}

    def doubt(self, column: str) -> float:
        """The share of an error that may be the reference's."""
        reference_error = self.of_reference.get(column, 0.0)
        round_off = self.round_off[column]
        return reference_error / max(self.found[column], round_off) if reference_error > round_off else 0.0


class Accuracy:
    """Of a group whose runs have ended.

    It keeps none of their fields, as a campaign may have more than memory holds.
    """

    def __init__(self, group: CaseGroup) -> None:
        self.group = group
        # Those that share a truth are next to each other.
        self.done = sorted((run for run in group.runs if run.is_done), key=lambda run: run.case.grid.size)
        self._errors: dict[PlannedRun, RunErrors] = {}
        self._of_reference: dict[str, ReferenceAccuracy] = {}
        self._last_truth: tuple[object, dict[str, np.ndarray]] = None, {}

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
        known = [name for run in self.done for name in self.truth_of(run)]
        first = str(self.group.runs[0].case.physics.result_names[0])
        return first if first in known or not known else known[0]

    @property
    def column(self) -> str:
        """That of the error which ranks the runs."""
        return f"{self.group.norm}_{self.scored}"

    @cached_property
    def measured(self) -> list[PlannedRun]:
        """The runs that have the error which ranks, resolved or not, from the coarsest grid."""
        return [run for run in self.done if self.column in self.errors_of(run).found]

    @property
    def reference_share(self) -> float:
        """The reference's own error, as a share of the error on which it weighs most."""
        return max((self.errors_of(run).doubt(self.column) for run in self.measured), default=0.0)

    @property
    def reference_order(self) -> float | None:
        """That at which the references converge, as seen on the finest grid."""
        return self._reference_at(self.measured[-1]).order if self.measured else None

    @cached_property
    def ranks(self) -> dict[PlannedRun, dict[str, float]]:
        """Each run's `rank` on its grid, and its `ranked_error`."""
        by_grid = ([run for run in self.measured if run.case.grid.label == grid] for grid in self.group.grids)
        return {run: ranked for rivals in by_grid for run, ranked in self._ranks_among(rivals).items()}

    @cached_property
    def orders(self) -> dict[PlannedRun, dict[str, float]]:
        """From the next coarser grid, by the names of their columns. One that the reference leaves in doubt is NaN."""
        orders = {}
        for variant in dict.fromkeys(run.variant for run in self.measured):
            for coarse, fine in pairwise(run for run in self.measured if run.variant == variant):
                if coarse.moment == fine.moment:
                    orders[fine] = self._orders_between(coarse, fine)
        return orders

    def left_out(self, run: PlannedRun) -> list[str]:
        """The columns that the reference cannot resolve."""
        run_errors = self.errors_of(run)
        resolved = run_errors.resolved()
        unsure = [column for column, order in self.orders.get(run, {}).items() if math.isnan(order)]
        return [*(column for column in run_errors.found if column not in resolved), *unsure]

    def errors_of(self, run: PlannedRun) -> RunErrors:
        if run not in self._errors:
            self._errors[run] = self._measure(run)
        return self._errors[run]

    def truth_of(self, run: PlannedRun) -> dict[str, np.ndarray]:
        time = run.moment if self.group.fine or self.group.file else run.summary["time"]
        if self._last_truth[0] != (key := (repr(run.case.grid), time)):
            self._last_truth = key, self.truth(run.case, time)
        return self._last_truth[1]

    def truth(self, case: Case, time: float) -> dict[str, np.ndarray]:
        """The variables that the reference gives for one of the group's cases, at its cells."""
        grid = case.grid
        known = {}
        if not (self.group.fine or self.group.file):
            exact = solution(grid.whole(), time) if (solution := exact_solution(case)) else {}
            known = {name: grid.whole().in_result_axes(values) for name, values in exact.items()}
        elif self.reference is not None and time == case.time.end:
            known = at_centres(self.reference[[n for n in case.physics.result_names if n in self.reference]], grid)
        return {name: values for name, values in known.items() if np.isfinite(values).any()}

    def _measure(self, run: PlannedRun) -> RunErrors:
        if not (truths := self.truth_of(run)):
            return RunErrors()
        final = Result(run.summary, run.folder).final
        run_errors = RunErrors(of_reference=self._reference_at(run).sizes)
        for name, truth in truths.items():
            for norm, error in errors(run.case, final[name].values, truth).items():
                run_errors.found[f"{norm}_{name}"] = error
                run_errors.round_off[f"{norm}_{name}"] = _round_off(run, truth)
        return run_errors

    def _reference_at(self, run: PlannedRun) -> ReferenceAccuracy:
        if (grid := repr(run.case.grid)) not in self._of_reference:
            self._of_reference[grid] = ReferenceAccuracy(self.group, run, self.truth_of(run), self.scored)
        return self._of_reference[grid]

    def _ranks_among(self, rivals: Sequence[PlannedRun]) -> dict[PlannedRun, dict[str, float]]:
        """Errors too small to be told apart count as the least that can be, and so they share the first rank."""
        column = self.column
        measured = [self.errors_of(run) for run in rivals]
        if len({run.moment for run in rivals}) != 1 or not any(column in each.resolved() for each in measured):
            return {}
        noise = max(each.round_off[column] for each in measured)
        least = max(noise, *(each.least_resolved(column) for each in measured))
        counted = [max(each.found[column], least) for each in measured]
        found = zip(rivals, ranks(counted, noise), counted, strict=True)
        # Those that share a rank count with one error, so that they stay level in a mean over the cases.
        level: dict[int, float] = {}
        return {run: {"rank": rank, "ranked_error": level.setdefault(rank, error)} for run, rank, error in found}

    def _orders_between(self, coarse: PlannedRun, fine: PlannedRun) -> dict[str, float]:
        ratio = max(n / m for n, m in zip(fine.case.grid.cells, coarse.case.grid.cells, strict=True))
        before, after = self.errors_of(coarse), self.errors_of(fine)
        orders = {}
        for column in (f"{norm}_{self.scored}" for norm in NORMS if ratio > 1):
            if not all(each.resolved().get(column, 0) > each.round_off[column] for each in (before, after)):
                continue
            if (before.doubt(column) + after.doubt(column)) / math.log(ratio) > MOST_ORDER_DOUBT:
                orders[f"order_{column}"] = math.nan
            else:
                orders[f"order_{column}"] = math.log(before.found[column] / after.found[column]) / math.log(ratio)
        return orders


def _round_off(run: PlannedRun, truth: np.ndarray) -> float:
    """An error that rounding alone could explain. It gathers like the root of the number of steps."""
    unit = np.finfo(np.float32 if is_in_single_precision(run) else float).eps * np.nanmean(np.abs(truth))
    return max(float(ROUND_OFF_MARGIN * unit * math.sqrt(run.summary["steps"] or 1)), sys.float_info.min)


def is_in_single_precision(run: PlannedRun) -> bool:
    return is_single(choose_engine(run.engine))
