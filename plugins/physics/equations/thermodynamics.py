"""The properties of an ideal gas, a real gas or a mixture at a state. Other equations are refused."""

from __future__ import annotations

from typing import Any

from igfw.plugin import Condition, State, Value, exp, iterate, log, maximum, minimum, shift, sqrt
from igfw_plugins.support.execution.precision import by_precision

from .fluids import Mixture, energy_law
from .gas import not_ideal
from .traits import fluid_of, is_real_gas

NUDGE = 1e-5, 5e-3  # by precision, the share of a variable at which a central difference's two errors are alike


def sound_speed(state: State, gas: Any) -> Value:
    """Return the speed of sound at a primitive state, in an ideal gas, a real gas or a mixture."""
    return gas.eos.sound_speed(state.rho, state.p) if is_real_gas(gas) else sqrt(sound_speed_squared(state, gas))


def sound_speed_squared(state: State, gas: Any) -> Value:
    if gas.is_ideal:
        return gas.gamma * state.p / state.rho
    if is_real_gas(gas):
        return sound_speed(state, gas) ** 2
    slope, offset = _mixture_law(state, gas, "a speed of sound")
    return ((slope + 1) * state.p + offset) / (slope * state.rho)


def _mixture_law(state: State, gas: Any, needed: str) -> tuple[Value, Value]:
    if not isinstance(fluid_of(gas), Mixture):
        raise not_ideal(needed, gas)
    return energy_law(state)


def stiffened(state: State, gas: Any) -> tuple[Value, Value]:
    """Return γ and p∞ of the single stiffened gas that behaves as the mixture in `state` does.

    For an ideal gas they are `gas.gamma` and 0. A real gas is refused.
    """
    if gas.is_ideal:
        return gas.gamma, 0.0
    slope, offset = _mixture_law(state, gas, "a constant gamma")
    return 1 + 1 / slope, offset / (slope + 1)


def temperature(state: State, gas: Any) -> Value:
    """Return the temperature at a primitive state. A mixture has none, and is refused: see `has_temperature`."""
    if is_real_gas(gas):
        return gas.eos.temperature(state.rho, state.p)
    if not gas.is_ideal:
        raise not_ideal("a temperature", gas)
    return state.p / (gas.gas_constant * state.rho)


def at_temperature(state: State, warmth: Value, gas: Any) -> State:
    """Return `state` with its density changed so that its temperature is `warmth`. The pressure stays the same."""
    if not is_real_gas(gas):
        return state.replace(rho=state.p / (gas.gas_constant * warmth))

    nudge = by_precision(*NUDGE)

    def newton(rho: Value) -> tuple[Value, Condition]:
        # In the logarithms, in which an ideal gas needs one step. A step is kept short, to stay within the gas's range.
        here, denser = (log(gas.eos.temperature(density, state.p) / warmth) for density in (rho, rho * (1 + nudge)))
        # Between vapour and liquid, denser gas is warmer. The search passes through that range, where none is stable.
        step = minimum(maximum(here * nudge / maximum(here - denser, 1e-3 * nudge), -0.5), 0.1)
        return rho * exp(step), abs(step) < by_precision(1e-12, 1e-6)

    return state.replace(rho=iterate(newton, state.rho, limit=300))


def heat_capacities(state: State, gas: Any) -> tuple[Value, Value]:
    """Return the specific heats c_p and c_v at a primitive state.

    For a real gas they come from finite differences of its equation of state. A mixture is refused.
    """
    if not is_real_gas(gas):
        return gas.heat_capacity, gas.heat_capacity / gas.gamma

    def slope(above: State, below: State, work: bool) -> Value:
        heats = [(internal_energy(nudged, gas) + nudged.p * work) / nudged.rho for nudged in (above, below)]
        return (heats[0] - heats[1]) / (temperature(above, gas) - temperature(below, gas))

    rho, p = by_precision(*NUDGE) * state.rho, by_precision(*NUDGE) * pressure_scale(state, gas)
    return (
        slope(state.replace(rho=state.rho + rho), state.replace(rho=state.rho - rho), True),
        slope(state.replace(p=state.p + p), state.replace(p=state.p - p), False),
    )


def viscosity(state: State, gas: Any) -> Value:
    """Return the dynamic viscosity at a primitive state, by the gas's viscosity law.

    In a mixture it is the mean of the fluids' viscosities, weighted by volume.
    """
    if isinstance(fluid_of(gas), Mixture):
        *others, last = gas.viscosities
        return sum((a * (mu - last) for a, mu in zip(state.volume_fractions, others, strict=False) if mu != last), last)
    if gas.reference_temperature is None:
        return gas.viscosity
    ratio = temperature(state, gas) * (1 / gas.reference_temperature)
    if gas.sutherland_temperature is None:
        return gas.viscosity * ratio**gas.viscosity_exponent
    offset = gas.sutherland_temperature / gas.reference_temperature
    return gas.viscosity * (1 + offset) * ratio * sqrt(ratio) / (ratio + offset)


def internal_energy(state: State, gas: Any) -> Value:
    """Return the internal energy per unit volume, ρe, at a primitive state."""
    if gas.is_ideal:
        return state.p * (1 / (gas.gamma - 1))
    if is_real_gas(gas):
        return state.rho * gas.eos.energy(state.rho, state.p)
    slope, offset = _mixture_law(state, gas, "an internal energy")
    return slope * state.p + offset


def entropy(state: State, gas: Any) -> Value:
    """Return ln(p / ρ^γ), the entropy per unit mass in units of c_v. It is only for an ideal gas."""
    if not gas.is_ideal:
        raise not_ideal("an entropy", gas)
    return log(state.p) - gas.gamma * log(state.rho)


def fastest_diffusion(state: State, gas: Any, prandtl: float) -> Value:
    """Return the larger diffusivity, of momentum or of heat, divided by the kinematic viscosity.

    It is `max(4/3, c_p / (c_v * prandtl))`, or 4/3 in a mixture, which conducts no heat. Use it to limit the time step.
    """
    if is_real_gas(gas):
        at_pressure, at_volume = heat_capacities(state, gas)
        return maximum(4 / 3, at_pressure / (prandtl * at_volume))
    return max(4 / 3, gas.gamma / prandtl) if gas.is_ideal else 4 / 3


def face_heat_capacity(cells: State, gas: Any) -> Value:
    """Return c_p at the face after each cell, as the mean of the two cells. For an ideal gas it is a constant."""
    at_cell = heat_capacities(cells, gas)[0]
    return at_cell if gas.is_ideal else 0.5 * (at_cell + shift(at_cell, 1))


def pressure_scale(state: State, gas: Any) -> Value:
    """A natural size for the pressure: p + p_inf, or in a real gas ρ c²."""
    if is_real_gas(gas):
        return state.rho * sound_speed_squared(state, gas)
    return state.p if gas.is_ideal else state.p + stiffened(state, gas)[1]


def pressure(state: State, internal: Value, gas: Any) -> Value:
    """The pressure at a state's density and fractions, and at an internal energy per unit volume."""
    if gas.is_ideal:
        return (gas.gamma - 1) * internal
    if is_real_gas(gas):
        return gas.eos.pressure(state.rho, internal / state.rho)
    slope, offset = energy_law(state)
    return (internal - offset) / slope


def is_physical_gas(state: State) -> Condition:
    """Where density and pressure are positive and nothing is NaN. In a liquid, pressure may fall to -p_inf.

    A real gas needs a speed of sound in place of the pressure.
    """
    real_gas = state.variable_layout.law
    speed = sum(state.velocity)
    if real_gas is not None:
        return (state.rho > 0) & (sound_speed(state, real_gas) > 0) & (speed == speed)
    if not state.variable_layout.fluids:
        return (state.rho > 0) & (state.p > 0) & (speed == speed)
    slope, offset = energy_law(state)
    everything = sum(state.extra_parts, speed)
    return (state.rho > 0) & ((slope + 1) * state.p + offset > 0) & (slope > 0) & (everything == everything)
