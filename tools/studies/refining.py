"""Makes the computed references finer, until they are good enough for the runs that they measure."""

from __future__ import annotations

from collections.abc import Sequence

from .measure import Measured
from .plan import Group, PlannedRun
from .references import finer_reference
from .runner import Runner


def refine_references(groups: Sequence[Group], runner: Runner) -> None:
    """The groups' runs must have ended. A finer reference that fails leaves the last one in its place."""
    while finer := [(group, run) for group in groups if (run := _next_reference(group))]:
        runner.complete([run for _, run in finer], is_refinement=True)
        for group, run in finer:
            assert group.fine
            if run.is_done and run.moment == run.case.time.end:
                run.used = group.fine.used
                group.coarser.append(group.fine)
                group.fine, spare = run, group.fine
            else:
                group.may_refine, spare = False, run
            spare.is_check = True
            runner.shelves.place([spare])
        groups = [group for group, _ in finer]


def _next_reference(group: Group) -> PlannedRun | None:
    if not (group.fine and group.fine.is_done and group.may_refine):
        return None
    measured = Measured(group)
    share = measured.reference_share()
    return finer_reference(group, share, measured.reference_order)
