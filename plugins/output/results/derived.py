"""Quantities on the whole grid, and the numbers that sum them up."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from igfw import Case, Simulation
from igfw.internals import Slabs, locating_plugin_errors
from igfw.plugin import Vector, primitive
from igfw.provisional import NOW, Block, Data, Field, Stepper, Totals, points
from igfw_plugins.support.protocols.recorded import recorded_variables
from igfw_plugins.support.whole_field.passes import Passes, Store
from igfw_plugins.support.whole_field.plan import Formula, Plan
from igfw_plugins.support.whole_field.wanted import key_of

from .table import frame_variables
from .variables import Column, Variable

DERIVED = "derived"


def reads_neighbours(case: Case, variable: Variable) -> bool:
    return variable.quantity is not None and bool(Plan(case, [variable.quantity]).passes)


class Derived:
    """Derivatives come from the scheme's own gradient operator and boundaries."""

    def __init__(self, stepper: Stepper, variables: Sequence[Variable]) -> None:
        case = stepper.case
        executor = stepper.executor
        self._stepper = stepper
        self._case = case
        self._executor = executor
        self._plan = Plan(case, [variable.quantity for variable in variables if variable.quantity])
        self._store = Store(self._plan, DERIVED)
        self.reads_slopes = bool(self._plan.passes)
        if self.reads_slopes:
            executor.reserve([self._store.size], on_every_block=True)
            self._passes = Passes(self._store, stepper.operator, executor.field(self._store.size))
        self.not_finite: set[str] = set()
        self._plan.try_out()  # a mistake should show before the run

    def frame(self, blocks: Iterable[Block] | None = None) -> tuple[list[str], Slabs]:
        """The names and values of what a frame holds."""
        variables = frame_variables(self._case)
        return [variable.name for variable in variables], self.slabs(variables, blocks)

    def slabs(self, variables: Sequence[Variable], blocks: Iterable[Block] | None = None) -> Slabs:
        """All ranks must call this together, but may then take their slabs apart. Solids hold NaN."""
        state = self._stepper.state.present
        if any(variable.quantity for variable in variables):
            self._stepper.operator.set_time(self._stepper.progress.time)
            if self.reads_slopes:
                self._passes.run({NOW: state}, {"step": 1.0})
        return (
            (slab, self._values(slab, state, variables))
            for slab in (self._executor.block.slabs() if blocks is None else blocks)
        )

    def summed_up(self, columns: Sequence[Column]) -> Totals:
        mesh = self._case.mesh
        block = self._executor.block
        ranks = self._executor.ranks
        rows = np.empty((len(columns), *block.shape[:2]))
        for slab, values in self.slabs([column.variable for column in columns]):
            for column_rows, column, field in zip(rows, columns, values, strict=True):
                field = field**2 if column.reduction == "rms" else -field if column.reduction == "min" else field
                is_extreme = column.reduction in ("min", "max")
                found = (
                    mesh.filled(slab, field, -math.inf).max(-1) if is_extreme else mesh.weighted(slab, field).sum(-1)
                )
                column_rows[slab.within(block)[:2]] = found
        with np.errstate(invalid="ignore"):
            means = np.divide(ranks.total(rows), mesh.total_weight)
            peaks = ranks.reduce(rows.max(axis=(1, 2)), 0)
            kinds = {"max": peaks, "min": -peaks, "rms": np.sqrt(means)}
        return {column.name: float(kinds.get(column.reduction, means)[i]) for i, column in enumerate(columns)}

    def _values(self, slab: Block, field: Field, variables: Sequence[Variable]) -> np.ndarray:
        cells = slab.within(self._executor.block)
        physics = self._case.physics
        stored = points(field.read(cells=cells))

        def stored_result(formula: Formula, number: int, _: Data) -> Data:
            is_needed = number in formula.needs
            return points(self._passes.field.read(self._store.slots[number], cells)) if is_needed else state[0]

        def value(variable: Variable) -> Data:
            if variable.quantity is None:
                return variable.value(state, ())
            formula = self._plan.formulas[key_of(variable.quantity)]
            return self._plan.replay(
                formula, state, partial(stored_result, formula), spacings=widths, hoop_strain=strain
            )

        with locating_plugin_errors(), np.errstate(all="ignore"):
            state = primitive(physics.variables(stored.__getitem__), self._case.gas)
            widths = Vector(points(slab.widths(axis)) for axis in range(state.dimensions))
            strain = state.velocity[-1] / slab.coordinates()[slab.grid.axes[-1]] if self._store.has_hoops else 0.0
            found = [*map(value, variables)]
        values = np.array([np.broadcast_to(result, slab.shape) for result in found], dtype=float)
        is_finite = np.isfinite(self._case.mesh.filled(slab, values, 0.0)).all(axis=(1, 2, 3))
        self.not_finite |= {
            variable.name for variable, is_good in zip(variables, is_finite, strict=True) if not is_good
        }
        return np.asarray(self._case.mesh.filled(slab, values, np.nan))


def output_of(simulation: Simulation) -> Derived:
    """For `simulation.shared`: the variables that the case asks to have recorded."""
    with simulation.ranks.together():
        return Derived(simulation.stepper, recorded_variables(simulation.case))
