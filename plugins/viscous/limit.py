"""The limit that the equations' diffusion puts on the time step."""

from __future__ import annotations

from igfw import Case
from igfw.internals import at_cell, expect_value
from igfw.plugin import Gas, State, Value, Vector, fastest_diffusion, has_temperature, is_gas_flow, maximum
from igfw.provisional import DiffusionLimit, DiffusionRates
from igfw_plugins.physics.equations.navier_stokes import equations_of


class ViscousLimit(DiffusionLimit):
    diffused = "flow"

    def __init__(self, case: Case) -> None:
        self._physics = case.physics
        self._stiffness = case.scheme.viscous.stiffness

    def diffusion_rates(self, state: State, per_length: Vector) -> DiffusionRates:
        state = self._physics.convected(state)
        gas = self._physics.gas
        largest = 4 * maximum(*per_length) ** 2 * momentum_diffusivity(state, gas)
        return DiffusionRates(largest, self._stiffness * per_length.dot(per_length) * largest_diffusivity(state, gas))


def largest_diffusivity(state: State, gas: Gas) -> Value:
    method = equations_of(gas).largest_diffusivity
    return expect_value(at_cell(method, state), method)


def momentum_diffusivity(state: State, gas: Gas) -> Value:
    """Return a gas's kinematic viscosity, by which the paper's step goes; or other equations' largest diffusivity."""
    if not is_gas_flow(gas):
        return largest_diffusivity(state, gas)
    times_faster = fastest_diffusion(state, gas, gas.prandtl) if has_temperature(gas) else 4 / 3
    return largest_diffusivity(state, gas) * (1 / times_faster)
