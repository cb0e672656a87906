"""Waves and steady flow in a real gas, for its open boundaries. They need nothing but its equation of state."""

from __future__ import annotations

from typing import Any

from igfw.plugin import Condition, State, Value, exp, iterate, maximum, minimum, sqrt, where
from igfw_plugins.support.execution.precision import by_precision

from .thermodynamics import internal_energy, sound_speed

STEPS = 4
LONGEST_FALL = 0.05  # of rho c², in one step of a search along an isentrope. A dense gas soon leaves its range


def on_isentrope(state: State, p: Value, gas: Any) -> State:
    """The state at another pressure and the same entropy, by Runge-Kutta steps along d(ln rho) = dp / (rho c²)."""
    rho = state.rho
    step = (p - state.p) * (1 / STEPS)

    def slope(density: Value, share: float) -> Value:
        return step / (density * gas.eos.sound_speed(density, state.p + share * step) ** 2)

    for k in range(STEPS):
        first = slope(rho, k)
        second = slope(rho * exp(0.5 * first), k + 0.5)
        third = slope(rho * exp(0.5 * second), k + 0.5)
        rho = rho * exp((1 / 6) * (first + 2 * (second + third) + slope(rho * exp(third), k + 1)))
    return state.replace(rho=rho, p=p)


def behind_sound(state: State, p: Value, gas: Any) -> State:
    """What is at x = 0 when a wave runs rightwards into `state`, and leaves the pressure `p` behind it."""
    c = sound_speed(state, gas)
    behind = _across(state, p, c).replace(u=state.u + (p - state.p) / (state.rho * c))
    result: State = where(state.u + c > 0, behind, state)
    return result


def acoustic_riemann(left: State, right: State, gas: Any, speed: Value) -> State:
    left_c = sound_speed(left, gas)
    right_c = sound_speed(right, gas)
    left_z = left.rho * left_c
    right_z = right.rho * right_c
    p = (right_z * left.p + left_z * right.p + left_z * right_z * (left.u - right.u)) / (left_z + right_z)
    u = (left_z * left.u + right_z * right.u + left.p - right.p) / (left_z + right_z)
    inner = where(speed <= u, _across(left, p, left_c), _across(right, p, right_c)).replace(u=u)
    result: State = where(speed <= left.u - left_c, left, where(speed >= right.u + right_c, right, inner))
    return result


def _across(state: State, p: Value, c: Value) -> State:
    return state.replace(rho=state.rho * exp((p - state.p) / (state.rho * c**2)), p=p)


def enthalpy(state: State, gas: Any) -> Value:
    return (internal_energy(state, gas) + state.p) / state.rho


def expanded(still: State, p: Value, gas: Any) -> State:
    """Gas from rest, after a steady fall to a pressure."""
    state = on_isentrope(still, p, gas)
    return state.replace(velocity=(sqrt(2 * maximum(enthalpy(still, gas) - enthalpy(state, gas), 0.0)), 0.0, 0.0))


def from_reservoir(still: State, edge: State, gas: Any) -> State:
    """Gas comes in from rest, at the speed of sound at most; or it leaves against the reservoir's pressure."""
    impedance = edge.rho * sound_speed(edge, gas)
    at_rest = edge.p - impedance * edge.u  # the pressure that the wave into the edge would leave in still gas

    stiffness = still.rho * sound_speed(still, gas) ** 2

    def lowered(p: Value) -> tuple[Value, Condition]:
        """The pressure falls until it meets the wave into the edge, or the gas is as fast as sound.

        Both steps fall short of their roots, so no pressure is tried that the gas does not reach.
        """
        state = on_isentrope(still, p, gas)
        u = (p - at_rest) / impedance
        fall = enthalpy(still, gas) - enthalpy(state, gas)
        to_wave = impedance * (0.5 * u**2 - fall) / (u + impedance / state.rho)
        # Along an isentrope d(u²) = -2 dp / rho. The factor allows for the speed of sound's falling too.
        to_throat = 0.35 * state.rho * (sound_speed(state, gas) ** 2 - 2 * fall)
        step = minimum(to_wave, to_throat, LONGEST_FALL * state.rho * sound_speed(state, gas) ** 2)
        return p - step, abs(step) <= by_precision(1e-10, 1e-5) * stiffness

    entering = expanded(still, minimum(iterate(lowered, still.p, limit=100), still.p), gas)
    # The margin is for round-off in the pressure law, or gas that slides past at that very pressure would be stopped.
    result: State = where(
        at_rest < still.p - by_precision(1e-13, 1e-6) * stiffness, entering, behind_sound(edge, still.p, gas)
    )
    return result
