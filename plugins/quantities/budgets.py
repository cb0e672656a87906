"""Terms in the budget of a compressible flow's kinetic energy, each per unit volume."""

from collections.abc import Sequence

from igfw.internals import Unsuited
from igfw.plugin import Gas, Quantity, State, Value, is_gas_flow, viscosity
from igfw_plugins.physics.equations.traits import has_own_diffusion

from .derivatives import curl, divergence, squared_strain


def _newtonian_viscosity(state: State, gas: Gas) -> Value:
    if is_gas_flow(gas) and has_own_diffusion(gas):
        raise Unsuited(f"is defined by the gas's own stress, which the equations {gas} change")
    return viscosity(state, gas)


class SolenoidalDissipation(Quantity):
    """`μ|ω|²`: the rate at which eddies turn kinetic energy into heat. μ is the molecular viscosity."""

    name = "solenoidal-dissipation"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return _newtonian_viscosity(state, gas) * sum(part**2 for part in curl(gradients))


class DilatationalDissipation(Quantity):
    """(4/3) μ (∇·u)²: the rate at which shocks and sound turn kinetic energy into heat."""

    name = "dilatational-dissipation"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return (4 / 3) * _newtonian_viscosity(state, gas) * divergence(gradients) ** 2


class ViscousDissipation(Quantity):
    """τ:∇u, the total rate at which the molecular viscosity turns kinetic energy into heat."""

    name = "viscous-dissipation"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return _newtonian_viscosity(state, gas) * (2 * squared_strain(gradients) - (2 / 3) * divergence(gradients) ** 2)


class PressureDilatation(Quantity):
    """p ∇·u: the rate at which expansion turns internal energy into kinetic energy."""

    name = "pressure-dilatation"

    def value(self, state: State, gradients: Sequence[State], gas: Gas) -> Value:
        return state.p * divergence(gradients)
