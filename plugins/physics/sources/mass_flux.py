from __future__ import annotations

from typing import Literal

from igfw import Case
from igfw.plugin import Conserved, Gas, Profile, Source, State, body_force
from igfw_plugins.support.surroundings import domain_mean, other_rates, time_step


class MassFlux(Source):
    """A uniform force that keeps the mean mass flux ρu constant, as a pressure gradient does in a periodic channel."""

    name = "mass-flux"
    citation = "Lenormand, Sagaut and Ta Phuoc, Int. J. Numer. Methods Fluids 32 (2000) 369"

    target: Profile | None = None
    """The mean ρu to reach; each step closes a tenth of the gap. Without it the initial mean is held."""
    axis: Literal["x", "y", "z"] = "x"
    """The direction of the force."""

    def rate(self, state: State, gas: Gas) -> Conserved:
        axis = "xyz".index(self.axis)
        force = -domain_mean(other_rates().momentum[axis])
        if self.target is not None:
            force += 0.1 * domain_mean(self.target - state.rho * state.velocity[axis]) / time_step()
        return body_force(state, [force if k == axis else 0 for k in range(state.dimensions)])

    def check_case(self, case: Case) -> str | None:
        return None if self.axis in case.grid.axes else f"drives the flow along {self.axis}, which the grid lacks"
