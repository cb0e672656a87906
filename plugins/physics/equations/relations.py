"""The relations between the variables that any equations have. `gas` is the equations, or a bare `Gas`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from igfw.internals import VELOCITIES, at_cell, for_each_variable, is_allowed, outermost_speeds, refusal
from igfw.plugin import Condition, Conserved, Equations, FaceGradients, Flux, State, Value, Vector, maximum, sqrt

from .navier_stokes import equations_of
from .thermodynamics import is_physical_gas, sound_speed, sound_speed_squared
from .traits import has_gas_waves, is_gas_flow


def conserved(state: State, gas: Any) -> Conserved:
    """Return the conserved variables of a primitive state: in a gas, the mass, momentum and total energy per volume."""
    return for_each_variable(Conserved, equations_of(gas).conserved, state)


def primitive(variables: Conserved, gas: Any) -> State:
    """Return the primitive state that has these conserved variables. It is the inverse of `conserved`."""
    return for_each_variable(State, equations_of(gas).primitive, variables)


def euler_flux(state: State, gas: Any) -> Flux:
    """Return the inviscid flux of a primitive state along the line, which is the direction of `state.u`."""
    return for_each_variable(Flux, equations_of(gas).flux, state)


def diffusive_flux(state: State, gradients: FaceGradients, gas: Any) -> Flux:
    """Return the equations' diffusive flux through a face: in a gas, that of viscous stress and heat conduction.

    `state` and `gradients` are those at the face, as `face_gradients` returns them. Add the result to the inviscid
    flux.
    """
    return for_each_variable(Flux, equations_of(gas).diffusive_flux, state, gradients)


def scales(state: State, gas: Any) -> State:
    """Return a typical size for each primitive variable at `state`, for making thresholds independent of units.

    In a gas the sizes are ρ for the density, the speed of sound c for each velocity, 1 for a fraction, and p for the
    pressure. The last is p + p∞ in a mixture, and ρc² in a real gas.
    """
    return for_each_variable(State, equations_of(gas).scales, state)


def is_physical(state: State) -> Condition:
    """Return a condition that is true where `state` has no NaN and the equations allow it.

    In an ideal gas, the density and the pressure must be positive. A liquid's pressure may fall to −p∞, and a real gas
    needs a positive speed of sound.
    """
    layout = state.variable_layout
    return is_physical_gas(state) if layout.is_gas else is_allowed(layout.law, state)


def outer_speeds(state: State, gas: Any) -> Vector:
    """Return the lowest and the highest signed wave speed along the line. In a gas they are u − c and u + c."""
    return outermost_speeds(equations_of(gas), state)


def fastest_wave(state: State, gas: Any) -> Value:
    """Return the largest magnitude of any wave speed along the line. In a gas it is `|u| + c`."""
    if has_gas_waves(gas):
        return abs(state.u) + sound_speed(state, gas)
    return maximum(*abs(outer_speeds(state, gas)))


def acoustic_speed(state: State, gas: Any) -> Value:
    """The speed of sound by the equations' own `speeds`, even where those are no longer the gas's."""
    if has_gas_waves(gas) or not is_gas_flow(gas):
        return sound_speed(state, gas)
    slowest, fastest = outer_speeds(state, gas)
    return 0.5 * (fastest - slowest)


def wave_speeds(state: State, gas: Any) -> Vector:
    """Return the speed of each wave along the line, in the order of `RoeWaves`: in a gas, u − c, u, ..., u + c.

    For equations that have no method `waves`, it returns `outer_speeds`.
    """
    if has_gas_waves(gas):
        c = sound_speed(state, gas)
        return Vector((state.u - c, *[state.u] * (len(state) - 2), state.u + c))
    if waves := given_waves(state, gas):
        return Vector(speed for speed, *_ in waves)
    return outer_speeds(state, gas)


def given_waves(state: State, equations: Equations) -> Sequence[tuple[Any, Any, Any]] | None:
    """The waves that some equations give, if they give any."""
    if not equations.offers("waves"):
        return None
    waves = at_cell(equations.waves, state)
    count = len(state)
    with suppress(TypeError, ValueError):
        if [(len(left), len(right)) for _, left, right in waves or ()] == [(count, count)] * count:
            return waves
    raise refusal(equations.waves, f"{count} of (speed, left, right), with {count} parts in each eigenvector", waves)


class RoeAverage(NamedTuple):
    rho: Value
    velocity: Vector
    sound_speed: Value

    @property
    def u(self) -> Value:
        return self.velocity[0]


def roe_average(left: State, right: State, gas: Any) -> RoeAverage:
    """Return Roe's (1981) average of two primitive states. It has `rho`, `velocity`, `u` and `sound_speed`.

    The speed of sound is in Einfeldt's (1988) form, whose square cannot turn negative.
    """
    rho = sqrt(left.rho * right.rho)
    # Written alike for the two sides, so that a mirror symmetry holds to the last bit.
    scale = 1 / ((left.rho + rho) + (right.rho + rho))
    weight = (left.rho + rho) * scale
    other = (right.rho + rho) * scale
    jump = right.velocity - left.velocity
    spread = (
        0.5 * (gas.gamma - 1) * (weight * other) * jump.dot(jump)
        if gas.is_ideal
        else 0.5 * (weight * other) * jump[0] ** 2
    )
    squared = weight * sound_speed_squared(left, gas) + other * sound_speed_squared(right, gas) + spread
    return RoeAverage(rho, weight * left.velocity + other * right.velocity, sqrt(squared))


def primitive_names(dimensions: int) -> tuple[str, ...]:
    """Of one gas."""
    return ("rho", *VELOCITIES[:dimensions], "p")
