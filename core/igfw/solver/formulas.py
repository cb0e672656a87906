"""The passes of a run, as formulas. They say nothing of how they are carried out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..case.model import Case
from ..interfaces.integrator import stages
from ..lanes.functions import maximum, rarely, rounded, shift, sqrt, where
from ..lanes.lane import Value
from ..lanes.line import Line
from ..lanes.memory import Port
from ..lanes.program import Outcome
from ..lanes.vector import Vector
from ..physics.gas import primitive, sound_speed, viscosity
from ..physics.state import Conserved, State, conserved_names
from .edges import SEALED, SOLID, Channels, Edge
from .faces import Ends, face_states, inviscid_flux, viscous_flux
from .passes import Access, Pass

NOW, NEXT, GRADIENTS, TROUBLED, SOURCES = "now", "next", "gradients", "troubled", "sources"
SPEEDS = ("wave_rate", "diffusion_rate", "stiffness")


def earlier(k: int) -> str:
    """The name of the field, and of its weight, for the k-th earlier state in a stage."""
    return f"earlier{k}"


@dataclass(frozen=True)
class Role:
    """A sweep's place in a stage."""

    first: bool
    last: bool
    repairing: bool


class Formulas:
    def __init__(self, case: Case) -> None:
        self._case, self._gas, self._scheme = case, case.gas, case.scheme
        self._dimensions = dimensions = case.grid.dimensions
        self._variables = dimensions + 2
        self.viscous = case.gas.viscosity > 0
        self.earlier_states = max(len(stage.weights) for stage in stages(case.scheme.integrator))
        self.source_terms = list(case.source.terms(dimensions))
        pairs = [(axis, i) for axis in range(dimensions) for i in range(dimensions) if self.viscous or i != axis]
        self.gradient_slots = {pair: slot for slot, pair in enumerate(pairs if dimensions > 1 else ())}
        """Where the undivided derivative along an axis of a velocity component is stored."""
        self._constants = {f"spacing{axis}": h for axis, h in enumerate(case.grid.spacing)}
        self._constants |= {f"gravity{axis}": g for axis, g in enumerate(case.source.gravity or ())}

    def sweep(self, edges: Sequence[Edge], role: Role) -> Pass:
        """Adds one axis's flux differences to NEXT; the last sweep of a stage turns their sum into the next state."""
        axis, count = edges[0].axis, self._variables
        others = [(axis + k) % self._dimensions for k in range(1, self._dimensions)] if self.viscous else []

        def split(values: Sequence[Value]) -> tuple[State, list[Vector], Value]:
            starts = (count + k * self._dimensions for k in range(len(others)))
            changes = [Vector(values[start : start + self._dimensions]) for start in starts]
            return State(values[:count]), changes, values[-1] if role.repairing else None

        def gather(access: Access) -> list[Value]:
            values = list(self._cells(access, axis))
            for other in others:
                values += [access.read(GRADIENTS, self.gradient_slots[other, i]) for i in (axis, *others)]
            return [*values, access.read(TROUBLED, 0)] if role.repairing else values

        def ghost(edge: Edge, mirror: Sequence[Value], nearest: Sequence[Value], channels: Channels) -> list[Value]:
            (inside, changes, troubled), (outermost, edge_changes, _) = split(mirror), split(nearest)
            state = edge.ghost(inside, outermost, channels)
            values = list(state)
            for other, change, edge_change in zip(others, changes, edge_changes, strict=True):
                # The ghost cell one step further along the side, less this one.
                stepped = inside.replace(velocity=inside.velocity + change)
                stepped_edge = outermost.replace(velocity=outermost.velocity + edge_change)
                beside = edge.ghost(stepped, stepped_edge, channels, stepped=other)
                values.extend(change if edge.periodic else beside.velocity - state.velocity)
            return [*values, troubled if edge.periodic else 0.0] if role.repairing else values

        def body(access: Access, line: Line, padded: Sequence[Value]) -> Outcome:
            cells, changes, troubled = split(padded)
            faces, counts = face_states(self._scheme, cells, line, self._gas, access.number("keep_nan") > 0)
            walls = Ends(*(access.on_edge(edge.side, SOLID) if edge.has_wall else None for edge in edges))
            flux = inviscid_flux(self._scheme, faces, cells, line, self._gas, walls, troubled)
            outcome = Outcome(sums=counts)
            if self.viscous:
                across = [change / access.number(f"spacing{a}") for a, change in zip(others, changes, strict=True)]
                sealed = Ends(*(access.on_edge(edge.side, SEALED) if edge.has_seal else None for edge in edges))
                flux += viscous_flux(self._scheme, cells, across, line, self._gas, sealed)
                if role.first:
                    outcome.stores |= self._gradients(cells, line, axis)
            rate = rounded((shift(flux, -1) - flux) / line.spacing).rotated(-axis)
            if not role.first:
                rate += self._read(access, NEXT)
            if role.last:
                rate = self._next_state(access, rate)
                outcome.sums["bad_cells"] = ~self._is_sound(rate)
                speeds = rarely(access.number("ends_step") > 0, self._speeds(access, rate), 0.0)
                outcome.peaks = dict(zip(SPEEDS, speeds, strict=True))
            outcome.stores |= {Port(NEXT, i): value for i, value in enumerate(rate)}
            return outcome

        return self._along(edges, gather, ghost, body)

    def gradients(self, edges: Sequence[Edge]) -> Pass:
        axis = edges[0].axis
        return self._along(
            edges,
            lambda access: list(self._cells(access, axis)),
            lambda edge, mirror, nearest, channels: list(edge.ghost(State(mirror), State(nearest), channels)),
            lambda access, line, padded: Outcome(self._gradients(State(padded), line, axis)),
        )

    def speeds(self) -> Pass:
        return self._pointwise(
            lambda a: Outcome(peaks=dict(zip(SPEEDS, self._speeds(a, self._read(a, NOW)), strict=True)))
        )

    def marking(self) -> Pass:
        """Adds the cells that NEXT has left unphysical to TROUBLED."""

        def outcome(access: Access) -> Outcome:
            state, marked = self._read(access, NEXT), access.read(TROUBLED, 0)
            now_marked = where(self._is_sound(state), marked, 1.0)
            finite = sum(abs(state)) < math.inf
            return Outcome({Port(TROUBLED, 0): now_marked}, {"marked": now_marked - marked, "not_finite": ~finite})

        return self._pointwise(outcome)

    def diagnostics(self) -> Pass:
        """Sums for the history. GRADIENTS must be up to date."""

        def outcome(access: Access) -> Outcome:
            def derivative(axis: int, component: int) -> Value:
                change = access.read(GRADIENTS, self.gradient_slots[axis, component])
                return change * (1 / access.number(f"spacing{axis}"))

            state = self._read(access, NOW)
            planes = [(a, b) for a in range(self._dimensions) for b in range(a)]
            spin = sum((derivative(a, b) - derivative(b, a)) ** 2 for a, b in planes)
            sums = dict(zip(conserved_names(self._dimensions), state, strict=True))
            sums["kinetic_energy"] = 0.5 * state.momentum.dot(state.momentum / state.mass)
            return Outcome(sums=sums | {"enstrophy": 0.5 * state.mass * spin, "vorticity_sum": sqrt(spin)})

        return self._pointwise(outcome)

    def _along(self, edges: Sequence[Edge], gather: Callable, ghost: Callable, body: Callable) -> Pass:
        axis = edges[0].axis
        return Pass(
            body, gather, ghost, axis, edges, self._scheme.ghosts, self._case.grid.spacing[axis], self._constants
        )

    def _pointwise(self, outcome: Callable[[Access], Outcome]) -> Pass:
        return Pass(lambda access, line, padded: outcome(access), constants=self._constants)

    def _read(self, access: Access, array: str) -> Conserved:
        return Conserved(access.read(array, i) for i in range(self._variables))

    def _cells(self, access: Access, axis: int) -> State:
        return primitive(self._read(access, NOW).rotated(axis), self._gas)

    def _gradients(self, cells: State, line: Line, axis: int) -> dict[Port, Value]:
        slots = (self.gradient_slots.get((axis, (axis + k) % self._dimensions)) for k in range(self._dimensions))
        pairs = zip(slots, cells.velocity, strict=True)
        return {
            Port(GRADIENTS, slot): self._scheme.gradient.derivative(u, line) for slot, u in pairs if slot is not None
        }

    def _next_state(self, access: Access, rate: Conserved) -> Conserved:
        now = self._read(access, NOW)
        if self._case.source.gravity:
            gravity = Vector(access.number(f"gravity{axis}") for axis in range(self._dimensions))
            rate += Conserved((0, *(now.mass * gravity), now.momentum.dot(gravity)))
        terms = {variable: access.read(SOURCES, i) for i, variable in enumerate(self.source_terms)}
        change = access.number("dt") * (rate + Conserved(terms.get(i, 0) for i in range(self._variables)))
        # As changes to the present state, the weights cannot add a drift by failing to sum to exactly 1.
        for k in range(self.earlier_states):
            change += access.number(f"{earlier(k)}.weight") * (self._read(access, earlier(k)) - now)
        return now + change

    def _is_sound(self, state: Conserved) -> Value:
        # The margin keeps the pressure positive in whichever order a sweep sums the kinetic energy.
        pressure = primitive(state, self._gas).p
        return (
            (state.mass > 0) & (state.mass < math.inf) & (pressure > 1e-15 * (self._gas.gamma - 1) * abs(state.energy))
        )

    def _speeds(self, access: Access, variables: Conserved) -> tuple[Value, Value, Value]:
        """The rates that limit the time step, in the order of SPEEDS."""
        state, gas = primitive(variables, self._gas), self._gas
        inverse = Vector(1 / access.number(f"spacing{axis}") for axis in range(self._dimensions))
        waves = (abs(state.velocity) + sound_speed(state, gas)) * inverse
        if not self.viscous:
            return maximum(*waves), 0.0, 2 * sum(waves)
        nu = viscosity(state, gas) / state.rho
        damping = self._scheme.viscous.stiffness * max(4 / 3, gas.gamma / gas.prandtl) * inverse.dot(inverse)
        return maximum(*waves), 4 * maximum(*inverse) ** 2 * nu, 2 * sum(waves) + damping * nu
