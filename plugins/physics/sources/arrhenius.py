from __future__ import annotations

from pydantic import Field

from igfw import Case
from igfw.plugin import Conserved, Gas, Source, State, conserved, exp, maximum, temperature
from igfw_plugins.physics.equations.fluids import Fluid


class Arrhenius(Source):
    """One irreversible first-order reaction. It consumes a passive scalar, which is the mass fraction of fuel."""

    name = "arrhenius"

    scalar: str | None = None
    """The name of the scalar that is the fuel. It may be left out if the case has only one."""
    prefactor: float = Field(gt=0)
    """The fuel burns at the rate `prefactor × exp(−activation_energy / (gas_constant × T))`."""
    activation_energy: float = Field(ge=0)
    """The activation energy, per unit mass."""
    heat_release: float
    """The heat that is released, per unit mass of fuel."""
    stiff: bool = False
    """Whether to integrate it in each cell, split from the flow, so that a fast reaction does not shorten the step."""
    rests_in_shocks: bool = True
    """Whether to turn the reaction off inside captured shocks, as a detonation on a coarse grid needs."""

    def rate(self, state: State, gas: Gas) -> Conserved:
        place = state.variable_layout.scalars.index(self.scalar) if self.scalar else 0
        speed = self.prefactor * exp(-self.activation_energy / (gas.gas_constant * temperature(state, gas)))
        burnt = speed * state.rho * maximum(state.scalars[place], 0.0)
        nothing = 0 * conserved(state, gas)
        rates = (-burnt if k == place else 0 for k in range(len(state.scalars)))
        return nothing.replace(energy=self.heat_release * burnt).with_scalars(rates)

    def check_case(self, case: Case) -> str | None:
        if case.named(Fluid):
            return "needs a temperature, which a case with [fluids] does not have"
        if self.scalar in case.physics.variable_layout.scalars or (
            self.scalar is None and len(case.physics.variable_layout.scalars) == 1
        ):
            return None
        if not case.physics.variable_layout.scalars:
            return "needs a scalar to burn. Add one, as in [scalars.fuel] with initial = 1"
        return f"needs the option scalar, with one of the names {', '.join(case.physics.variable_layout.scalars)}"
