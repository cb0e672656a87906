"""Makes the computed references finer, until they are good enough for the runs that they measure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from igfw import InputError

from .accuracy import RESOLVED_MARGIN, Accuracy
from .plan import CaseGroup, PlannedRun, reference_on, validate
from .references import LOWEST_ORDER
from .runner import StudyRunner

GOOD_FOR_ERRORS, GOOD_FOR_ORDERS = 0.25, 0.1  # the reference's error, as a share of the least that it measures
MOST_WORK = 4e8  # cells times steps, for a reference that is refined unasked
MOST_REFINEMENT = 255


def refine_references(groups: Sequence[CaseGroup], runner: StudyRunner) -> None:
    """The groups' runs must have ended. A finer reference that fails leaves the last one in its place."""
    _refine(groups, runner)
    # Two grids give only a cautious estimate. Where that is too large, a third between them may show a better one.
    closer = [(group, run) for group in groups if (run := _closer_check(group))]
    if closer:
        runner.complete([run for _, run in closer], is_refinement=True)
    for group, run in closer:
        if run.is_done:
            group.coarser.append(run)


def _refine(groups: Sequence[CaseGroup], runner: StudyRunner) -> None:
    while finer := [(group, run) for group in groups if (run := _next_reference(group))]:
        runner.complete([run for _, run in finer], is_refinement=True)
        for group, run in finer:
            assert group.fine
            if run.is_done and run.moment == run.case.time.end:
                run.used = group.fine.used
                group.coarser.append(group.fine)
                group.fine, spare = run, group.fine
            else:
                group.may_refine = False
                spare = run
            spare.is_check = True
            runner.run_folders.place([spare])
        groups = [group for group, _ in finer]


def _closer_check(group: CaseGroup) -> PlannedRun | None:
    if not (group.fine and group.fine.is_done and len(group.coarser) == 1):
        return None
    if Accuracy(group).reference_share * RESOLVED_MARGIN <= 1:
        return None
    pairs = zip(group.coarser[0].case.grid.cells, group.fine.case.grid.cells, strict=True)
    with suppress(InputError):
        check = reference_on(group, [round(math.sqrt(coarse * fine)) for coarse, fine in pairs])
        check.is_check = True
        validate(check)
        return check if group.coarser[0].case.grid.size < check.case.grid.size < group.fine.case.grid.size else None
    return None


def _next_reference(group: CaseGroup) -> PlannedRun | None:
    """The one to try, if the present one's error is too large, and a finer one promises to mend that."""
    fine = group.fine
    finest = group.finest.grid
    if not (fine and fine.is_done and group.may_refine):
        return None
    accuracy = Accuracy(group)
    wanted = GOOD_FOR_ORDERS if len(group.grids) > 1 else GOOD_FOR_ERRORS
    if accuracy.reference_share <= wanted:
        return None
    # One point beside a jump can make a single estimate of the order low, so it gets a second chance.
    if len(group.coarser) > 2 and accuracy.reference_order is not None and accuracy.reference_order < LOWEST_ORDER:
        return None
    present = fine.case.grid.cells[0] // finest.cells[0]
    refinement = 2 * present + (1 if finest.dimensions == 1 else -1)  # odd, so that the cells' centres still coincide
    # Viscosity makes the steps grow faster than the cells, as the last two references show.
    steps = fine.summary["steps"]
    growth = refinement / present
    more_steps = max(growth, steps / max(group.coarser[-1].summary["steps"], 1))
    work = fine.case.grid.size * growth**finest.dimensions * steps * more_steps
    if refinement > MOST_REFINEMENT or work > MOST_WORK:
        return None
    with suppress(InputError):
        finer = reference_on(group, [count * refinement for count in finest.cells])
        validate(finer)
        return finer
    return None
