from __future__ import annotations

from typing import ClassVar

from igfw.plugin import Boundary, Gas, Profile, State, at_temperature, maximum, temperature


class Wall(Boundary):
    """A slip wall, or a plane of symmetry."""

    name = "wall"
    aliases = ("symmetry",)
    solid = True
    is_mirror: ClassVar[bool] = True
    """Quantities of the whole field may be continued beyond it as mirror images."""

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return mirror.mirrored()


class NoSlip(Boundary):
    """A no-slip wall. It may move in its own plane, as the lid of a cavity does."""

    name = "no-slip"
    solid = True

    u: Profile = 0
    """The wall's velocity along x."""
    v: Profile = 0
    """The wall's velocity along y."""
    w: Profile = 0
    """The wall's velocity along z."""
    temperature: Profile | None = None
    """The temperature of an isothermal wall. Without it the wall is adiabatic."""

    @property
    def passes_energy(self) -> bool:
        return self.temperature is not None or not all(speed.is_zero for speed in (self.u, self.v, self.w))

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        wall = mirror.replace(velocity=(self.u, self.v, self.w))
        state = mirror.replace(velocity=2 * wall.velocity - mirror.velocity)
        if self.temperature is None:
            return state
        # Beside a very cold wall the mirrored temperature would be negative.
        outside = maximum(2 * self.temperature - temperature(mirror, gas), 0.1 * self.temperature)
        return at_temperature(state, outside, gas)
