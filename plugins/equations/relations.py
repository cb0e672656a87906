"""The relations between the variables of Euler's equations, for an ideal gas or for a mixture."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from igfw.plugin import Condition, Conserved, Flux, Gas, State, Value, Vector, log, sqrt
from igfw.provisional import VELOCITIES, flow_in, flow_only

from .fluids import Mixture, OneGasOnly, energy_law


def sound_speed(state: State, gas: Gas) -> Value:
    return sqrt(_sound_speed_squared(state, gas))


def _sound_speed_squared(state: State, gas: Gas) -> Value:
    if gas.is_ideal:
        return gas.gamma * state.p / state.rho
    slope, offset = energy_law(state)
    return ((slope + 1) * state.p + offset) / (slope * state.rho)


def stiffened(state: State, gas: Gas) -> tuple[Value, Value]:
    """The gamma and the p_inf of the one stiffened gas that behaves as this state's mixture does."""
    if gas.is_ideal:
        return gas.gamma, 0.0
    slope, offset = energy_law(state)
    return 1 + 1 / slope, offset / (slope + 1)


def temperature(state: State, gas: Gas) -> Value:
    if not gas.is_ideal:
        raise OneGasOnly("a temperature")
    return state.p / (gas.gas_constant * state.rho)


def viscosity(state: State, gas: Gas) -> Value:
    """The dynamic viscosity at this state's temperature."""
    if isinstance(gas, Mixture):
        *others, last = gas.viscosities
        return sum((a * (mu - last) for a, mu in zip(state.volume_fractions, others, strict=False) if mu != last), last)
    if gas.reference_temperature is None:
        return gas.viscosity
    ratio = temperature(state, gas) * (1 / gas.reference_temperature)
    if gas.sutherland_temperature is None:
        return gas.viscosity * ratio**gas.viscosity_exponent
    offset = gas.sutherland_temperature / gas.reference_temperature
    return gas.viscosity * (1 + offset) * ratio * sqrt(ratio) / (ratio + offset)


def conserved(state: State, gas: Gas) -> Conserved:
    momentum = state.rho * state.velocity
    energy, shares = internal_energy(state, gas) + 0.5 * momentum.dot(state.velocity), state.variable_layout.shares
    volumes = (*state.extra_parts[shares : 2 * shares], 1.0) if shares else ()
    carried = (*(state.rho * state.extra_parts[:shares]), *volumes, *(state.rho * state.scalars))
    return Conserved((state.rho, *momentum, *carried, energy), state.variable_layout)


def internal_energy(state: State, gas: Gas) -> Value:
    """Per unit volume."""
    if gas.is_ideal:
        return state.p * (1 / (gas.gamma - 1))
    slope, offset = energy_law(state)
    return slope * state.p + offset


def entropy(state: State, gas: Gas) -> Value:
    """ln(p / rho^gamma): per unit mass, in units of the heat capacity at constant volume."""
    if not gas.is_ideal:
        raise OneGasOnly("an entropy")
    return log(state.p) - gas.gamma * log(state.rho)


def wave_speeds(state: State, gas: Gas) -> Vector:
    """The speed of each wave, in the order of `RoeWaves`."""
    c = sound_speed(state, gas)
    return Vector((state.u - c, *[state.u] * (len(state) - 2), state.u + c))


def body_force(state: State, force: Iterable[Value]) -> Conserved:
    """The rate of change that a force per unit volume makes, with its work."""
    force = Vector(force)
    return flow_only(state.variable_layout, 0, force, force.dot(state.velocity))


def primitive(variables: Conserved, gas: Gas) -> State:
    velocity, shares = variables.momentum / variables.mass, variables.variable_layout.shares
    internal, carried = variables.energy - 0.5 * variables.momentum.dot(velocity), [*variables.extra_parts]
    if carried:
        whole = carried[2 * shares] if shares else 1.0
        volumes = (v if isinstance(whole, float) and whole == 1 else v / whole for v in carried[shares : 2 * shares])
        carried = [*(Vector(carried[:shares]) / variables.mass), *volumes, *(variables.scalars / variables.mass)]
    state = State((variables.mass, *velocity, *carried, internal), variables.variable_layout)
    if gas.is_ideal:
        return state.replace(p=(gas.gamma - 1) * internal)
    slope, offset = energy_law(state)
    return state.replace(p=(internal - offset) / slope)


def pressure_flux(state: State) -> Flux:
    """The part of the Euler flux that is not carried with the flow: p in the normal momentum, and p u."""
    return flow_only(state.variable_layout, 0, (state.p, *[0] * (state.dimensions - 1)), state.p * state.u)


def euler_flux(state: State, gas: Gas) -> Flux:
    return state.u * conserved(state, gas) + pressure_flux(state)


def stress_flux(stress: Iterable[Value], heating: Value) -> Flux:
    """The flux made by a stress on a face and an energy input through it."""
    push = -Vector(stress)
    return flow_only(flow_in(len(push)), 0, push, -heating)


def scales(state: State, gas: Gas) -> State:
    """A natural size for each primitive variable: rho, the speed of sound, 1 for what is carried, and p + p_inf."""
    p = state.p if gas.is_ideal else state.p + stiffened(state, gas)[1]
    return state.like((state.rho, *[sound_speed(state, gas)] * state.dimensions, *[1.0] * len(state.extra_parts), p))


class RoeAverage(NamedTuple):
    rho: Value
    velocity: Vector
    sound_speed: Value

    @property
    def u(self) -> Value:
        return self.velocity[0]


def roe_average(left: State, right: State, gas: Gas) -> RoeAverage:
    """Roe's (1981) mean, with the speed of sound in Einfeldt's (1988) form, which cannot turn negative."""
    rho = sqrt(left.rho * right.rho)
    # Written alike for the two sides, so that a mirror symmetry holds to the last bit.
    scale = 1 / ((left.rho + rho) + (right.rho + rho))
    weight, other, jump = (left.rho + rho) * scale, (right.rho + rho) * scale, right.velocity - left.velocity
    spread = (
        0.5 * (gas.gamma - 1) * (weight * other) * jump.dot(jump)
        if gas.is_ideal
        else 0.5 * (weight * other) * jump[0] ** 2
    )
    squared = weight * _sound_speed_squared(left, gas) + other * _sound_speed_squared(right, gas) + spread
    return RoeAverage(rho, weight * left.velocity + other * right.velocity, sqrt(squared))


def is_physical(state: State) -> Condition:
    """Where density and pressure are positive and nothing is NaN. In a liquid, pressure may fall to -p_inf."""
    speed = sum(state.velocity)
    if not state.variable_layout.fluids:
        return (state.rho > 0) & (state.p > 0) & (speed == speed)
    (slope, offset), speed = energy_law(state), sum(state.extra_parts, speed)
    return (state.rho > 0) & ((slope + 1) * state.p + offset > 0) & (slope > 0) & (speed == speed)


def primitive_names(dimensions: int) -> tuple[str, ...]:
    """Of one gas."""
    return ("rho", *VELOCITIES[:dimensions], "p")
