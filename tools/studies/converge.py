"""Errors and observed orders on a sequence of grids."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from igfw import Case, InputError
from igfw.provisional import AUTO, SchemeFlags, defaults, given_flags
from igfw_plugins.exact.solution import has_exact_end
from igfw_plugins.results.result import Result, first_variable
from igfw_tools.analysis.arguments import names

from .compare import Study, as_dataset, requested
from .execute import StudyWatcher, Workers
from .folder import Destination
from .plan import Group, PlannedRun

if TYPE_CHECKING:
    import xarray

NOTICEABLE = 0.2  # the share of the error at which the time step starts to bend the observed order


def converge(
    case: Case | str | Path,
    *,
    cells: Any = None,
    set: Mapping[str, Any] | None = None,
    vary: Mapping[str, Any] | None = None,
    reference: Any = None,
    quantity: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    engine: str | None = None,
    **flags: Unpack[SchemeFlags],
) -> xarray.Dataset:
    """The figures of `igfw converge`, on the dimensions (scheme, cells). Warnings are in the attribute `notes`."""
    study = convergence_study(case, given_flags(flags), cells, set, reference, vary, quantity=quantity).on(engine)
    report = study.conduct(Destination.of(out, overwrite), Workers(jobs, threads, scheduler), StudyWatcher())
    return as_dataset(report.data, ["scheme", "cells", *report.varied]).assign_attrs(
        title=report.title, notes=report.notes
    )


def convergence_study(
    case: Any,
    flags: Mapping[str, Any],
    cells: Any,
    settings: Any,
    reference: Any,
    vary: Any = None,
    file: Any = None,
    quantity: Any = None,
) -> Study:
    quantities = [name.strip() for name in names(quantity, "--quantity").split(",")] if quantity else []
    if case is not None and reference is None and not quantities and not has_exact_end(Case.load(case, set=settings)):
        reference = "fine"
    if case is not None and not cells and file is None:
        cells = _usual_grids(Case.load(case, set=settings))
    study = requested([] if case is None else [case], flags, cells, settings, reference, file, vary)
    campaign = study.campaign.model_copy(update={"title": study.campaign.title.replace("Comparison", "Convergence")})
    name = study.name.replace("compare", "converge", 1)
    if not quantities:
        return Study(campaign, study.base, name, True, _with_half_steps, _time_step_notes)

    from .extrapolation import add_quantities, check_quantities

    def checked(groups: list[Group]) -> list[PlannedRun]:
        check_quantities(groups, quantities)
        return []

    return Study(campaign, study.base, name, True, checked, more=partial(add_quantities, names=quantities))


def _usual_grids(case: Case) -> list[int]:
    """A quarter and a half of the case's own cells along x, and those. On a line, where it costs little, twice them."""
    own = case.grid.cells[0]
    coarser = [own // share for share in (4, 2) if min(case.grid.cells) // share >= 8]
    return [*coarser, own, *[2 * own] * (case.grid.dimensions == 1 or not coarser)]


def _last_two(group: Group) -> list[tuple[PlannedRun, PlannedRun]]:
    """Each scheme's runs on the two finest grids."""
    by_size = sorted(group.runs, key=lambda run: run.case.grid.size)
    variants = dict.fromkeys(run.variant for run in group.runs)
    return [(runs[-2], runs[-1]) for name in variants if (runs := [run for run in by_size if run.variant == name])]


def _with_half_steps(groups: list[Group]) -> list[PlannedRun]:
    """The second finest grid again with half the time step, which measures the error in time at little cost."""
    if any(len({run.case.grid.label for run in group.runs}) < 2 for group in groups):
        raise InputError("needs at least two different grids, as in --cells 25,50,100", "--cells")
    runs = []
    for run, _ in (pair for group in groups for pair in _last_two(group)):
        case = run.case
        cfl = defaults.CFL if case.time.cfl == AUTO else (case.time.cfl or 0) / 2
        halved: dict[str, Any] = {"time.dt": case.fixed_dt / 2} if case.fixed_dt else {"time.cfl": cfl}
        name = f"{run.variant} at half the time step"
        runs.append(PlannedRun(case.replace(set=halved), run.problem, name, engine=run.engine))
    return runs


def _time_step_notes(groups: list[Group], halved: list[PlannedRun]) -> list[str]:
    from .measure import Measured

    notes = []
    rows = [row for group in groups for row in Measured(group).rows()]
    errors = {(row["case"], row["label"], row["cells"]): row.get(f"l2_{row['scored']}") for row in rows}
    for (coarse, fine), check in zip((pair for group in groups for pair in _last_two(group)), halved, strict=True):
        error = errors[fine.problem, fine.variant, fine.case.grid.label]
        if not (error and coarse.is_done and check.is_done and check.summary["time"] == coarse.summary["time"]):
            continue
        order = coarse.case.scheme.integrator.order
        whole, half = (first_variable(Result(run.summary, run.folder).final).values for run in (coarse, check))
        in_time = np.sqrt(np.nanmean((whole - half) ** 2)) / max(
            1 - (coarse.summary["steps"] / check.summary["steps"]) ** order, 0.1
        )
        in_time *= (coarse.summary["steps"] / fine.summary["steps"]) ** order
        if in_time > NOTICEABLE * error:
            notes.append(
                f"The time step limits the order of {fine.variant}: the error in time on {fine.case.grid.label} cells "
                f"is about {in_time:.1e}, beside a total of {error:.1e}. Use a smaller time.cfl, a time.dt that "
                "falls like dx**2, or an integrator of higher order."
            )
    return notes
