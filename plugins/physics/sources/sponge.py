from typing import Any

from igfw.plugin import Conserved, Gas, Profile, Profiles, Source, State, conserved, mixed
from igfw_plugins.physics.equations.given_states import refuse_three, with_temperature


class Sponge(Source):
    """A sponge layer: relaxes the flow towards a target state. Variables that are left out are not relaxed."""

    name = "sponge"
    citation = "Israeli and Orszag, J. Comput. Phys. 41 (1981) 115"

    strength: Profile
    """The rate of relaxation, per unit time. It should rise smoothly from 0, as in `20 * max(x - 8, 0)^2`."""
    rho: Profiles | None = None
    """The target density. With several fluids, it may be a table of each fluid's own density, by name."""
    u: Profile | None = None
    """The target velocity along x."""
    v: Profile | None = None
    """The target velocity along y."""
    w: Profile | None = None
    """The target velocity along z."""
    p: Profile | None = None
    """The target pressure."""
    T: Profile | None = None
    """The target temperature, in place of `rho` or of `p`. Given alone, it is reached at the local pressure."""
    alpha: Profiles | None = None
    """With several fluids, their target volume fractions, by name."""
    stiff: bool = False
    """Whether to integrate it in each cell, split from the flow, so that a high strength does not shorten the step."""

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
