"""Lets the pressure balance gravity, or another force, to round-off. docs/explanation/method.md has the formulas.

After Käppeli and Mishra, Astron. Astrophys. 587 (2016) A94: a scheme reconstructs the pressure's departure from a
hydrostatic one, and a cell's weight is the difference of that same hydrostatic pressure between its faces.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from igfw import Case
from igfw.internals import Channels, GridSide, LinePass
from igfw.plugin import Flux, Line, State
from igfw.provisional import (
    Access,
    Fields,
    LineInput,
    NonconservativeTerm,
    OnLine,
    Operator,
    Phase,
    Runner,
    StageWork,
    Totals,
)
from igfw_plugins.support.protocols.hydrostatic import CELL_WEIGHTS, BodyForce, CellWeight
from igfw_plugins.support.protocols.mesh_traits import cuts_cells, hoops_of

from .load import LoadedSide
from .weighing import Weighing

COMPONENTS = len(CellWeight._fields)


class WeighedState(NamedTuple):
    weighed: CellWeight
    state: State
    """From which the excess pressure of an open side's ghost cells is found."""


def balanced_axes(case: Case, sources: BodyForce) -> list[int]:
    """Those with a force along them. On a periodic axis, pressure can bear only a force that changes along it."""
    axes = []
    for axis, name in enumerate(case.grid.axes):
        formulas = sources.expressions_along(axis)
        if formulas is not None and (not case.is_periodic(axis) or any(name in f.variables for f in formulas.values())):
            axes.append(axis)
    return axes


class CellWeights(StageWork, LineInput):
    """Weighs the cells before each stage, and supplies the lines with what it finds."""

    phase = Phase.PREPARATION  # cut cells read its field before the sweeps do
    is_differentiable = True
    is_repeatable = True

    def __init__(self, case: Case, sources: BodyForce, axes: Sequence[int]) -> None:
        self._case = case
        self._sources = sources
        self.weighed_axes = {axis: COMPONENTS * k for k, axis in enumerate(axes)}
        """Where each axis's `CellWeight` starts in the field CELL_WEIGHTS."""
        self.field_sizes = [COMPONENTS * len(axes)]

    def set_up(self, operator: Operator) -> Sequence[Runner]:
        self._executor = operator.executor
        operator.fields[CELL_WEIGHTS] = operator.executor.field(self.field_sizes[0])
        self._passes = [
            Weighing(self._case, operator.layout, operator.edges[axis], self._sources, first)
            for axis, first in self.weighed_axes.items()
        ]
        self._runners: list[Runner] = [*map(operator.line_runner, self._passes)]
        return self._runners

    def work(self, fields: Fields, numbers: Totals, redoing: bool) -> None:
        if not redoing:
            for weighing, runner in zip(self._passes, self._runners, strict=True):
                first = self.weighed_axes[weighing.axis]
                gives = {CELL_WEIGHTS: range(first, first + COMPONENTS)}
                self._executor.along(weighing.axis, runner, fields, numbers, weighing.reads, gives)

    def line_fields(self, redoing: bool) -> dict[str, Sequence[int]]:
        return {CELL_WEIGHTS: range(self.field_sizes[0])}

    def gather(self, access: Access, line_pass: LinePass) -> WeighedState | tuple[()]:
        if not (line_pass.takes_inputs and line_pass.axis in self.weighed_axes):
            return ()
        first = self.weighed_axes[line_pass.axis]
        return WeighedState(
            CellWeight(*(access.read(CELL_WEIGHTS, first + i) for i in range(COMPONENTS))), line_pass.cells(access)
        )

    def gathered_ghost(
        self, side: GridSide, mirror: WeighedState, nearest: WeighedState, channels: Channels
    ) -> WeighedState:
        if side.periodic:
            return mirror
        loaded = next(term for term in side.terms if isinstance(term, LoadedSide))
        ghost = side.ghost(mirror.state, nearest.state, channels)
        excess = loaded.ghost_excess_pressure(ghost, nearest.state, mirror.weighed, nearest.weighed, channels)
        return nearest._replace(weighed=nearest.weighed._replace(excess_pressure=excess))

    def supplied(self, line: Line, gathered: WeighedState) -> dict[str, CellWeight]:
        return {CELL_WEIGHTS: gathered.weighed}


class BorneWeight(NonconservativeTerm):
    """The force is a source at the cell. Where the faces differ, they must bear it in its place."""

    phase = Phase.CLOSURE

    def __init__(self, case: Case) -> None:
        self._has_uneven_faces = bool(hoops_of(case)) or cuts_cells(case)

    def nonconservative(self, balance: Flux, flux: Flux, on: OnLine) -> Flux:
        weight: CellWeight | None = (on.line.supplied or {}).get(CELL_WEIGHTS)
        if weight is None or not (on.faces.spacing.is_stretched or self._has_uneven_faces):
            return balance
        borne = on.faces.net_inflow(weight.low_rise, -weight.high_rise)
        normal, *others = balance.momentum
        return balance.replace(momentum=(normal + (borne - weight.force * on.line.spacing), *others))
