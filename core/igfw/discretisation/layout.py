"""The terms of a case's discretised equations, the names of its fields, and what it keeps in them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar, cast

from ..case.model import Case
from ..case.sections import AUTO
from ..interfaces.engine import Engine
from ..interfaces.integrator import stages, states_in_use
from ..interfaces.passes import Access
from ..interfaces.state import Conserved
from ..registry.groups import groups
from ..schema import under
from ..tracebacks import locating_plugin_errors
from ..values.vector import Vector
from .executor import Totals
from .inputs import TimeInput
from .roles import Role, verify_player
from .term_access import OF_THE_STAGE, PlayersNumbers, TermAccess
from .terms import FluxTerm, UpdateTerm
from .work import StepMeasure

T = TypeVar("T")

NOW = "now"
NEXT = "next"
GRADIENTS = "gradients"
LINE_RATES = "line_rates"  # the field in which the sweeps add up the `line_rates` of the update terms


class Courant(NamedTuple):
    """The stability limits from which `time.cfl = "auto"` finds the step. The hook `igfw_courant_limits` gives them."""

    summed: float
    """The limit on the Courant numbers of all axes together."""
    single: float
    """The limit on the Courant number of any one axis."""
    decay: float
    """The limit on the fastest rate of diffusion, times the step."""


def earlier(k: int) -> str:
    """Return the name of the field, and of its weight, for the k-th earlier state in a stage."""
    return f"earlier{k}"


class Layout:
    """The plan of a simulation: which roles take part, and which fields they need. It holds no values on the grid.

    A role finds its simulation's as `self.layout`.
    """

    def __init__(self, case: Case, engine: Engine | None = None) -> None:
        self._physics = case.physics
        self.mesh = case.mesh
        offered = groups().gathered("igfw_terms", case=case)
        for player in offered:
            verify_player(player)
            player.layout = self
        self.players: list[Role] = sorted(offered, key=lambda player: player.phase)

        self.courant: Courant | None = None
        if case.time.cfl == AUTO:
            with under("time.cfl"):
                self.courant = groups().first("igfw_courant_limits", "an automatic step", case=case)

        with locating_plugin_errors():
            self.method = stages(case.scheme.integrator)
        self.earlier_states = max(len(stage.weights) for stage in self.method)
        self.in_use = [self._states_kept(number) for number in range(len(self.method))]
        """For each stage, the numbers of the states that must be kept while it is computed."""
        self.state_count = 1 + max(map(len, self.in_use))

        self.is_viscous = any(term.is_viscous for term in self.playing(FluxTerm))
        components = len(case.physics.velocity(case.physics.filler_state()))
        self.looks_across = components > 1 and (
            self.is_viscous or engine is None or engine.needs_cross_derivatives(case)
        )
        """Whether a sweep needs the velocity's derivatives across its lines."""
        axes = range(case.grid.dimensions)
        pairs = [(axis, i) for axis in axes for i in range(components) if self.looks_across or i != axis]
        self.gradient_slots = {pair: slot for slot, pair in enumerate(pairs)}
        """Where the undivided derivative along an axis of a velocity component is stored."""

        self.constants = {f"spacing{axis}": spacing for axis, spacing in enumerate(case.grid.spacing)}
        for time_input in self.playing(TimeInput):
            self.constants |= time_input.shared_constants
        shared = [*self.constants, *OF_THE_STAGE, *(f"{earlier(k)}.weight" for k in range(self.earlier_states))]
        shared += [name for player in self.players for name in player.shared_numbers]
        self._numbers = {id(player): PlayersNumbers(player, place, shared) for place, player in enumerate(self.players)}
        for player in self.players:
            self.constants |= self.numbers_from(player, player.constants)

        self.line_rate_count = sum(term.line_rate_count for term in self.playing(UpdateTerm))
        self.field_sizes = [len(pairs), self.line_rate_count]
        self.field_sizes += [size for layer in self.mesh.layers for size in layer.field_sizes.values()]
        self.field_sizes += [size for player in self.players for size in player.field_sizes]

    def playing(self, role: Callable[..., T]) -> list[T]:
        """Return the objects that derive from a role, or that follow a protocol, in the order of their phases."""
        return [cast(T, player) for player in self.players if isinstance(player, cast(type, role))]

    def access_of(self, player: Role, access: Access) -> Access:
        """Return a version of `access` through which the formulas of `player` can read its own `constants`."""
        return TermAccess(access, self._numbers[id(player)])

    def numbers_from(self, player: Role, numbers: Mapping[str, float] | None) -> Totals:
        """Return `numbers`, which belong to `player`, under the unique names by which the passes know them."""
        return self._numbers[id(player)].under_full_names(numbers)

    def read(self, access: Access, array: str = NOW, is_rate: bool = False) -> Conserved:
        """Return the conserved variables in a field, by default `NOW`. `is_rate` says that it holds rates of change."""
        return self._physics.variables(lambda i: access.read(array, i), is_rate)

    def read_line_rates(self, access: Access) -> Vector:
        """Return the rates of all the update terms in turn, as far as the sweeps have added them up."""
        return Vector(access.read(LINE_RATES, i) for i in range(self.line_rate_count))

    def slots(self, axes: list[int]) -> list[int]:
        """Return the components of the field of velocity gradients that hold the derivatives along some axes."""
        return [slot for (axis, _), slot in self.gradient_slots.items() if axis in axes]

    def _states_kept(self, stage: int) -> set[int]:
        return set(range(stage + 1)) if self.playing(StepMeasure) else states_in_use(self.method, stage)
