"""The history: a row of means over the domain every few steps, with whatever other observers return."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

from igfw import Case, Simulation
from igfw.internals import GRADIENTS, under
from igfw.plugin import Plugin, sqrt
from igfw.provisional import Access, CaseTable, Data, Outcome, Turn
from igfw_plugins.output.results.derived import output_of
from igfw_plugins.output.results.variables import Column, Variable, distinct

from .table import TableKeeper


class HistoryKeys(CaseTable):
    key = "output"
    rank = 73

    history: tuple[str, ...] | None = None
    """More columns for the history, by `min`, `max`, `mean` or `rms`. `["max:mach"]` gives `max_mach`."""
    _columns: list[Column] = []

    @classmethod
    def columns(cls, case: Case) -> list[Column]:
        return case.table(cls)._columns

    @classmethod
    def check_case(cls, case: Case) -> None:
        table = case.table(cls)
        with under("output.history"):
            table._columns = [Column.named(name, case.physics) for name in table.history or ()]
            distinct(table._columns)

    @classmethod
    def variables_in(cls, case: Case) -> list[Variable]:
        return [column.variable for column in cls.columns(case)]

    @classmethod
    def plugins_in(cls, case: Case) -> list[Plugin]:
        return [variable.quantity for variable in cls.variables_in(case) if variable.quantity]


class History(TableKeeper):
    """Writes history.csv: means over the domain, and the columns of `output.history` and of other observers."""

    name = "history"
    priority = Turn.MEASURING
    files = ("history.csv",)
    columns_key = "history_columns"
    dimensions = ("row", "column")

    def start(self, simulation: Simulation) -> None:
        self._layout = simulation.stepper.layout
        self._physics = cast(Any, simulation.case.physics)
        self._runner = simulation.stepper.operator.cell_runner(self._summed)

    def observe(self, simulation: Simulation) -> dict[str, float]:
        stepper = simulation.stepper
        case = simulation.case
        stepper.set_time(simulation.time)
        stepper.operator.differentiate(stepper.state.present)
        sums = stepper.operator.summed(self._runner, stepper.state.present)
        means = {
            name: value if name.endswith("_sum") else value / case.mesh.total_weight for name, value in sums.items()
        }
        means |= stepper.integrals
        if columns := HistoryKeys.columns(case):
            means |= simulation.shared(output_of).summed_up(columns)
        return means

    def record(self, simulation: Simulation, row: Mapping[str, float]) -> None:
        if row:
            self.add(simulation, row)

    def meanings(self, case: Case) -> dict[str, object]:
        return {column.name: str(column.variable.quantity) for column in HistoryKeys.columns(case)}

    def _summed(self, access: Access) -> Outcome:
        """What the means are taken of. GRADIENTS must be up to date."""

        def derivative(axis: int, component: int) -> Data:
            change = access.read(GRADIENTS, self._layout.gradient_slots[axis, component])
            return change * self._layout.mesh.cell(access).per_length[axis]

        state = self._layout.read(access)
        if not state.variable_layout.is_gas:
            amounts = self._physics.totals(state).items()
            return Outcome(sums={name: self._layout.mesh.cell(access).weighted(value) for name, value in amounts})
        planes = [(a, b) for a in range(state.dimensions) for b in range(a)]
        spin = sum((derivative(a, b) - derivative(b, a)) ** 2 for a, b in planes)
        totals = self._physics.totals(state)
        plain = ["mass", *(f"momentum_{axis}" for axis in "xyz"[: state.dimensions]), "energy"]
        sums = {name: totals.pop(name) for name in plain}
        sums["kinetic_energy"] = 0.5 * state.momentum.dot(state.momentum / state.mass)
        sums |= {"enstrophy": 0.5 * state.mass * spin, "vorticity_sum": sqrt(spin), **totals}
        return Outcome(sums={name: self._layout.mesh.cell(access).weighted(value) for name, value in sums.items()})
