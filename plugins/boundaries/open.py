from __future__ import annotations

from functools import cache
from typing import Any

from igfw.plugin import Boundary, Equations, Gas, Profile, Profiles, State, exact_riemann, mixed
from igfw.provisional import profiles_of, scope
from igfw_plugins.equations.interface import with_variables

from .one_state import OneState


class Periodic(Boundary):
    """The line closes on itself. Both ends of the axis must have it."""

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
    """A given state, evaluated at the ghost cells at each stage's time."""

    name = "fixed"

    rho: Profiles
    u: Profile = 0
    v: Profile = 0
    w: Profile = 0
    p: Profile
    alpha: Profiles | None = None
    """The volume fractions. By default, those of the cell at the edge."""
    scalars: Profiles | None = None
    """Values for some of the scalars. The others have those of the cell at the edge."""

    @classmethod
    def read(cls, values: Any) -> Any:
        """With other equations than Euler's, its options are their variables."""
        gas = getattr(scope().physics, "gas", None)
        if isinstance(gas, Equations) and cls in (Fixed, FarField):
            return _for_equations(cls, type(gas)).read(values)
        return super().read(values)

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return mixed(edge, self.rho, self.alpha).replace(velocity=(self.u, self.v, self.w), p=self.p)

    def gives_one_state(self, coordinate: str) -> bool:
        return all(formula.variables.isdisjoint((coordinate, "t")) for formula in profiles_of(self).values())


class FarField(Fixed):
    """Lets waves leave into a given state, at any Mach number and in either direction."""

    name = "far-field"

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return exact_riemann(super().ghost(mirror, edge, gas), edge, gas)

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
