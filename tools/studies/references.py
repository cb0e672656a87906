"""A computed reference's own error."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from igfw_plugins.output.results.result import Result
from igfw_tools.analysis.reference import at_centres

from .norms import errors
from .plan import CaseGroup, PlannedRun

ASSUMED_ORDER = 1.0  # that of a flow with shocks, until three grids have shown another
LOWEST_ORDER = 0.5
HIGHEST_ORDER = 2.0


class ReferenceAccuracy:
    """The error of a group's reference, at the cell centres of one of its runs, by Richardson's estimate."""

    def __init__(self, group: CaseGroup, run: PlannedRun, truth: dict[str, np.ndarray], scored: str) -> None:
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
