"""One axis's share of a stage, as formulas. They say nothing of how they are carried out."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

from igfw_plugins.equations.relations import conserved, sound_speed
from igfw_plugins.equations.scalars import scalar_fluxes
from igfw_plugins.geometry.mirror_cells import FOR_CONVECTION, FOR_VISCOSITY, SOLIDS
from igfw_plugins.viscous.diffusivity import hidden_diffusivity

from ..case.model import Case
from ..interfaces.passes import Access, Outcome
from ..interfaces.state import Flux, State
from ..values.functions import maximum, rarely, rounded, shift, where
from ..values.lane import Data, Port
from ..values.line import Line
from ..values.vector import Vector
from .edges import SEALED, Channels, Edge
from .faces import beside, cell_counts, inviscid_flux, monotone_viscous_flux, viscous_flux
from .layout import GRADIENTS, NEXT, TROUBLED, Layout
from .line_pass import Along, Padded
from .pointwise import Pointwise

FORCE = "force_"


def plugin_rate(limit: str, axis: int) -> str:
    """The name of the greatest speed / h, or diffusivity / h², that the plugins gave to `limit_step` along an axis."""
    return f"plugin_{limit}_{axis}"


PLUGIN_RATES = tuple(plugin_rate(limit, axis) for limit in ("speed", "diffusivity") for axis in range(3))


@dataclass(frozen=True)
class Role:
    """A sweep's place in a stage."""

    first: bool
    last: bool
    """Whether it also ends the stage."""
    repairing: bool


class Gathered(NamedTuple):
    cells: State
    changes: tuple[Vector, ...]
    """The velocity's undivided derivatives along the other axes, if the scheme needs them."""
    troubled: Data


class Gradients(Along):
    """Stores the velocity's undivided derivatives."""

    def body(self, access: Access, line: Line, padded: Padded) -> Outcome:
        slots = (self.layout.gradient_slots.get((self.axis, i)) for i in (self.axis, *self.others))
        pairs = [(slot, u) for slot, u in zip(slots, padded.own.velocity, strict=True) if slot is not None]
        return Outcome({Port(GRADIENTS, slot): self.case.scheme.gradient.derivative(u, line) for slot, u in pairs})


class Sweep(Along):
    """Adds one axis's flux differences to NEXT; the last sweep of a stage turns their sum into the next state."""

    def __init__(self, case: Case, layout: Layout, edges: Sequence[Edge], role: Role) -> None:
        super().__init__(case, layout, edges)
        self._role = role

    def gather(self, access: Access) -> Gathered:
        changes = tuple(
            Vector(access.read(GRADIENTS, self.layout.gradient_slots[other, i]) for i in (self.axis, *self.others))
            for other in (self.others if self.layout.looks_across else ())
        )
        inside = self.cells(access)
        cells = self.beyond_walls(access, inside)
        if self.case.solids:  # as at a side of the grid
            further = (
                self.beyond_walls(access, inside.replace(velocity=inside.velocity + change)) for change in changes
            )
            is_solid = access.read(SOLIDS, self.axis) != 0
            changes = tuple(
                rarely(is_solid, f.velocity - cells.velocity, c) for f, c in zip(further, changes, strict=True)
            )
        return Gathered(cells, changes, access.read(TROUBLED, 0) if self._role.repairing else ())

    def ghost(self, edge: Edge, mirror: Gathered, nearest: Gathered, channels: Channels) -> Gathered:
        state = edge.ghost(mirror.cells, nearest.cells, channels)
        if edge.periodic:
            return mirror._replace(cells=state)
        changes = []
        for k, other in enumerate(self.others[: len(mirror.changes)]):
            # The ghost cell one step further along the side, less this one.
            inside, outermost = (
                own.cells.replace(velocity=own.cells.velocity + own.changes[k]) for own in (mirror, nearest)
            )
            changes.append(edge.ghost(inside, outermost, channels, stepped=other).velocity - state.velocity)
        return Gathered(state, tuple(changes), 0.0 if self._role.repairing else ())

    def body(self, access: Access, line: Line, padded: Padded) -> Outcome:
        role, cells, physics = self._role, padded.own.cells, self.case.physics
        across = [c * self.per_length(access, padded, a) for c, a in zip(padded.own.changes, self.others, strict=False)]
        line = replace(line, across=across or [0.0 * cells.velocity] * len(self.others))
        flux = self._flux(access, replace(line, keep_nan=access.number("keep_nan") > 0), padded)
        difference = physics.closed(shift(flux, -1) - flux, conserved(cells, self.case.gas))
        rate = rounded(difference * self.metric.per_cell(line)).rotated(-self.axis)
        if not role.first:
            rate += physics.variables(lambda i: access.read(NEXT, i), is_rate=True)
        outcome = Outcome(sums=cell_counts(line), peaks=self._edge_rate(line, cells) | self._plugin_rates(line))
        if self.case.solids:
            outcome.sums = {name: where(padded.owner != 0, 0.0, count) for name, count in outcome.sums.items()}
            outcome.peaks = {name: where(padded.owner != 0, 0.0, peak) for name, peak in outcome.peaks.items()}
            outcome.sums |= self._forces(line, padded.owner, flux.momentum)
        if role.first and self.layout.looks_across:
            outcome.add(Gradients(self.case, self.layout, self.edges).body(access, line, padded._replace(own=cells)))
        if role.last:
            return outcome.add(Pointwise(self.case, self.layout).update(access, rate))
        return outcome.add(Outcome({Port(NEXT, i): value for i, value in enumerate(physics.stored(rate))}))

    def _forces(self, line: Line, owner: Data, push: Vector) -> dict[str, Data]:
        """The momentum that the gas hands to each solid through the faces across this axis."""
        before, after, axes = shift(owner, -1) == 0, shift(owner, 1) == 0, self.case.grid.axes
        force = (where(before, shift(push, -1), 0.0) - where(after, push, 0.0)) * math.prod(line.sideways)
        parts = {
            f"{FORCE}{axes[axis]}_{name}": where(abs(owner) == number, part, 0.0)
            for number, name in enumerate(self.case.domain.solid_names, 1)
            for axis, part in zip((self.axis, *self.others), force, strict=True)
        }
        return dict(zip(parts, rarely((owner != 0) & (before | after), tuple(parts.values()), 0.0), strict=True))

    def _edge_rate(self, line: Line, cells: State) -> dict[str, Data]:
        """How fast the signals of the first ghost cells cross a cell."""
        if not any(edge.brings_waves for edge in self.edges):
            return {}
        low, high = (
            (line.index == end) & edge.brings_waves for edge, end in zip(self.edges, (0, line.last_index), strict=True)
        )
        ghost = where(low, shift(cells, -1), shift(cells, 1))
        return {"edge_rate": rarely(low | high, (abs(ghost.u) + sound_speed(ghost, self.case.gas)) / line.spacing, 0.0)}

    def _plugin_rates(self, line: Line) -> dict[str, Data]:
        """What the plugins gave to `limit_step`, as rates. A cell feels the values at both of its faces."""
        rates, per_cell = {}, self.metric.per_cell(line)
        for name, value in line.step_limits.items():
            felt = maximum(value, shift(value, -1)) * per_cell
            rates[plugin_rate(name, self.axis)] = felt * per_cell if name == "diffusivity" else felt
        return rates

    def _flux(self, access: Access, line: Line, padded: Padded) -> Flux:
        case, cells, troubled = self.case, padded.own.cells, padded.own.troubled if self._role.repairing else None
        flux = inviscid_flux(
            case.scheme, cells.without_scalars(), line, case.gas, troubled, self._cramped(padded, FOR_CONVECTION)
        )
        if self.layout.viscous:
            flux += self._viscous_flux(access, line, padded)
        if case.scalars:
            flux = flux.with_scalars(scalar_fluxes(case, access, self.metric, cells, flux.mass, line), cells.makeup)
        return flux

    def _cramped(self, padded: Padded, mark: int) -> Data | None:
        """Positive in the cells that have this mark, or None in a case with no solids."""
        return padded.cramped - (mark - 1) if self.case.solids else None

    def _viscous_flux(self, access: Access, line: Line, padded: Padded) -> Flux:
        scheme, gas, cells = self.case.scheme, self.case.gas, padded.own.cells.without_scalars()
        order = scheme.viscous.order if scheme.viscous.reach + scheme.gradient.reach + 2 <= scheme.ghosts else 2

        def flux_of(state: State) -> Flux:
            scalable, cramped = self.layout.viscous_scales, self._cramped(padded, FOR_VISCOSITY)
            return self.metric.viscous(lambda on: viscous_flux(scheme, state, on, gas, cramped), line, scalable, order)

        flux = flux_of(cells)
        if self.layout.measures_diffusivity:
            line.limit_step(diffusivity=hidden_diffusivity(flux_of, cells, line, self.case))
        if self._role.repairing:
            monotone = self.metric.viscous(lambda on: monotone_viscous_flux(scheme, cells, on, gas), line, True, 2)
            flux = rarely(beside(padded.own.troubled), monotone, flux)
        is_sealed: list[Data] = []
        if any(sealed := [edge.has_seal for edge in self.edges]):
            is_sealed += self.end_faces(access, line, SEALED, sealed)
        for number, solid in enumerate(self.case.solids, 1):
            if not solid.boundary.passes_energy:
                is_sealed += [abs(padded.owner) == number, abs(shift(padded.owner, 1)) == number]
        return flux.replace(energy=where(reduce(operator.or_, is_sealed), 0.0, flux.energy)) if is_sealed else flux
