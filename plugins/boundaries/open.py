from __future__ import annotations

from functools import cache
from typing import Any

from pydantic import Field

from igfw import Case
from igfw.internals import profiles_of, scope, with_variables
from igfw.plugin import (
    Boundary,
    Equations,
    Gas,
    Profile,
    Profiles,
    State,
    Value,
    exact_riemann,
    is_gas_flow,
    mixed,
)
from igfw_plugins.physics.equations.given_states import require_two, with_temperature
from igfw_plugins.support.protocols.mesh_traits import solid_walls

from .dynamic import DynamicBoundary, Side, in_a_run
from .one_state import OneState
from .yielding import updated_offset


class Periodic(Boundary):
    """What leaves through one side enters through the opposite one. Both ends of the axis must be periodic."""

    name = "periodic"
    periodic = True

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return mirror


class Outflow(OneState):
    """Zero gradient: the ghost cells repeat the cell at the edge."""

    name = "outflow"

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return edge


class Fixed(OneState):
    """Sets the ghost cells to a given state, which may depend on position and time."""

    name = "fixed"

    rho: Profiles | None = None
    """The density. With several fluids, it may be a table of each fluid's own density, by name."""
    u: Profile = 0
    """The velocity along x."""
    v: Profile = 0
    """The velocity along y."""
    w: Profile = 0
    """The velocity along z."""
    p: Profile | None = None
    """The pressure."""
    T: Profile | None = None
    """The temperature. Give any two of `rho`, `p` and `T`."""
    alpha: Profiles | None = None
    """With several fluids, their volume fractions, by name. By default, those of the cell next to the boundary."""
    scalars: Profiles | None = None
    """Values of passive scalars, by name. Any that is left out takes its value from the cell next to the boundary."""

    @classmethod
    def read(cls, values: Any) -> Any:
        """With other equations than Euler's, its options are their variables."""
        gas: Equations | None = getattr(scope().physics, "gas", None)
        if gas is not None and not is_gas_flow(gas) and cls in (Fixed, FarField):
            return _for_equations(cls, type(gas)).read(values)
        return super().read(values)

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        require_two(values)
        return super().prepare(values)

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return self._given(edge, gas)

    def _given(self, edge: State, gas: Gas) -> State:
        state = mixed(edge, self.rho, self.alpha).replace(velocity=(self.u, self.v, self.w), p=self.p)
        return with_temperature(state, self.T, gas, keeps_density=self.rho is not None)

    def gives_one_state(self, coordinate: str) -> bool:
        return all(formula.variables.isdisjoint((coordinate, "t")) for formula in profiles_of(self).values())


class FarField(Fixed, DynamicBoundary):
    """An open boundary to a given free stream. Waves can leave, and gas can flow in or out at any Mach number."""

    name = "far-field"
    remembers_every = 8

    relaxation: float = Field(default=0.5, ge=0, le=10)
    """How fast a viscous stream yields to the gas that boundary layers displace. Reflections grow in proportion."""

    def needs_memory(self, case: Case) -> bool:
        is_moving = not all(speed.is_zero for speed in (self.u, self.v, self.w))
        has_walls = bool(solid_walls(case)) or any(side.name == "no-slip" for side in case.boundaries)
        return bool(self.relaxation and is_moving and has_walls and case.gas.is_viscous and case.grid.dimensions > 1)

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        if in_a_run.get() is None:
            return exact_riemann(self._given(edge, gas), edge, gas)
        return DynamicBoundary.ghost(self, mirror, edge, gas)

    def start(self, side: Side, gas: Gas) -> Value:
        """The memory is what is added to the stream's velocity across the side."""
        return 0.0 * side.edge.u

    def outside(self, side: Side, gas: Gas) -> State:
        stream = self._given(side.edge, gas)
        return exact_riemann(stream.replace(u=stream.u + side.memory), side.edge, gas)

    def remember(self, side: Side, dt: float, gas: Gas) -> Value:
        stream = self._given(side.edge, gas)
        return updated_offset(side, stream, self.outside(side, gas).u - stream.u, dt, self.relaxation, gas)

    def gives_one_state(self, coordinate: str) -> bool:
        return True


@cache
def _for_equations(usual: type[Boundary], equations: type[Equations]) -> Any:
    class Given(Boundary):
        name = usual.name

        def ghost(self, mirror: State, edge: State, gas: Any) -> State:
            state = edge.like(getattr(self, name) for name in equations.variables)
            return exact_riemann(state, edge, gas) if usual is FarField else state

    return with_variables(Given, equations, Profile)
