"""A computed reference's own error, and the finer references that take its place until that is small enough."""

from __future__ import annotations

import math
from contextlib import suppress
from itertools import pairwise

import numpy as np

from igfw import InputError
from igfw_plugins.results.result import Result
from igfw_tools.analysis.reference import at_centres

from .norms import errors
from .plan import Group, PlannedRun, reference_on, validate

ASSUMED_ORDER = 1.0  # that of a flow with shocks, until three grids have shown another
LOWEST_ORDER, HIGHEST_ORDER = 0.5, 2.0
GOOD_FOR_ERRORS, GOOD_FOR_ORDERS = 0.25, 0.1  # the reference's error, as a share of the least that it measures
MOST_WORK = 4e8  # cells times steps, for a reference that is refined unasked
MOST_REFINEMENT = 255


def finer_reference(group: Group, share: float, order: float | None) -> PlannedRun | None:
    """The next one to try, if the present one's error is too large a `share`, and is falling at this `order`."""
    fine, finest = group.fine, group.finest.grid
    wanted = GOOD_FOR_ORDERS if len(group.grids) > 1 else GOOD_FOR_ERRORS
    # One point beside a jump can make a single estimate of the order low, so it gets a second chance.
    is_hopeless = order is not None and order < LOWEST_ORDER and len(group.coarser) > 2
    if fine is None or not group.may_refine or share <= wanted or is_hopeless:
        return None
    present = fine.case.grid.cells[0] // finest.cells[0]
    refinement = 2 * present + (1 if finest.dimensions == 1 else -1)  # odd, so that the cells' centres still coincide
    # Viscosity makes the steps grow faster than the cells, as the last two references show.
    steps, growth = fine.summary["steps"], refinement / present
    more_steps = max(growth, steps / max(group.coarser[-1].summary["steps"], 1))
    work = fine.case.grid.size * growth**finest.dimensions * steps * more_steps
    if refinement > MOST_REFINEMENT or work > MOST_WORK:
        return None
    with suppress(InputError):
        finer = reference_on(group, [count * refinement for count in finest.cells])
        validate(finer)
        return finer
    return None


class OwnError:
    """That of a group's reference, at the cell centres of one of its runs, by Richardson's estimate."""

    def __init__(self, group: Group, run: PlannedRun, truth: dict[str, np.ndarray], scored: str) -> None:
        self.sizes: dict[str, float] = {}
        """By the names of the columns of errors, such as `l1_rho`."""
        self.order: float | None = None
        """That at which the references converge, if there have been three."""
        ladder = [other for other in group.coarser[-2:] if other.is_done and other.moment == other.case.time.end]
        if not (group.fine and ladder and truth):
            return
        coarser = [
            at_centres(Result(other.summary, other.folder).final[list(truth)], run.case.grid) for other in ladder
        ]
        counts = [other.case.grid.cells for other in (*ladder, group.fine)]
        ratios = [max(np.divide(after, before)) for before, after in pairwise(counts)]
        changes = {name: errors(run.case, coarser[-1][name], truth[name]) for name in truth}
        if len(ladder) == 2 and (last := changes[scored]["l1"]):
            earlier = errors(run.case, coarser[0][scored], coarser[1][scored])["l1"]
            self.order = math.log(max(earlier, last) / last) / math.log(ratios[0])
        order = ASSUMED_ORDER if self.order is None else min(max(self.order, LOWEST_ORDER), HIGHEST_ORDER)
        for name, norms in changes.items():
            self.sizes |= {f"{norm}_{name}": change / (ratios[-1] ** order - 1) for norm, change in norms.items()}
