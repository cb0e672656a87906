"""One axis's share of a stage, as formulas. They say nothing of how they are carried out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..case.model import Case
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
from .terms import OnLine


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
    redoing: bool
    """Whether a term has rejected the stage before."""


class Gathered(NamedTuple):
    cells: State
    changes: tuple[Vector, ...]
    """The velocity's undivided derivatives along the other axes, if the scheme needs them."""


class Gradients(LinePass):
    """Stores the velocity's undivided derivatives."""

    def body(self, access: Access, line: Line, own: State, marks: Any) -> Outcome:
        slots = (self.layout.gradient_slots.get((self.axis, i)) for i in (self.axis, *self.others))
        pairs = [(slot, u) for slot, u in zip(slots, own.velocity, strict=True) if slot is not None]
        return Outcome({Port(GRADIENTS, slot): self.derivative(u, line, marks) for slot, u in pairs})


class Sweep(LinePass):
    """Adds one axis's flux differences to NEXT; the last sweep of a stage turns their sum into the next state."""

    def __init__(self, case: Case, layout: Layout, edges: Sequence[GridSide], role: Role) -> None:
        super().__init__(case, layout, edges)
        self._role = role
        self.reads |= {GRADIENTS: layout.slots(self.others)} if layout.looks_across else {}
        self.take_from_terms(role.redoing)

    def gather(self, access: Access) -> Gathered:
        changes = tuple(
            Vector(access.read(GRADIENTS, self.layout.gradient_slots[other, i]) for i in (self.axis, *self.others))
            for other in (self.others if self.layout.looks_across else ())
        )
        inside = self.cells(access)
        cells = self.geometry.beyond_walls(access, self.axis, inside)
        changes = self.geometry.changes_beyond_walls(access, self.axis, inside, changes)
        return Gathered(cells, changes)

    def ghost(self, edge: GridSide, mirror: Gathered, nearest: Gathered, channels: Channels) -> Gathered:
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
        return Gathered(state, tuple(changes))

    def body(self, access: Access, line: Line, own: Gathered, marks: Any) -> Outcome:
        role, cells, physics = self._role, own.cells, self.case.physics
        per_length = (self.geometry.per_length(access, axis, marks) for axis in self.others)
        across = [change * scale for change, scale in zip(own.changes, per_length, strict=False)]
        line = replace(line, across=across or [0.0 * physics.velocity(cells)] * len(self.others))
        line = replace(line, keep_nan=access.number("keep_nan") > 0)
        on = OnLine(access, line, cells, marks)
        for term in self.layout.terms:
            on = term.with_derived_values(on)
        flux = self.flux(on)
        balance, per_cell = self.geometry.balance(flux, self, on), self.metric.per_cell(line)
        for term in self.layout.terms:
            balance = term.nonconservative(balance, flux, self, on)
        rate = rounded(physics.closed(balance, physics.conserved(cells)) * per_cell).rotated(-self.axis)
        line_rates = Vector(part for term in self.layout.terms for part in term.line_rates(balance, flux, self, on))
        line_rates = rounded(line_rates * per_cell)
        if not role.first:
            rate += self.layout.read(access, NEXT, is_rate=True)
            line_rates += self.layout.read_line_rates(access)
        counts = cell_counts(line)
        outcome = Outcome(sums=counts, peaks=self._edge_rate(line, cells) | self._plugin_rates(line))
        outcome.peaks |= extents(counts, line)
        self.geometry.swept(outcome, flux, on)
        if role.first and self.layout.looks_across:
            outcome.add(Gradients(self.case, self.layout, self.edges).body(access, line, cells, marks))
        if role.last:
            return outcome.add(Pointwise(self.case, self.layout).update(access, rate, line_rates))
        outcome.add(Outcome({Port(LINE_RATES, i): value for i, value in enumerate(line_rates)}))
        return outcome.add(Outcome({Port(NEXT, i): value for i, value in enumerate(physics.stored(rate))}))

    def flux(self, on: OnLine) -> Flux:
        scheme, cells, gas = self.case.scheme, self.case.physics.convected(on.cells), self.gas
        flux = checked(scheme.convection.flux, cells, scheme, on.line, gas)
        for term in self.layout.terms:
            flux = term.convective_flux(flux, on)
        flux = closed_at_walls(flux, on.line)
        for term in self.layout.terms:
            flux = term.flux(flux, self, on)
        return flux

    def _edge_rate(self, line: Line, cells: State) -> dict[str, Data]:
        """How fast the signals of the first ghost cells cross a cell."""
        if not any(edge.brings_waves for edge in self.edges):
            return {}
        low, high = (
            (line.index == end) & edge.brings_waves for edge, end in zip(self.edges, (0, line.last_index), strict=True)
        )
        ghost = where(low, shift(cells, -1), shift(cells, 1))
        return {"edge_rate": rarely(low | high, self.case.physics.signal_speed(ghost, self.axis) / line.spacing, 0.0)}

    def _plugin_rates(self, line: Line) -> dict[str, Data]:
        """What the plugins gave to `limit_step`, as rates. A cell feels the values at both of its faces."""
        rates, per_cell = {}, self.metric.per_cell(line)
        for name, value in line.step_limits.items():
            felt = maximum(value, shift(value, -1)) * per_cell
            rates[plugin_rate(name, self.axis)] = felt * per_cell if name == "diffusivity" else felt
        return rates
