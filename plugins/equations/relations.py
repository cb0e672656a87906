"""The relations between the variables. `gas` is an ideal gas, a real one, a mixture, or other `Equations`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from igfw.plugin import (
    Condition,
    Conserved,
    Flux,
    State,
    Value,
    Vector,
    exp,
    iterate,
    log,
    maximum,
    minimum,
    shift,
    sqrt,
)
from igfw.provisional import VELOCITIES, VariableLayout, at_cell, expect, flow_in, refusal
from igfw_plugins.precision import by_precision

from .fluids import Mixture, energy_law
from .gas import RealGas, not_ideal
from .interface import Equations

V = TypeVar("V", State, Conserved)
NUDGE = 1e-5, 5e-3  # by precision, the share of a variable at which a central difference's two errors are alike


def sound_speed(state: State, gas: Any) -> Value:
    return (
        gas.eos.sound_speed(state.rho, state.p) if isinstance(gas, RealGas) else sqrt(_sound_speed_squared(state, gas))
    )


def _sound_speed_squared(state: State, gas: Any) -> Value:
    if gas.is_ideal:
        return gas.gamma * state.p / state.rho
    if isinstance(gas, RealGas):
        return sound_speed(state, gas) ** 2
    slope, offset = _mixture_law(state, gas, "a speed of sound")
    return ((slope + 1) * state.p + offset) / (slope * state.rho)


def _mixture_law(state: State, gas: Any, needed: str) -> tuple[Value, Value]:
    if not isinstance(gas, Mixture):
        raise not_ideal(needed, gas)
    return energy_law(state)


def stiffened(state: State, gas: Any) -> tuple[Value, Value]:
    """The gamma and the p_inf of the one stiffened gas that behaves as this state's mixture does."""
    if gas.is_ideal:
        return gas.gamma, 0.0
    slope, offset = _mixture_law(state, gas, "a constant gamma")
    return 1 + 1 / slope, offset / (slope + 1)


def has_temperature(gas: Any) -> bool:
    """A mixture has none, and so conducts no heat."""
    return gas.is_ideal or isinstance(gas, RealGas)


def temperature(state: State, gas: Any) -> Value:
    if isinstance(gas, RealGas):
        return gas.eos.temperature(state.rho, state.p)
    if not gas.is_ideal:
        raise not_ideal("a temperature", gas)
    return state.p / (gas.gas_constant * state.rho)


def at_temperature(state: State, warmth: Value, gas: Any) -> State:
    """The state at its own pressure, with the density that gives it this temperature."""
    if not isinstance(gas, RealGas):
        return state.replace(rho=state.p / (gas.gas_constant * warmth))

    nudge = by_precision(*NUDGE)

    def newton(rho: Value) -> tuple[Value, Condition]:
        # In the logarithms, in which an ideal gas needs one step. A step is kept short, to stay within the gas's range.
        here, denser = (log(gas.eos.temperature(own, state.p) / warmth) for own in (rho, rho * (1 + nudge)))
        # Between vapour and liquid, denser gas is warmer. The search passes through that range, where none is stable.
        step = minimum(maximum(here * nudge / maximum(here - denser, 1e-3 * nudge), -0.5), 0.1)
        return rho * exp(step), abs(step) < by_precision(1e-12, 1e-6)

    return state.replace(rho=iterate(newton, state.rho, limit=300))


def heat_capacities(state: State, gas: Any) -> tuple[Value, Value]:
    """Per unit mass, at constant pressure and at constant volume. A real gas's come from differences of its law."""
    if not isinstance(gas, RealGas):
        return gas.heat_capacity, gas.heat_capacity / gas.gamma

    def slope(above: State, below: State, work: bool) -> Value:
        heats = [(internal_energy(own, gas) + own.p * work) / own.rho for own in (above, below)]
        return (heats[0] - heats[1]) / (temperature(above, gas) - temperature(below, gas))

    rho, p = by_precision(*NUDGE) * state.rho, by_precision(*NUDGE) * scales(state, gas).p
    return (
        slope(state.replace(rho=state.rho + rho), state.replace(rho=state.rho - rho), True),
        slope(state.replace(p=state.p + p), state.replace(p=state.p - p), False),
    )


def viscosity(state: State, gas: Any) -> Value:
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


def conserved(state: State, gas: Any) -> Conserved:
    if isinstance(gas, Equations):
        return _own(gas.conserved, state, Conserved)
    momentum = state.rho * state.velocity
    energy, shares = internal_energy(state, gas) + 0.5 * momentum.dot(state.velocity), state.variable_layout.shares
    volumes = (*state.extra_parts[shares : 2 * shares], 1.0) if shares else ()
    carried = (*(state.rho * state.extra_parts[:shares]), *volumes, *(state.rho * state.scalars))
    return Conserved((state.rho, *momentum, *carried, energy), state.variable_layout)


def internal_energy(state: State, gas: Any) -> Value:
    """Per unit volume."""
    if gas.is_ideal:
        return state.p * (1 / (gas.gamma - 1))
    if isinstance(gas, RealGas):
        return state.rho * gas.eos.energy(state.rho, state.p)
    slope, offset = _mixture_law(state, gas, "an internal energy")
    return slope * state.p + offset


def entropy(state: State, gas: Any) -> Value:
    """ln(p / rho^gamma): per unit mass, in units of the heat capacity at constant volume."""
    if not gas.is_ideal:
        raise not_ideal("an entropy", gas)
    return log(state.p) - gas.gamma * log(state.rho)


def wave_speeds(state: State, gas: Any) -> Vector:
    """The speed of each wave, in the order of `RoeWaves`; of equations that give no waves, the slowest and fastest."""
    if isinstance(gas, Equations):
        return (
            Vector(speed for speed, *_ in own_waves(state, gas) or ())
            if gas.offers("waves")
            else outer_speeds(state, gas)
        )
    c = sound_speed(state, gas)
    return Vector((state.u - c, *[state.u] * (len(state) - 2), state.u + c))


def outer_speeds(state: State, gas: Any) -> Vector:
    """The speeds of the slowest and the fastest wave."""
    if not isinstance(gas, Equations):
        return Vector((state.u - sound_speed(state, gas), state.u + sound_speed(state, gas)))
    speeds: Any = at_cell(gas.speeds, state)
    if not isinstance(speeds, Vector | tuple | list) or len(speeds) < 2:
        raise refusal(gas.speeds, "the slowest and the fastest speed, even if they are the same", speeds)
    return Vector((speeds[0], speeds[-1]))


def fastest_wave(state: State, gas: Any) -> Value:
    """The greatest speed of any wave, in either direction. In a gas it is |u| + c."""
    if isinstance(gas, Equations):
        return maximum(*abs(outer_speeds(state, gas)))
    return abs(state.u) + sound_speed(state, gas)


def own_waves(state: State, equations: Equations) -> Sequence[tuple[Any, Any, Any]] | None:
    waves, count = at_cell(equations.waves, state), len(state)
    with suppress(TypeError, ValueError):
        if (
            not equations.offers("waves")
            or [(len(left), len(right)) for _, left, right in waves or ()] == [(count,) * 2] * count
        ):
            return waves
    raise refusal(equations.waves, f"{count} of (speed, left, right), with {count} parts in each eigenvector", waves)


def _own(method: Callable[[Any], Any], given: Any, kind: type[V]) -> V:
    """Call a method of the equations that gives a value for each variable."""
    return expect(at_cell(method, given), kind(given, given.variable_layout), method)


def body_force(state: State, force: Iterable[Value]) -> Conserved:
    """The rate of change that a force per unit volume makes, with its work."""
    _require_gas(state, "momentum and energy")
    force = Vector(force)
    return flow_only(state.variable_layout, 0, force, force.dot(state.velocity))


def primitive(variables: Conserved, gas: Any) -> State:
    if isinstance(gas, Equations):
        return _own(gas.primitive, variables, State)
    velocity, shares = variables.momentum / variables.mass, variables.variable_layout.shares
    internal, carried = variables.energy - 0.5 * variables.momentum.dot(velocity), [*variables.extra_parts]
    if carried:
        whole = carried[2 * shares] if shares else 1.0
        volumes = (v if isinstance(whole, float) and whole == 1 else v / whole for v in carried[shares : 2 * shares])
        carried = [*(Vector(carried[:shares]) / variables.mass), *volumes, *(variables.scalars / variables.mass)]
    state = State((variables.mass, *velocity, *carried, internal), variables.variable_layout)
    if gas.is_ideal:
        return state.replace(p=(gas.gamma - 1) * internal)
    if isinstance(gas, RealGas):
        return state.replace(p=gas.eos.pressure(variables.mass, internal / variables.mass))
    slope, offset = energy_law(state)
    return state.replace(p=(internal - offset) / slope)


def _require_gas(state: State, needed: str) -> None:
    if state.variable_layout.names:
        raise not_ideal(needed, state.variable_layout.law)


def pressure_flux(state: State) -> Flux:
    """The part of the Euler flux that is not carried with the flow: p in the normal momentum, and p u."""
    _require_gas(state, "a flux of pressure")
    return flow_only(state.variable_layout, 0, (state.p, *[0] * (state.dimensions - 1)), state.p * state.u)


def euler_flux(state: State, gas: Any) -> Flux:
    if isinstance(gas, Equations):
        return _own(gas.flux, state, Flux)
    return state.u * conserved(state, gas) + pressure_flux(state)


def stress_flux(stress: Iterable[Value], heating: Value) -> Flux:
    """The flux made by a stress on a face and an energy input through it."""
    push = -Vector(stress)
    return flow_only(flow_in(len(push)), 0, push, -heating)


def scales(state: State, gas: Any) -> State:
    """A natural size for each primitive variable: rho, the speed of sound, 1 for what is carried, and p + p_inf."""
    if isinstance(gas, Equations):
        return _own(gas.scales, state, State)
    if isinstance(gas, RealGas):
        p = state.rho * _sound_speed_squared(state, gas)
    else:
        p = state.p if gas.is_ideal else state.p + stiffened(state, gas)[1]
    return state.like((state.rho, *[sound_speed(state, gas)] * state.dimensions, *[1.0] * len(state.extra_parts), p))


class RoeAverage(NamedTuple):
    rho: Value
    velocity: Vector
    sound_speed: Value

    @property
    def u(self) -> Value:
        return self.velocity[0]


def roe_average(left: State, right: State, gas: Any) -> RoeAverage:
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
    """Where density and pressure are positive and nothing is NaN. In a liquid, pressure may fall to -p_inf.

    A real gas needs a speed of sound in place of the pressure, and other equations say for themselves.
    """
    law = state.variable_layout.law
    if isinstance(law, Equations):
        return (sum(abs(state)) < math.inf) & at_cell(law.is_physical, state)
    speed = sum(state.velocity)
    if law is not None:
        return (state.rho > 0) & (sound_speed(state, law) > 0) & (speed == speed)
    if not state.variable_layout.fluids:
        return (state.rho > 0) & (state.p > 0) & (speed == speed)
    (slope, offset), speed = energy_law(state), sum(state.extra_parts, speed)
    return (state.rho > 0) & ((slope + 1) * state.p + offset > 0) & (slope > 0) & (speed == speed)


def primitive_names(dimensions: int) -> tuple[str, ...]:
    """Of one gas."""
    return ("rho", *VELOCITIES[:dimensions], "p")


def fastest_diffusion(state: State, gas: Any, prandtl: float) -> Value:
    """How many times faster than the kinematic viscosity momentum or heat diffuses."""
    if isinstance(gas, RealGas):
        at_pressure, at_volume = heat_capacities(state, gas)
        return maximum(4 / 3, at_pressure / (prandtl * at_volume))
    return max(4 / 3, gas.gamma / prandtl) if gas.is_ideal else 4 / 3


def face_heat_capacity(cells: State, gas: Any) -> Value:
    """At constant pressure, at the face after each cell. For an ideal gas it is a constant."""
    own = heat_capacities(cells, gas)[0]
    return own if gas.is_ideal else 0.5 * (own + shift(own, 1))


def flow_only(variable_layout: VariableLayout, mass: Value, momentum: Iterable[Value], energy: Value) -> Conserved:
    """With nothing in the parts for fluids and scalars."""
    return Conserved(
        (mass, *momentum, *[0] * (variable_layout.length(True) - variable_layout.dimensions - 2), energy),
        variable_layout,
    )
