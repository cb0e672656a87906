"""The observer that measures a run's errors against its exact solution."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from igfw import Simulation
from igfw.plugin import Observer
from igfw.provisional import Stepper, Turn

from .solution import check_exact, exact_solution


class Errors(Observer):
    name = "errors"
    priority = Turn.JUDGING
    knows_ranks = True
    only_in_runs = True

    def set_up(self, simulation: Simulation) -> None:
        if not getattr(simulation, "is_resumed", False):
            with simulation.ranks.together():
                check_exact(simulation.case, simulation.stepper.block)

    def end(self, simulation: Simulation) -> dict[str, Any]:
        errors = _errors(simulation.stepper)
        return {"errors": errors} if errors else {}


def _errors(stepper: Stepper) -> dict[str, dict[str, float]]:
    case = stepper.case
    solution = exact_solution(case) if stepper.progress.steps or case.time.end == 0 else None
    if solution is None:
        return {}
    # Row by row, and then exactly, so that the sums do not depend on the number of ranks.
    rows = defaultdict(list)
    for slab, values in stepper.state.result_slabs():
        computed = dict(zip(case.physics.result_names, values, strict=True))
        for name, exact in solution(slab, stepper.progress.time).items():
            error = case.mesh.filled(slab, np.abs(computed[name] - exact), 0.0)
            sums = (case.mesh.weighted(slab, power).sum(axis=-1) for power in (error, error**2))
            rows[name].append(np.array([*sums, error.max(axis=-1)]).reshape(3, -1))
    errors = {}
    for name in rows:
        absolute, squared, largest = np.hstack(stepper.ranks.everyone(np.hstack(rows[name])))
        if np.isfinite(squared).all():
            l1 = math.fsum(absolute) / case.mesh.total_weight
            l2 = math.sqrt(math.fsum(squared) / case.mesh.total_weight)
            errors[name] = {"l1": l1, "l2": l2, "linf": float(largest.max())}
    return errors
