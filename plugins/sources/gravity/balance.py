"""Lets the pressure balance gravity, or another force, to round-off. docs/method.md has the formulas.

After Käppeli and Mishra, Astron. Astrophys. 587 (2016) A94: a scheme reconstructs the pressure's departure from a
hydrostatic one, and a cell's weight is the difference of that same hydrostatic pressure between its faces.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from igfw import Case
from igfw.plugin import Flux, Line, State, shift, where
from igfw.provisional import Access, Channels, Data, Field, GridSide, LinePass, OnLine, Runner, Term, Totals
from igfw_plugins.hydrostatic import CELL_WEIGHTS, HYDROSTATIC, CellWeight, Hydrostatic

from .load import BodyForce, LoadedSide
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


class Balance(Term):
    rank = -1  # cut cells read its field before the sweeps do
    is_differentiable = True
    is_repeatable = True

    def __init__(self, case: Case, sources: BodyForce, axes: Sequence[int]) -> None:
        self._case, self._sources = case, sources
        self.weighed_axes = {axis: COMPONENTS * k for k, axis in enumerate(axes)}
        """Where each axis's `CellWeight` starts in the field CELL_WEIGHTS."""
        self.field_sizes = [COMPONENTS * len(axes)]

    def set_up(self, operator: Any) -> Sequence[Runner]:
        self._executor = operator.executor
        operator.fields[CELL_WEIGHTS] = operator.executor.field(self.field_sizes[0])
        self._passes = [
            Weighing(self._case, operator.layout, operator.edges[axis], self._sources, first)
            for axis, first in self.weighed_axes.items()
        ]
        self._runners: list[Runner] = [*map(operator.line_runner, self._passes)]
        return self._runners

    def before_stage(self, fields: Mapping[str, Field], numbers: Totals, redoing: bool) -> Totals:
        if not redoing:
            for weighing, runner in zip(self._passes, self._runners, strict=True):
                first = self.weighed_axes[weighing.axis]
                gives = {CELL_WEIGHTS: range(first, first + COMPONENTS)}
                self._executor.along(weighing.axis, runner, fields, numbers, weighing.reads, gives)
        return {}

    def line_fields(self, redoing: bool) -> dict[str, Sequence[int]]:
        return {CELL_WEIGHTS: range(self.field_sizes[0])}

    def marks(self, access: Access, line_pass: LinePass) -> Any:
        if not (line_pass.takes_from_terms and line_pass.axis in self.weighed_axes):
            return ()
        first = self.weighed_axes[line_pass.axis]
        return WeighedState(
            CellWeight(*(access.read(CELL_WEIGHTS, first + i) for i in range(COMPONENTS))), line_pass.cells(access)
        )

    def ghost_marks(self, side: GridSide, mirror: Any, nearest: Any, channels: Channels) -> Any:
        if side.periodic or not mirror:
            return mirror
        loaded = next(term for term in side.terms if isinstance(term, LoadedSide))
        ghost = side.ghost(mirror.state, nearest.state, channels)
        excess = loaded.ghost_excess_pressure(ghost, nearest.state, mirror.weighed, nearest.weighed, channels)
        return nearest._replace(weighed=nearest.weighed._replace(excess_pressure=excess))

    def placed(self, access: Access, line: Line, marks: Any) -> Line:
        return replace(line, supplied={**(line.supplied or {}), CELL_WEIGHTS: marks.weighed}) if marks else line

    def with_derived_values(self, on: OnLine) -> OnLine:
        line = on.line
        if (weighed := (line.supplied or {}).get(CELL_WEIGHTS)) is None:
            return on
        at_cells = weighed.share * (on.cells.p - weighed.excess_pressure)
        from_below = at_cells + weighed.share * weighed.high_rise
        from_above = shift(at_cells - weighed.share * weighed.low_rise, 1)
        lacks_below, lacks_above = line.walls or (False, False)
        if not line.periodic:
            lacks_below = (line.index < 0) | lacks_below
            lacks_above = (line.index >= line.last_index) | lacks_above
        at_faces = where(lacks_below, from_above, where(lacks_above, from_below, 0.5 * (from_below + from_above)))
        supplied = {**(line.supplied or {}), HYDROSTATIC: Hydrostatic(at_cells, at_faces)}
        return on._replace(line=replace(line, supplied=supplied))

    def nonconservative(self, balance: Flux, flux: Flux, sweep: Any, on: OnLine) -> Flux:
        """The force is a source at the cell. Where the faces differ, they must bear it in its place."""
        weighed: CellWeight | None = (on.line.supplied or {}).get(CELL_WEIGHTS)
        domain = self._case.domain
        if weighed is None or not (sweep.metric.is_stretched or domain.hoops or domain.cuts_cells):
            return balance
        borne: Data = sweep.geometry.net_inflow(weighed.low_rise, -weighed.high_rise, on)
        normal, *others = balance.momentum
        return balance.replace(momentum=(normal + (borne - weighed.force * on.line.spacing), *others))
