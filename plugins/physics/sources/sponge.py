from typing import Any

from igfw.plugin import Conserved, Gas, Profile, Profiles, Source, State, conserved, mixed
from igfw_plugins.physics.equations.given_states import refuse_three, with_temperature


class Sponge(Source):
    """Draws the flow towards a given state. A variable that is left out is not drawn."""

    name = "sponge"
    citation = "Israeli and Orszag, J. Comput. Phys. 41 (1981) 115"

    strength: Profile
    """The rate, which should rise smoothly from 0, as in "20 * max(x - 8, 0)^2"."""
    rho: Profiles | None = None
    u: Profile | None = None
    v: Profile | None = None
    w: Profile | None = None
    p: Profile | None = None
    T: Profile | None = None
    """In place of rho or of p. Alone, it draws the gas to that temperature at its own pressure."""
    alpha: Profiles | None = None
    stiff: bool = False
    """Whether to solve it in each cell apart from the flow, so that a great strength does not shorten the step."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        refuse_three(values)
        return super().prepare(values)

    def rate(self, state: State, gas: Gas) -> Conserved:
        pairs = zip((self.u, self.v, self.w), state.velocity, strict=False)
        target = mixed(state, self.rho, self.alpha).replace(
            velocity=[current if given is None else given for given, current in pairs], p=self.p
        )
        target = with_temperature(target, self.T, gas, keeps_density=self.rho is not None)
        change = conserved(target, gas) - conserved(state, gas)
        slip = target.velocity - state.velocity
        # The straight way between the two states' conserved variables would turn this much motion into heat.
        return self.strength * change.replace(energy=change.energy - 0.5 * target.rho * slip.dot(slip))

    def check(self, scheme: object) -> str | None:
        is_idle = all(value is None for value in (self.rho, self.u, self.v, self.w, self.p, self.T, self.alpha))
        return "needs a state to draw towards: give any of rho, u, v, w, p and T" if is_idle else None
