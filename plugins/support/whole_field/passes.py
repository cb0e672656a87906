"""Carries out a plan on the grid."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from igfw.internals import PIECE, Channels, GridSide, LinePass, expect_value
from igfw.plugin import Line, State, Vector, where
from igfw.provisional import NOW, Access, Data, FaceMetric, Field, Layout, Operator, Outcome, Port, Runner, Totals, each
from igfw_plugins.support.protocols.hydrostatic import force_of
from igfw_plugins.support.protocols.mesh_traits import cuts_cells, hoops_of, solid_walls

from .plan import Plan


class Store:
    """Where a plan keeps its results: in the first components of a field. In a round grid, the next has 1 / r."""

    def __init__(self, plan: Plan, name: str) -> None:
        self.plan = plan
        self.name = name
        self.slots = plan.slots()
        self._force = force_of(plan.case)
        self.curvature = max(self.slots.values(), default=-1) + 1
        self.has_hoops = bool(hoops_of(plan.case) and len(plan.case.physics.velocity(plan.case.physics.filler_state())))
        self.size = self.curvature + self.has_hoops

    def place(self, access: Access, state: State) -> tuple[Vector, Data, Data]:
        """Formulas: a cell's spacings, its weight and its hoop strain, given its state on the grid's own axes."""
        cell = self.plan.case.mesh.cell(access)
        strain = state.velocity[-1] * access.read(self.name, self.curvature) if self.has_hoops else 0.0
        return 1 / cell.per_length, cell.weighted(1.0), strain

    def mirrored_in_solids(self, access: Access, axis: int, values: Sequence[Data], signs: Any) -> tuple[Data, ...]:
        """Formulas: solid cells hold copies of the gas's values, which a slip wall's mirror image may negate."""
        case = self.plan.case
        if not solid_walls(case) or cuts_cells(case) or not self._are_mirrors(solid_walls(case), axis):
            return tuple(values)
        cell = case.mesh.cell(access)
        return tuple(
            cell.emptied(value, -value) if sign < 0 else value for value, sign in zip(values, signs(), strict=True)
        )

    def ghosts(self, side: GridSide, mirror: Sequence[Data], channels: Channels, signs: Any) -> tuple[Data, ...]:
        """Formulas: a plane of symmetry gives the true mirror image, and any other side a plain copy."""
        if (is_mirror := self.is_mirror(side, channels(PIECE))) is False:
            return tuple(mirror)
        return tuple(where(is_mirror, -v, v) if sign < 0 else v for v, sign in zip(mirror, signs(), strict=True))

    def is_mirror(self, side: GridSide, piece: Data) -> Data:
        """Formulas: where a side is a plane of symmetry, given the number of its piece."""
        numbers = [i for i, part in enumerate(side.pieces) if self._are_mirrors([part.boundary], side.axis)]
        return reduce(operator.or_, (piece == number for number in numbers)) if numbers else False

    def _are_mirrors(self, boundaries: Sequence[Any], axis: int) -> bool:
        force = self._force
        return all(getattr(boundary, "is_mirror", False) is True for boundary in boundaries) and not (
            force and force.expressions_along(axis)
        )


class Passes:
    """The runners of a plan's passes, and the field that they fill."""

    def __init__(self, store: Store, operator: Operator, field: Field) -> None:
        self._store = store
        self._executor = operator.executor
        self.field = field
        self._passes = [
            StepsAlong(store, operator.layout, operator.edges[axis], taken) for axis, taken in store.plan.passes
        ]
        self.runners: list[Runner] = [*map(operator.line_runner, self._passes)]
        if store.has_hoops:
            block = self._executor.block
            field.write(1 / block.coordinates()[block.grid.axes[-1]], store.curvature)

    def run(self, fields: Mapping[str, Field], numbers: Totals) -> None:
        name = self._store.name
        fields = {**fields, name: self.field}
        for line_pass, runner in zip(self._passes, self.runners, strict=True):
            self._executor.along(line_pass.axis, runner, fields, numbers, line_pass.fetches, {name: line_pass.writes})


class PlanValues(NamedTuple):
    cells: State
    results: tuple[Data, ...]
    place: tuple[Vector, Data, Data]


class StepsAlong(LinePass):
    """Takes some steps of a plan. Each formula runs again as far as those, with the earlier results in hand."""

    def __init__(self, store: Store, layout: Layout, edges: Sequence[GridSide], taken: Sequence[int]) -> None:
        super().__init__(store.plan.case, layout, edges)
        self._store = store
        self._plan = store.plan
        self._taken = taken
        self._needs = sorted({need for number in taken for need in store.plan.steps[number].needs})
        self.writes = sorted(store.slots[number] for number in taken)
        self._is_partial = [store.plan.steps[number].operation.kind == "partial mean" for number in self._needs]
        slots = [store.slots[number] for number in self._needs]
        mirrored = [slot for slot, is_partial in zip(slots, self._is_partial, strict=True) if not is_partial]
        # Ranks exchange runs of components, so whatever lies between two that are written must travel too.
        has_gaps = self.writes[-1] - self.writes[0] >= len(self.writes)
        fetched = {*slots, *([store.curvature] if store.has_hoops else []), *self.writes * has_gaps}
        self.fetches = self.reads | {store.name: sorted(fetched)}
        self.reads |= {store.name: sorted(mirrored)} if mirrored else {}

    def gather(self, access: Access) -> PlanValues:
        store = self._store
        cells = super().gather(access)
        results = [access.read(store.name, store.slots[number]) for number in self._needs]
        place = store.place(access, self.cells(access).rotated(-self.axis))
        # Only what is given at every cell can have ghost cells.
        spread = each(lambda value: value + 0.0 * access.read(NOW, 0), place)
        return PlanValues(cells, store.mirrored_in_solids(access, self.axis, results, self._signs), spread)

    def ghost(self, edge: GridSide, mirror: PlanValues, nearest: PlanValues, channels: Channels) -> PlanValues:
        results = self._store.ghosts(edge, mirror.results, channels, self._signs)
        return PlanValues(edge.ghost(mirror.cells, nearest.cells, channels), results, mirror.place)

    def body(self, access: Access, line: Line, gathered: PlanValues, faces: FaceMetric) -> Outcome:
        steps = self._plan.steps
        copied = dict(zip(self._needs, gathered.results, strict=True))
        sloped = [number for number in self._taken if steps[number].operation.kind == "derivative"]
        operands = self._operands(gathered, copied, self._taken)
        if not line.periodic and any(steps[number].needs for number in sloped):
            operands |= self._operands(gathered, self._continued(access, line, copied), sloped)
        results = {number: self._result(number, value, line, faces) for number, value in operands.items()}
        return Outcome({Port(self._store.name, self._store.slots[number]): value for number, value in results.items()})

    def _result(self, number: int, value: Data, line: Line, faces: FaceMetric) -> Data:
        kind, _, plugin = self._plan.steps[number].operation
        if kind.endswith("mean"):
            return line.total(value) / (line.last_index + 1)
        if kind == "filter":
            return expect_value(plugin.filter(value, line), plugin.filter)
        change = expect_value(plugin.derivative(value, line), plugin.derivative) if plugin else None
        return (self.derivative(value, line, faces) if change is None else change) / line.spacing

    def _operands(self, gathered: PlanValues, results: Mapping[int, Data], wanted: Sequence[int]) -> dict[int, Data]:
        state = gathered.cells.rotated(-self.axis)
        found = dict[int, Data]()

        def answer(number: int, value: Data) -> Data:
            if number in wanted:
                found.setdefault(number, value)
            return results.get(number, state[0])  # whatever is made from a result that is not known yet goes unused

        place = dict(zip(("spacings", "weight", "hoop_strain"), gathered.place, strict=True))
        for formula in self._plan.formulas.values():
            if not {*wanted}.difference(found).isdisjoint(formula.calls):
                self._plan.replay(formula, state, answer, **place)
        return found

    def _continued(self, access: Access, line: Line, copied: Mapping[int, Data]) -> dict[int, Data]:
        """A copy in the ghost cells has a kink, which a derivative would feel. So its slope is carried on instead."""
        continued = dict(copied)
        for side, depth in zip(self.edges, (line.index, line.last_index - line.index), strict=True):
            is_mirror = self._store.is_mirror(side, access.on_edge(side.side, PIECE))
            weights = where(depth == 0, 1.5, where(depth == 1, -0.5, 0.0))
            signs = [0] * len(copied) if is_mirror is False else self._signs()
            for (number, value), sign in zip(copied.items(), signs, strict=True):
                beyond = 2 * line.total(where(weights != 0, weights * value, 0.0)) - value
                continued[number] = where(
                    depth < 0, where(is_mirror, value, beyond) if sign else beyond, continued[number]
                )
        return continued

    def _signs(self) -> list[int]:
        signs = self._plan.parities(self.axis)[0]
        return [1 if is_partial else signs[n] for n, is_partial in zip(self._needs, self._is_partial, strict=True)]
