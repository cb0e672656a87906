"""The ends of a duct. Each gives what the waves that enter can carry, and takes the rest from the wave that leaves."""

from __future__ import annotations

from typing import Any

from igfw.plugin import (
    Gas,
    Profile,
    Profiles,
    State,
    Value,
    at_temperature,
    behind_wave,
    exact_riemann,
    is_real_gas,
    maximum,
    minimum,
    mixed,
    sound_speed,
    sqrt,
    stiffened,
    temperature,
    where,
)
from igfw_plugins.physics.equations import isentrope
from igfw_plugins.physics.equations.given_states import refuse_three, with_temperature

from .one_state import OneState


class PressureOutlet(OneState):
    """Holds the static pressure of a subsonic outflow. Any backflow comes from a reservoir at rest at that pressure."""

    name = "pressure-outlet"

    p: Profile
    """The static pressure outside."""
    scalars: Profiles | None = None
    """Values of passive scalars in any backflow, by name."""

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        return _from_reservoir(_at_pressure(edge, self.p, gas), edge, gas)


class Inflow(OneState):
    """An inlet. Give a reservoir's total conditions, for flow normal to the side; or a velocity with `rho` or `T`."""

    name = "inflow"

    total_pressure: Profile | None = None
    """The reservoir's pressure. It needs `total_temperature` or `rho`, and cannot be given with a velocity."""
    total_temperature: Profile | None = None
    """The reservoir's temperature."""
    rho: Profiles | None = None
    """The density of the entering gas. With `total_pressure` it is the reservoir's, and replaces its temperature."""
    u: Profile = 0
    """The velocity along x."""
    v: Profile = 0
    """The velocity along y."""
    w: Profile = 0
    """The velocity along z."""
    p: Profile | None = None
    """The static pressure, which is used only while the inflow is supersonic."""
    T: Profile | None = None
    """The static temperature, in place of `rho` or of `p`. A subsonic inflow holds it, unless `rho` is given."""
    alpha: Profiles | None = None
    """With several fluids, their volume fractions, by name. By default, those of the cell next to the boundary."""
    scalars: Profiles | None = None
    """Values of passive scalars, by name. Any that is left out takes its value from the cell next to the boundary."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        refuse_three(values)
        return super().prepare(values)

    def ghost(self, mirror: State, edge: State, gas: Gas) -> State:
        given = mixed(edge, self.rho, self.alpha)
        if self.total_pressure is None:
            given = given.replace(velocity=(self.u, self.v, self.w))
            state = _at_speed(edge, given.u, gas)
            fast = given.replace(p=state.p if self.p is None else self.p)
            fast = with_temperature(fast, self.T, gas, keeps_density=self.rho is not None)
            slow = given.replace(p=state.p)
            if self.rho is None:
                slow = with_temperature(slow, self.T, gas, keeps_density=False)
            state = where(given.u >= 0, slow, state)
        else:
            given = given.replace(p=self.total_pressure)
            if self.total_temperature is not None:
                given = _heated(given, self.total_temperature, gas)
            state = _from_reservoir(given, edge, gas)
            fast = given if self.p is None else _expanded(given, minimum(self.p, given.p), gas)
        if self.p is None and (self.T is None or self.rho is None):
            return state
        # A shock that runs upstream can still reach the side, and make the inflow subsonic.
        reached = exact_riemann(fast, edge, gas)
        chosen: State = where((fast.u > sound_speed(fast, gas)) & (reached.u > sound_speed(reached, gas)), fast, state)
        return chosen

    def check(self, scheme: object) -> str | None:
        is_moving = not all(speed.is_zero for speed in (self.u, self.v, self.w))
        if self.total_pressure is None:
            is_whole = (self.rho is not None or self.T is not None) and is_moving and self.total_temperature is None
            return None if is_whole else "needs total_pressure and total_temperature, or a velocity and rho or T"
        if self.T is not None:
            return "takes total_temperature beside total_pressure, not T"
        if is_moving:
            return "takes total_pressure or a velocity, not both"
        is_whole = (self.total_temperature is None) != (self.rho is None)
        return None if is_whole else "needs one of total_temperature and rho beside total_pressure"


def _heated(state: State, warmth: Value, gas: Gas) -> State:
    if is_real_gas(gas):
        return at_temperature(state, warmth, gas)
    return state.replace(rho=temperature(state.replace(rho=1.0), gas) / warmth)


def _at_pressure(state: State, p: Value, gas: Gas) -> State:
    """With the same entropy."""
    if is_real_gas(gas):
        return isentrope.on_isentrope(state, p, gas)
    gamma, p_inf = stiffened(state, gas)
    return state.replace(rho=state.rho * ((p + p_inf) / (state.p + p_inf)) ** (1 / gamma), p=p)


def _at_speed(edge: State, u: Value, gas: Gas) -> State:
    """The gas at the edge, brought to a speed by a sound wave that runs inwards."""
    if is_real_gas(gas):
        return _at_pressure(edge, edge.p + edge.rho * sound_speed(edge, gas) * (u - edge.u), gas).replace(u=u)
    gamma, p_inf = stiffened(edge, gas)
    warming = maximum(1 + 0.5 * (gamma - 1) * (u - edge.u) / sound_speed(edge, gas), 0.5)
    return _at_pressure(edge, (edge.p + p_inf) * warming ** (2 * gamma / (gamma - 1)) - p_inf, gas).replace(u=u)


def _expanded(still: State, p: Value, gas: Gas) -> State:
    """Gas from rest, after a steady fall to a pressure."""
    if is_real_gas(gas):
        return isentrope.expanded(still, p, gas)
    state = _at_pressure(still, p, gas)
    gamma = stiffened(still, gas)[0]
    speed = sqrt(2 / (gamma - 1) * maximum(sound_speed(still, gas) ** 2 - sound_speed(state, gas) ** 2, 0.0))
    return state.replace(velocity=(speed, 0.0, 0.0))


def _from_reservoir(still: State, edge: State, gas: Gas) -> State:
    """Gas comes in from rest, at the speed of sound at most; or it leaves against the reservoir's pressure."""
    if is_real_gas(gas):
        return isentrope.from_reservoir(still, edge, gas)
    gamma, p_inf = stiffened(still, gas)
    c = sound_speed(still, gas)
    half = 0.5 * (gamma - 1)
    power = (gamma - 1) / (2 * gamma)
    # With pressures to this power, the wave into the edge gives a + b u, and the steady fall sqrt(1 - k u²).
    ratio = (maximum(edge.p + p_inf, 0.0) / (still.p + p_inf)) ** power
    b = ratio * half / sound_speed(edge, gas)
    k = half / c**2
    a = ratio - b * edge.u
    speed = (sqrt(maximum(b**2 + k * (1 - a**2), 0.0)) - a * b) / (b**2 + k)
    speed = minimum(maximum(speed, 0.0), c / sqrt(1 + half))
    entering = _at_pressure(still, (still.p + p_inf) * (1 - k * speed**2) ** (0.5 / power) - p_inf, gas)
    state: State = where(a < 1, entering.replace(velocity=(speed, 0.0, 0.0)), behind_wave(edge, still.p, gas))
    return state
