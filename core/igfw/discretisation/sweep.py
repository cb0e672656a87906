"""One axis's share of a stage, as formulas. They say nothing of how they are carried out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..case.mesh import FaceMetric
from ..case.model import Case
from ..errors import InputError, Unsuited
from ..interfaces.passes import Access, Outcome, Port
from ..interfaces.returns import checked
from ..interfaces.state import Flux, State
from ..values.functions import maximum, rarely, rounded, shift, where
from ..values.line import Line
from ..values.value import Data
from ..values.vector import Vector
from .edges import Channels, GridSide
from .faces import cell_counts, closed_at_walls, extents
from .layout import GRADIENTS, LINE_RATES, NEXT, Layout
from .line_pass import LinePass
from .pointwise import Pointwise
from .roles import Phase, Role
from .terms import FluxTerm, NonconservativeTerm, OnLine, UpdateTerm


def plugin_rate(limit: str, axis: int) -> str:
    """The name of the greatest speed / h, or diffusivity / h², that the plugins gave to `limit_step` along an axis."""
    return f"plugin_{limit}_{axis}"


PLUGIN_RATES = tuple(plugin_rate(limit, axis) for limit in ("speed", "diffusivity") for axis in range(3))


@dataclass(frozen=True)
class SweepPlace:
    """A sweep's place in a stage."""

    is_first: bool
    is_last: bool
    """Whether it also ends the stage."""
    redoing: bool
    """Whether a check has rejected the stage before."""


class Gathered(NamedTuple):
    cells: State
    changes: tuple[Vector, ...]
    """The velocity's undivided derivatives along the other axes, if the scheme needs them."""


class Gradients(LinePass):
    """Stores the velocity's undivided derivatives."""

    def body(self, access: Access, line: Line, gathered: State, faces: FaceMetric) -> Outcome:
        slots = (self.layout.gradient_slots.get((self.axis, i)) for i in (self.axis, *self.others))
        pairs = [(slot, u) for slot, u in zip(slots, gathered.velocity, strict=True) if slot is not None]
        return Outcome({Port(GRADIENTS, slot): self.derivative(u, line, faces) for slot, u in pairs})


class Sweep(LinePass):
    """Adds one axis's flux differences to NEXT; the last sweep of a stage turns their sum into the next state."""

    def __init__(self, case: Case, layout: Layout, edges: Sequence[GridSide], place: SweepPlace) -> None:
        super().__init__(case, layout, edges)
        self._place = place
        if layout.looks_across:
            self.reads[GRADIENTS] = layout.slots(self.others)
        self.take_inputs(place.redoing)

    def gather(self, access: Access) -> Gathered:
        cells = self.cells(access)
        changes = tuple(self._stored_change(access, other) for other in self.others if self.layout.looks_across)
        inner = self.inner_ghosts(access, cells)
        if inner is None:
            return Gathered(cells, changes)

        # As at a side of the grid, a ghost cell's change is the ghost cell one step further along, less this one.
        is_inside, ghosts = inner
        all_cells = rarely(is_inside, ghosts, cells)
        all_changes = []
        for change in changes:
            further = self.with_inner_ghosts(access, _moved(cells, change))
            all_changes.append(rarely(is_inside, further.velocity - all_cells.velocity, change))
        return Gathered(all_cells, tuple(all_changes))

    def ghost(self, edge: GridSide, mirror: Gathered, nearest: Gathered, channels: Channels) -> Gathered:
        state = edge.ghost(mirror.cells, nearest.cells, channels)
        if edge.periodic:
            return mirror._replace(cells=state)
        changes = []
        for other, deep, outermost in zip(self.others, mirror.changes, nearest.changes, strict=False):
            further = edge.ghost(_moved(mirror.cells, deep), _moved(nearest.cells, outermost), channels, stepped=other)
            changes.append(further.velocity - state.velocity)
        return Gathered(state, tuple(changes))

    def body(self, access: Access, line: Line, gathered: Gathered, faces: FaceMetric) -> Outcome:
        layout = self.layout
        physics = self.case.physics
        on = self.on_line(access, line, gathered, faces)
        flux = self.flux(on)

        balance = faces.net_inflow(shift(flux, -1), flux)
        for term in layout.playing(NonconservativeTerm):
            balance = term.nonconservative(balance, flux, self._seen_by(term, on))
        rate = physics.with_nonconservative_terms(balance, physics.conserved(on.cells))
        rate = rounded(rate * faces.spacing.per_cell).rotated(-self.axis)
        line_rates = Vector(
            part
            for term in layout.playing(UpdateTerm)
            for part in term.line_rates(balance, flux, self._seen_by(term, on))
        )
        line_rates = rounded(line_rates * faces.spacing.per_cell)
        if not self._place.is_first:
            rate += layout.read(access, NEXT, is_rate=True)
            line_rates += layout.read_line_rates(access)

        outcome = self._totals(on)
        if self._place.is_first and layout.looks_across:
            outcome.add(Gradients(self.case, layout, self.edges).body(access, on.line, on.cells, faces))
        if self._place.is_last:
            return outcome.add(Pointwise(self.case, layout).update(access, rate, line_rates))
        outcome.stores |= {Port(LINE_RATES, i): value for i, value in enumerate(line_rates)}
        outcome.stores |= {Port(NEXT, i): value for i, value in enumerate(physics.stored(rate))}
        return outcome

    def on_line(self, access: Access, line: Line, gathered: Gathered, faces: FaceMetric) -> OnLine:
        if gathered.changes:
            across = [change * scale for change, scale in zip(gathered.changes, faces.per_sideways, strict=True)]
        else:
            across = [0.0 * self.case.physics.velocity(gathered.cells)] * len(self.others)
        line = replace(line, across=across, keep_nan=access.number("keep_nan") > 0)
        return OnLine(access, line, gathered.cells, faces, self.gas, integrands={})

    def flux(self, on: OnLine) -> Flux:
        """Return the whole flux at the face after each cell."""
        scheme = self.case.scheme
        if on.faces.normal is not None and getattr(scheme.convection, "reads_normal", False) is not True:
            raise Unsuited(
                f"this mesh has faces that are not square to its lines, which {scheme} does not allow for. Use a "
                "convection that declares reads_normal = True"
            )
        if on.faces.normal is not None and (self.layout.is_viscous or on.faces.walls is not None):
            raise InputError("diffusion and walls do not allow for a mesh whose faces are not square to its lines")
        flux = checked(scheme.convection.flux, self.case.physics.convected(on.cells), scheme, on.line, self.gas)
        terms = self.layout.playing(FluxTerm)
        for term in terms:
            if term.phase <= Phase.CLOSURE:
                flux = term.flux(flux, self._seen_by(term, on))
        flux = closed_at_walls(flux, on.line)
        for term in terms:
            if term.phase > Phase.CLOSURE:
                flux = term.flux(flux, self._seen_by(term, on))
        return flux

    def _seen_by(self, term: Role, on: OnLine) -> OnLine:
        return on._replace(access=self.layout.access_of(term, on.access))

    def _stored_change(self, access: Access, along: int) -> Vector:
        return Vector(access.read(GRADIENTS, self.layout.gradient_slots[along, i]) for i in (self.axis, *self.others))

    def _totals(self, on: OnLine) -> Outcome:
        """Return what the plugins and the terms have counted, and the rates that they have found for the step."""
        counts = cell_counts(on.line)
        peaks = self._edge_rate(on.line, on.cells) | _plugin_rates(on) | extents(counts, on.line)
        is_empty = on.faces.irregular.is_empty
        if is_empty is not False:
            counts = {name: where(is_empty, 0.0, count) for name, count in counts.items()}
            peaks = {name: where(is_empty, 0.0, peak) for name, peak in peaks.items()}
        return Outcome(sums=counts | on.integrands, peaks=peaks)

    def _edge_rate(self, line: Line, cells: State) -> dict[str, Data]:
        """How fast the signals of the first ghost cells cross a cell."""
        if not any(edge.brings_waves for edge in self.edges):
            return {}
        low, high = (
            (line.index == end) & edge.brings_waves for edge, end in zip(self.edges, (0, line.last_index), strict=True)
        )
        ghost = where(low, shift(cells, -1), shift(cells, 1))
        return {"edge_rate": rarely(low | high, self.case.physics.signal_speed(ghost, self.axis) / line.spacing, 0.0)}


def _plugin_rates(on: OnLine) -> dict[str, Data]:
    """Return what the plugins gave to `limit_step`, as rates. A cell feels the values at both of its faces."""
    per_cell = on.faces.spacing.per_cell
    rates = {}
    for name, value in on.line.step_limits.items():
        felt = maximum(value, shift(value, -1)) * per_cell
        rates[plugin_rate(name, on.line.axis)] = felt * per_cell if name == "diffusivity" else felt
    return rates


def _moved(cells: State, change: Vector) -> State:
    return cells.replace(velocity=cells.velocity + change)
