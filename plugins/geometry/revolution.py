"""Cylinders and spheres in the formulas. A cell's rate is -δ(A F) / V, with the push of its hoops."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from igfw import Case
from igfw.plugin import Flux, Line, Scheme, checked, euler_flux, maximum, minimum, shift, where
from igfw.provisional import Access, Data, LinePass, Metric, OnLine, Runner
from igfw_plugins.hydrostatic import hydrostatic_on

from .metric import Marks, StretchedMetric, Stretching
from .narrow import narrowed
from .radius import Radius

RADIUS = "radius"
VOLUME, CURVATURE, NARROWING = range(3)
"""Its components: `Radius.volumes`, 1 / r, and the mean area of the radial faces over that volume."""


def _rows(line: Line) -> np.ndarray:
    """The numbers of the cells in a table. A ghost cell counts as the nearest one inside."""
    return (
        np.arange(line.cells)
        if line.periodic
        else np.arange(-line.ghosts, line.cells + line.ghosts).clip(0, line.cells - 1)
    )


@dataclass(frozen=True)
class _Round(Metric):
    radius: Radius

    def volumes(self, line: Line) -> Data:
        return line.table(self.radius.volumes(_rows(line))) * line.spacing


@dataclass(frozen=True)
class _StretchedRound(_Round, StretchedMetric):
    pass


class Revolution(Stretching):
    """A box that may be stretched, and may be turned about an axis or a centre."""

    is_repeatable = True

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self._radius = Radius(case.grid, case.domain.hoops)
        self._sizes[RADIUS] = 3 * bool(self._radius.hoops)
        self.field_sizes = list(self._sizes.values())

    def set_up(self, operator: Any) -> Sequence[Runner]:
        super().set_up(operator)
        radius = self._radius
        for place, fields in self._fields.items() if radius.hoops else ():
            cells = np.reshape(self._executor.blocks[place].ranges[-1], (-1, *[1] * radius.axis))
            volumes, faces = radius.volumes(cells), radius.faces(cells - 1) + radius.faces(cells)
            fields[RADIUS].write(volumes, VOLUME)
            fields[RADIUS].write(1 / self._grid.centres(radius.axis, cells), CURVATURE)
            fields[RADIUS].write(np.maximum(0.5 * faces / volumes, 1), NARROWING)
        return ()

    def metric(self, axis: int) -> Metric:
        if not self._is_radius(axis):
            return super().metric(axis)
        return _StretchedRound(self._grid, axis, self._radius) if axis in self._slots else _Round(self._radius)

    def per_crossing(self, access: Access, axis: int) -> Data:
        plain = self.per_length(access, axis)
        return plain * access.read(RADIUS, NARROWING) if self._is_radius(axis) else plain

    def weighted(self, access: Access, value: Data) -> Data:
        return super().weighted(access, value * access.read(RADIUS, VOLUME) if self._radius.hoops else value)

    def marks(self, access: Access, line_pass: LinePass) -> Marks:
        is_across = self._radius.hoops and not self._is_radius(line_pass.axis)
        return super().marks(access, line_pass)._replace(curvature=access.read(RADIUS, CURVATURE) if is_across else ())

    def hoop_curvatures(self, on: OnLine) -> list[Data]:
        if not self._radius.hoops:
            return []
        line, curvature = on.line, on.marks.curvature
        if self._is_radius(line.axis):
            cells = _rows(line) if line.periodic else np.arange(-line.ghosts, line.cells + line.ghosts)
            radii = self._grid.centres(line.axis, cells)
            # A ghost cell's centre may lie on the axis, if the grid starts just beside that.
            is_clear = np.abs(radii) > 0.25 * self._grid.widths(line.axis, cells)
            curvature = line.table(np.divide(1, radii, out=np.zeros(len(radii)), where=is_clear))
        return [curvature] * self._radius.hoops

    def convective_flux(self, flux: Flux, on: OnLine) -> Flux:
        return self._with_product_rule(flux, on) if self._is_radius(on.line.axis) else flux

    def _narrowed(self, flux: Flux, on: OnLine, is_narrow: Data) -> Flux:
        """The flux, with that of a compact upwind scheme at some faces."""
        cells, line, gas = self._case.physics.convected(on.cells), on.line, self._case.physics.gas_along(on.line.axis)
        of_faces = line.counts.keys() - {"redone_cells"}
        line.counts.update({name: where(is_narrow, 0.0, line.counts[name]) for name in sorted(of_faces)})
        narrow = self._narrow
        flux = line.only_where(is_narrow, lambda own: checked(narrow.convection.flux, cells, narrow, own, gas), flux)
        return flux

    @cached_property
    def _narrow(self) -> Scheme:
        return narrowed(self._case.scheme, self._case.physics)

    def _with_product_rule(self, flux: Flux, on: OnLine) -> Flux:
        """Differences of A F keep a scheme's order only with a term of the product rule, -A' F' h² / 12.

        It is limited, so that nothing runs ahead of a shock. A mixture goes without, as its parts must stay in step.
        """
        radius, line, cells = self._radius, on.line, self._case.physics.convected(on.cells)
        if cells.variable_layout.shares or line.ghosts < 3:
            return flux
        rows = _rows(line) if line.periodic else np.arange(-line.ghosts, line.cells + line.ghosts)
        inside = rows.clip(0, line.cells - 1)
        growth = radius.hoops * self._grid.widths(line.axis, inside + 0.5) / self._grid.centres(line.axis, inside + 0.5)
        own = euler_flux(cells, self._case.physics.gas_along(line.axis))
        if hydrostatic := hydrostatic_on(line):  # the weight of the gas is taken from the same faces, and cancels it
            own = own.replace(momentum=(own.momentum[0] - hydrostatic.at_cells, *own.momentum[1:]))
        jump = shift(own, 1) - own
        # Two jumps on each side, as at a smooth extremum one of them may be 0.
        bound = 4 * minimum(*(maximum(abs(shift(jump, k)), abs(shift(jump, 2 * k))) for k in (-1, 1)))
        slope = minimum(maximum(jump, -bound), bound)
        corrected: Flux = flux - slope * line.table(radius.remoteness(rows) * growth / 12)
        return corrected

    def balance(self, flux: Flux, sweep: Any, on: OnLine) -> Flux:
        if not self._is_radius(on.line.axis):
            before, after = self._through((shift(flux, -1), flux), on)
            return before - after
        low, high = self._face_weights(on)
        before, after, push = self._through((shift(flux, -1), flux, self._hoop_push(flux, sweep, on)), on)
        balance: Flux = low * (before - push) - high * (after - push)
        return balance

    def net_inflow(self, at_low_face: Data, at_high_face: Data, on: OnLine) -> Data:
        low, high = self._face_weights(on)
        before, after = self._through((at_low_face, at_high_face), on)
        return low * before - high * after

    def _through(self, fluxes: tuple[Flux, ...], on: OnLine) -> tuple[Flux, ...]:
        """What counts for each cell of the fluxes through its low face, its high face and any hoops."""
        return fluxes

    def _hoop_push(self, flux: Flux, sweep: Any, on: OnLine) -> Flux:
        """The flux through the surfaces that bound a cell round the axis: the pressure, less any tension."""
        normal = [places[0] for places in flux.variable_layout.vector_places]
        tension = sum(term.hoop_stress(sweep, on) for term in sweep.layout.terms)
        pressure = hoop_pressure(self._case.physics, on.cells, on.line.axis)
        return flux.like(pressure - tension if i in normal else 0.0 for i in range(len(flux)))

    def _face_weights(self, on: OnLine) -> tuple[Data, Data]:
        """The areas of a cell's two faces across the line, over its volume and times its spacing."""
        if not self._is_radius(on.line.axis):
            return 1.0, 1.0
        rows, radius = _rows(on.line), self._radius
        low, high = (on.line.table(radius.faces(rows - k) / radius.volumes(rows)) for k in (1, 0))
        return low, high

    def _is_radius(self, axis: int) -> bool:
        return bool(self._radius.hoops) and axis == self._radius.axis


def hoop_pressure(physics: Any, state: Any, axis: int) -> Data:
    """The pressure; for other equations, the flux of momentum through a surface that nothing crosses."""
    if not state.variable_layout.names:
        return state.p
    still = euler_flux(0.5 * (state + state.mirrored()), physics.gas_along(axis))
    return next((still[places[0]] for places in state.variable_layout.vector_places), 0.0)
