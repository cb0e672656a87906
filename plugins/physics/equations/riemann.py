"""The exact solution of the Riemann problem, vacuum included.

After Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics (2009), chapter 4. A stiffened gas is an ideal
one in p + p_inf, which is what the private functions take for the pressure.
"""

from __future__ import annotations

from typing import Any

from igfw.internals import Unsuited, at_cell, expect
from igfw.plugin import State, Value, iterate, maximum, minimum, rarely, sqrt, where
from igfw_plugins.support.execution.precision import by_precision

from .isentrope import acoustic_riemann, behind_sound
from .thermodynamics import sound_speed, stiffened
from .traits import has_gas_waves, is_real_gas

_TINY = 1e-150, 1e-15  # as a share of the lower pressure: as good as vacuum, and safe to square


def exact_riemann(left: State, right: State, gas: Any, speed: Value = 0.0) -> State:
    """Solve the Riemann problem between two primitive states, and return the state at x/t = `speed`.

    The default, 0, gives the state at the face. In a vacuum, the density and the pressure are 0. For a real gas the
    problem is linearised about the two states, which is exact only for weak waves. Other equations need a method
    `riemann`.
    """
    if not has_gas_waves(gas):
        if not gas.offers("riemann"):
            raise Unsuited(f"needs an exact Riemann solution, so it cannot serve the equations {gas}")
        return expect(at_cell(gas.riemann, left, right, speed), left, gas.riemann)
    if is_real_gas(gas):
        return acoustic_riemann(left, right, gas, speed)
    p, left_u, right_u = star_state(left, right, gas)
    from_left = speed <= 0.5 * (left_u + right_u)
    side = where(from_left, left, right.mirrored())
    state = _sample(side, p, where(from_left, left_u, -right_u), where(from_left, speed, -speed), gas)
    return where(from_left, state, state.mirrored())


def behind_wave(state: State, p: Value, gas: Any) -> State:
    """Return the state at x = 0 after one shock or rarefaction has run rightwards from there into `state`.

    `p` is the pressure behind the wave. This is the right half of `exact_riemann`, as a boundary that sets a pressure
    needs.
    """
    if is_real_gas(gas):
        return behind_sound(state, p, gas)
    gamma, p_inf = stiffened(state, gas)
    ahead = state.mirrored()
    return _sample(ahead, p, ahead.u - _wave_curve(_raised(ahead, p_inf), p + p_inf, gamma)[0], 0.0, gas).mirrored()


def star_state(left: State, right: State, gas: Any) -> tuple[Value, Value, Value]:
    """The pressure between the waves and the velocity behind each; the two differ only across a vacuum."""
    if not gas.is_ideal:
        return _star_of_mixtures(left, right, gas)
    gamma = gas.gamma
    z = (gas.gamma - 1) / (2 * gas.gamma)
    left_c = sound_speed(left, gas)
    right_c = sound_speed(right, gas)
    parting = right.u - left.u
    lowest = minimum(left.p, right.p)
    # This is the answer when both waves are rarefactions, that is, when it lies below both pressures.
    room = maximum(left_c + right_c - 0.5 * (gamma - 1) * parting, 0.0)
    # The sides are taken in the order of their pressures, so that mirrored states give the same bits.
    low_c, high_c = where(left.p <= right.p, (left_c, right_c), (right_c, left_c))
    rarefied = lowest * (room / (low_c + high_c * (lowest / maximum(left.p, right.p)) ** z)) ** (1 / z)

    def newton(p: Value) -> tuple[Value, Value]:
        left_drop, left_slope = _wave_curve(left, p, gamma)
        right_drop, right_slope = _wave_curve(right, p, gamma)
        # The curve is concave, so from below the root Newton's method rises to it without overshoot.
        step = -(left_drop + right_drop + parting) / (left_slope + right_slope)
        return p + step, abs(step) <= by_precision(1e-9, 1e-4) * p

    p = rarely(rarefied > lowest, iterate(newton, lowest, limit=100), rarefied)
    floor = maximum(p, by_precision(*_TINY) * lowest)
    return p, left.u - _wave_curve(left, floor, gamma)[0], right.u + _wave_curve(right, floor, gamma)[0]


def _star_of_mixtures(left: State, right: State, gas: Any) -> tuple[Value, Value, Value]:
    """The unknown is the height of the pressure above the least that both sides can bear."""
    laws = [stiffened(side, gas) for side in (left, right)]
    softest = minimum(laws[0][1], laws[1][1])

    def curves(height: Value) -> list[tuple[Value, Value]]:
        pairs = zip((left, right), laws, strict=True)
        return [_wave_curve(_raised(side, p_inf), height + (p_inf - softest), gamma) for side, (gamma, p_inf) in pairs]

    def newton(height: Value) -> tuple[Value, Value]:
        (left_drop, left_slope), (right_drop, right_slope) = curves(height)
        step = -(left_drop + right_drop + (right.u - left.u)) / (left_slope + right_slope)
        return maximum(height + step, 0.1 * height), abs(step) <= by_precision(1e-9, 1e-4) * height

    height = iterate(newton, maximum(left.p, right.p) + softest, limit=100)
    (left_drop, _), (right_drop, _) = curves(height)
    return height - softest, left.u - left_drop, right.u + right_drop


def _raised(state: State, p_inf: Value) -> State:
    return state if isinstance(p_inf, float) and not p_inf else state.replace(p=state.p + p_inf)


def _wave_curve(state: State, p: Value, gamma: Value) -> tuple[Value, Value]:
    """The change of velocity across the wave that takes `state` to pressure `p`, and its slope."""
    c = sqrt(gamma * state.p / state.rho)
    offset = p + (gamma - 1) / (gamma + 1) * state.p
    inverse_flow = sqrt(2 / (gamma + 1) / (state.rho * offset))
    shock = (p - state.p) * inverse_flow, inverse_flow * (1 - 0.5 * (p - state.p) / offset)
    cooling = (p / state.p) ** ((gamma - 1) / (2 * gamma))
    fan = 2 / (gamma - 1) * c * (cooling - 1), c * cooling / (gamma * p)
    curve: tuple[Value, Value] = rarely(p < state.p, fan, shock)
    return curve


def _sample(state: State, p: Value, u: Value, speed: Value, gas: Any) -> State:
    gamma, p_inf = stiffened(state, gas)
    raised = _sample_left(_raised(state, p_inf), p if gas.is_ideal else p + p_inf, u, speed, gamma)
    return _raised(raised, -p_inf)


def _sample_left(state: State, p: Value, u: Value, speed: Value, gamma: Value) -> State:
    c = sqrt(gamma * state.p / state.rho)
    ratio = p / state.p
    g = (gamma - 1) / (gamma + 1)
    shocked = state.replace(rho=state.rho * (ratio + g) / (g * ratio + 1), u=u, p=p)
    head = state.u - c * sqrt(maximum((gamma + 1) / (2 * gamma) * ratio + (gamma - 1) / (2 * gamma), 1.0))

    # Through a fan the speed of sound falls linearly with x/t, down to its value at the tail.
    tail = ratio ** ((gamma - 1) / (2 * gamma))
    cooling = maximum(minimum(1 - g + g * (state.u - speed) / c, 1.0), tail)
    thinning = cooling ** (2 / (gamma - 1))
    fan = state.replace(
        rho=state.rho * thinning, u=state.u + 2 / (gamma - 1) * c * (1 - cooling), p=state.p * thinning * cooling**2
    )
    sampled: State = where(speed < head, state, rarely(ratio < 1, fan, shocked))
    return sampled
