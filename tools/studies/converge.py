"""Errors and observed orders on a sequence of grids."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from igfw import Case, InputError
from igfw.internals import AUTO, SchemeFlags, defaults, given_flags
from igfw_plugins.physics.exact.solution import has_exact_end
from igfw_tools.analysis.arguments import names

from .compare import Checks, Study, StudyOutcome, requested
from .execute import Workers
from .folder import Destination
from .plan import CaseGroup, PlannedRun
from .progress import notebook_progress

if TYPE_CHECKING:
    import xarray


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
    """Run one case on a sequence of grids, and return the errors and orders of accuracy, as `igfw converge` does.

    - `case`: a `Case`, a TOML file or a name that `igfw cases` lists.
    - `cells`: two or more grids, as in `[25, 50, 100]`. The default grids have a quarter of, half of and all of the
      case's cells along each axis, and in 1-D also twice as many.
    - `reference`: as for `compare`. The default is the exact solution, or else a run on a much finer grid.
    - `quantity`: columns of the history whose last values are extrapolated to zero spacing. This needs three or more
      grids, and no reference.

    The other arguments are those of `compare`. It returns an xarray Dataset on (scheme, cells) and any keys of `vary`,
    with variables such as `l1_rho` and `order_l1_rho`. Warnings are in the attribute `notes`.
    """
    study = convergence_study(case, given_flags(flags), cells, set, reference, vary, quantity=quantity).on(engine)
    with notebook_progress() as watcher:
        report = study.conduct(Destination.of(out, overwrite), Workers(jobs, threads, scheduler), watcher)
    from .result import as_dataset, with_findings  # xarray is slow to load, and the runs need not wait

    data = as_dataset(report.data, ["scheme", "cells", *report.varied]).assign_attrs(
        title=report.title, notes=report.notes
    )
    return with_findings(data, report)


def convergence_study(
    case: Case | str | Path | None,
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
        return Study(campaign, study.base, name, as_orders=True, checks=with_half_steps, finish_report=add_order_notes)

    from .extrapolation import add_quantities, check_quantities

    def checked(groups: list[CaseGroup]) -> Checks:
        check_quantities(groups, quantities)
        return {}

    def finish_report(outcome: StudyOutcome) -> None:
        add_quantities(outcome.report, outcome.groups, quantities)

    return Study(campaign, study.base, name, as_orders=True, checks=checked, finish_report=finish_report)


def _usual_grids(case: Case) -> list[int]:
    """A quarter and a half of the case's own cells along x, and those. On a line, where it costs little, twice them."""
    cells = case.grid.cells[0]
    coarser = [cells // share for share in (4, 2) if min(case.grid.cells) // share >= 8]
    return [*coarser, cells, *([2 * cells] if case.grid.dimensions == 1 or not coarser else [])]


def with_half_steps(groups: Sequence[CaseGroup]) -> Checks:
    """The second finest grid again with half the time step, which measures the error in time at little cost."""
    if any(len(group.grids) < 2 for group in groups):
        raise InputError("needs at least two different grids, as in --cells 25,50,100", "--cells")
    runs = {}
    for run, _ in (pair for group in groups for pair in group.last_two()):
        case = run.case
        cfl = defaults.CFL if case.time.cfl == AUTO else (case.time.cfl or 0) / 2
        halved: dict[str, Any] = {"time.dt": case.fixed_dt / 2} if case.fixed_dt else {"time.cfl": cfl}
        name = f"{run.variant} at half the time step"
        runs[run] = PlannedRun(case.replace(set=halved), run.problem, name, engine=run.engine, is_check=True)
    return runs


def add_order_notes(outcome: StudyOutcome) -> None:
    from .order_notes import order_notes  # it loads pandas, which the runs need not wait for

    outcome.report.notes += order_notes(outcome.report.data, outcome.groups, outcome.checks)
