"""The terms that a radius adds to the equations. A hoop is a direction that goes round the axis."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import numpy as np

from igfw import Case
from igfw.internals import Channels, GridSide, LinePass
from igfw.plugin import Flux, Gas, Line, State, euler_flux, has_gas_waves, maximum, minimum, shift
from igfw.provisional import Access, Components, Data, FluxTerm, LineInput, NonconservativeTerm, OnLine, Phase
from igfw_plugins.support.protocols.hoops import CURVATURES, HasHoopStress
from igfw_plugins.support.protocols.hydrostatic import hydrostatic_on
from igfw_plugins.support.protocols.mesh_traits import hoops_of

from .radius import Radius
from .revolution import CURVATURE, RADIUS, row_numbers


@runtime_checkable
class HasOpenHoops(Protocol):
    """Irregular faces whose cells have only a part of their surfaces round the axis."""

    def open_part_of_hoops(self, push: Data) -> Data: ...


class HoopCurvature(LineInput):
    """Supplies each line with 1 / r."""

    phase = Phase.MESH

    def __init__(self, case: Case) -> None:
        self._radius = Radius(case.grid, hoops_of(case))

    def line_fields(self, redoing: bool) -> Components:
        return {}  # it reads only a field of the mesh, which every pass has whole

    def gather(self, access: Access, line_pass: LinePass) -> tuple[Data]:
        return (access.read(RADIUS, CURVATURE),)

    def gathered_ghost(
        self, side: GridSide, mirror: tuple[Data], nearest: tuple[Data], channels: Channels
    ) -> tuple[Data]:
        return nearest

    def supplied(self, line: Line, gathered: tuple[Data]) -> dict[str, tuple[Data, ...]]:
        if line.axis != self._radius.axis:
            return {CURVATURES: gathered * self._radius.hoops}
        grid = self._radius.grid
        radii = grid.centres(line.axis, row_numbers(line))
        # A ghost cell's centre may lie on the axis, if the grid starts just beside that.
        is_clear = np.abs(radii) > 0.25 * grid.widths(line.axis, row_numbers(line))
        curvature = line.table(np.divide(1, radii, out=np.zeros(len(radii)), where=is_clear))
        return {CURVATURES: (curvature,) * self._radius.hoops}


class ProductRule(FluxTerm):
    """Differences of A F keep a scheme's order only with a term of the product rule, -A' F' h² / 12.

    It is limited, so that nothing runs ahead of a shock. A mixture goes without, as its parts must stay in step.
    """

    phase = Phase.MESH

    def __init__(self, case: Case) -> None:
        self._physics = case.physics
        self._radius = Radius(case.grid, hoops_of(case))

    def flux(self, flux: Flux, on: OnLine) -> Flux:
        radius = self._radius
        line = on.line
        cells = self._physics.convected(on.cells)
        if line.axis != radius.axis or cells.variable_layout.shares or line.ghosts < 3:
            return flux

        at_cells = euler_flux(cells, on.gas)
        if hydrostatic := hydrostatic_on(line, cells):  # the gas's weight is taken from the same faces, and cancels it
            normal, *others = at_cells.momentum
            at_cells = at_cells.replace(momentum=(normal - hydrostatic.at_cells, *others))
        jump = shift(at_cells, 1) - at_cells
        # Two jumps on each side, as at a smooth extremum one of them may be 0.
        bound = 4 * minimum(*(maximum(abs(shift(jump, k)), abs(shift(jump, 2 * k))) for k in (-1, 1)))
        slope = minimum(maximum(jump, -bound), bound)

        faces = row_numbers(line).clip(0, line.cells - 1) + 0.5
        growth = radius.hoops * radius.grid.widths(line.axis, faces) / radius.grid.centres(line.axis, faces)
        corrected: Flux = flux - slope * line.table(radius.remoteness(row_numbers(line)) * growth / 12)
        return corrected


class HoopPush(NonconservativeTerm):
    """The push of the surfaces that bound a cell round the axis: the pressure, less any tension."""

    phase = Phase.MESH

    def __init__(self, case: Case) -> None:
        self._axis = case.grid.dimensions - 1

    def nonconservative(self, balance: Flux, flux: Flux, on: OnLine) -> Flux:
        """Take the radial momentum's balance again with the push at both faces, so that a level pressure cancels."""
        if on.line.axis != self._axis or not flux.variable_layout.vector_places:
            return balance
        radial = flux.variable_layout.vector_places[0][0]
        tension = sum(term.hoop_stress(on) for term in self.layout.playing(HasHoopStress))
        push = _hoop_pressure(on.cells, on.gas, radial) - tension
        if isinstance(on.faces.irregular, HasOpenHoops):
            push = on.faces.irregular.open_part_of_hoops(push)

        at_low_face, at_high_face = on.faces.irregular.open_parts(shift(flux[radial], -1), flux[radial])
        low_area, high_area = on.faces.areas or (1.0, 1.0)
        pushed = low_area * (at_low_face - push) - high_area * (at_high_face - push)
        return balance.like(pushed if i == radial else part for i, part in enumerate(balance))


def _hoop_pressure(state: State, gas: Gas, radial: int) -> Data:
    """Return the flux of momentum through a surface that nothing crosses, which in a gas is the pressure."""
    if has_gas_waves(gas):
        return state.p
    return euler_flux(0.5 * (state + state.mirrored()), gas)[radial]
