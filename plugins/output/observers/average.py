"""Means in time of the variables and of their products, by the trapezium rule over the steps."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pydantic import Field

from igfw import Case, InputError, Simulation
from igfw.plugin import Observer, primitive
from igfw.provisional import NEXT, NOW, Access, CaseTable, Data, Outcome, Port, Saved, Turn
from igfw_plugins.output.results.products import averaged
from igfw_plugins.output.results.result import load_frame
from igfw_plugins.output.results.writer import Writer

SUMS = "sums"
DURATION = "averaged"  # the name under which the run's progress keeps the time that has been averaged over
HAS_TRIPLES = "averaged_triples"  # which the checkpoints of earlier releases lack


class AverageKeys(CaseTable):
    key = "output"
    rank = 74

    average_from: float | None = Field(default=None, ge=0)
    """The time from which means are taken, over every step."""

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        start = case.table(cls).average_from
        if start is not None and start >= case.time.end:
            return ["output.average_from is not before time.end, so there will be no average"]
        return []


class Average(Observer):
    """Writes average.nc: time averages of the variables and of their products, starting at `output.average_from`."""

    # It comes before any observer that could replace the state, as it needs both ends of the step.
    name = "average"
    priority = Turn.MEASURING
    knows_ranks = True
    only_in_runs = True
    files = ("average.nc",)

    def set_up(self, simulation: Simulation) -> None:
        self._case = simulation.case
        self._layout = simulation.stepper.layout
        self._factors = averaged(simulation.case)
        with simulation.ranks.together():
            simulation.stepper.executor.reserve([len(self._factors)])
            self._sums = simulation.stepper.executor.field(len(self._factors))
        self._runner = simulation.stepper.operator.cell_runner(self._added)

    def restore(self, simulation: Simulation, saved: Saved, before: Case) -> None:
        start = self._case.table(AverageKeys).average_from
        extras = simulation.stepper.progress.extras
        if start != before.table(AverageKeys).average_from:
            if (start or 0) < simulation.time:
                problem = f"cannot be moved to before t = {simulation.time:.9g}, which the run has reached"
                raise InputError(problem, "output.average_from")
            extras.pop(DURATION, None)
        if extras.get(DURATION) and not extras.get(HAS_TRIPLES):
            self._factors = {name: factors for name, factors in self._factors.items() if len(factors) < 3}
            self._runner = simulation.stepper.operator.cell_runner(self._added)
        if extras.get(DURATION):
            self.save(simulation, saved)

    def start(self, simulation: Simulation) -> None:
        self._time = simulation.time
        extras = simulation.stepper.progress.extras
        if not extras.get(DURATION):
            extras[HAS_TRIPLES] = 1

    def step(self, simulation: Simulation) -> None:
        """Add the part of the step that lies after `average_from`."""
        progress = simulation.stepper.progress
        after, before, *_ = simulation.stepper.state.fields
        skipped = max(((self._case.table(AverageKeys).average_from or 0) - self._time) / progress.dt, 0.0)
        self._time = progress.time
        progress.extras.setdefault(DURATION, 0.0)
        if skipped < 1:
            weights = {"before": 0.5 * progress.dt * (1 - skipped) ** 2, "after": 0.5 * progress.dt * (1 - skipped**2)}
            self._runner({NOW: before, NEXT: after, SUMS: self._sums}, weights)
            progress.extras[DURATION] += sum(weights.values())

    def save(self, simulation: Simulation, saved: Saved) -> None:
        saved.fields |= {f"sum_{name}": (self._sums, i) for i, name in enumerate(self._factors)}

    def end(self, simulation: Simulation) -> None:
        block = simulation.stepper.block
        names = list(self._factors)
        components = slice(len(self._factors))
        if duration := simulation.stepper.progress.extras.get(DURATION):
            means = (
                (slab, self._case.mesh.filled(slab, self._sums.read(components, slab.within(block)) / duration, np.nan))
                for slab in block.slabs()
            )
            if simulation.folder:
                simulation.shared(Writer).fields(simulation.folder / self.files[0], simulation.time, names, means)
            else:
                simulation.kept[self.name] = simulation.gathered(names, means)

    @classmethod
    def load(cls, result: Any) -> Any:
        path = result.folder and result.folder / cls.files[0]
        return load_frame(path) if path and path.exists() else None

    def _added(self, access: Access) -> Outcome:
        def terms(array: str, weight: str) -> list[Data]:
            values = self._case.physics.results(primitive(self._layout.read(access, array), self._case.gas))
            return [
                math.prod((values[name] for name in factors), start=access.number(weight))
                for factors in self._factors.values()
            ]

        pairs = enumerate(zip(terms(NOW, "before"), terms(NEXT, "after"), strict=True))
        return Outcome(
            {
                Port(SUMS, i): self._layout.mesh.cell(access).emptied(access.read(SUMS, i) + (a + b))
                for i, (a, b) in pairs
            }
        )
