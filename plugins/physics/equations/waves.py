"""Characteristic variables, frozen at the face between two states.

The waves are, in order: the sound wave at u - c, entropy, the shear waves, whatever else is carried, and the
sound wave at u + c.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from igfw.plugin import Conserved, State, Value, Vector, sqrt

from .fluids import energy_law
from .gas import not_ideal
from .relations import conserved, given_waves, roe_average, wave_speeds
from .tangents import change_along
from .thermodynamics import sound_speed
from .traits import has_gas_waves, is_real_gas


class PrimitiveWaves:
    """Converts primitive variables to and from characteristic ones, at the face between the states `left` and `right`.

    The waves are, in order: sound at u − c, entropy, shear, anything else that the flow carries, and sound at u + c.
    For an ideal gas the eigenvectors are taken at the geometric mean density and the Roe-weighted pressure, and
    otherwise at the arithmetic mean. Other equations supply their own, through `Equations.waves`.
    """

    def __new__(cls, left: State, right: State, gas: Any) -> Any:
        return SystemWaves(left, right, gas) if not has_gas_waves(gas) else super().__new__(cls)

    def __init__(self, left: State, right: State, gas: Any) -> None:
        self._like = left.like
        if gas.is_ideal:
            rho = sqrt(left.rho * right.rho)
            weights = left.rho + rho, right.rho + rho
            above, below = gas.gamma * (weights[0] * left.p + weights[1] * right.p), weights[0] + weights[1]
        elif is_real_gas(gas):  # the mean of two states may lie outside the gas's range
            rho = 0.5 * (left.rho + right.rho)
            above, below = sum(side.rho * sound_speed(side, gas) ** 2 for side in (left, right)), 2.0
        else:
            mean = 0.5 * (left + right)
            rho = mean.rho
            slope, offset = energy_law(mean)
            above, below = (slope + 1) * mean.p + offset, slope
        # The stiffness ρc² is above / below. One root and one division give both ρc and its inverse.
        scale = 1 / sqrt(rho * above * below)
        self._impedance = rho * above * scale
        self._admittance = below * scale
        self._compliance = (rho * self._admittance) ** 2

    def split(self, state: State) -> Vector:
        """Return the characteristic variables of a primitive state, or of a difference of states."""
        push = self._impedance * state.u
        return Vector((state.p - push, state.rho - self._compliance * state.p, *state[2:-1], state.p + push))

    def join(self, waves: Vector) -> State:
        """Return the primitive state that has these characteristic variables. It is the inverse of `split`."""
        backward, entropy, *shear, forward = waves
        p = 0.5 * (backward + forward)
        return self._like((entropy + self._compliance * p, (forward - backward) * (0.5 * self._admittance), *shear, p))


class RoeWaves:
    """Converts conserved variables to and from characteristic ones, at the Roe average of `left` and `right`.

    The waves are, in order: sound at u − c, entropy, shear, anything else that the flow carries, and sound at u + c.
    The attribute `speeds` holds their speeds. A real gas and a mixture are refused. Other equations supply their own
    waves, through `Equations.waves`.
    """

    def __new__(cls, left: State, right: State, gas: Any) -> Any:
        return ConservedSystemWaves(left, right, gas) if not has_gas_waves(gas) else super().__new__(cls)

    def __init__(self, left: State, right: State, gas: Any) -> None:
        if not gas.is_ideal:
            raise not_ideal("Roe's waves", gas)
        self._layout = left.variable_layout
        self._mean = mean = roe_average(left, right, gas)
        self._gamma = gas.gamma
        self._slowness = 1 / mean.sound_speed
        self._kinetic = 0.5 * mean.velocity.dot(mean.velocity)
        self._scalars = right.scalars + left.rho / (left.rho + mean.rho) * (left.scalars - right.scalars)
        self.speeds = Vector((mean.u - mean.sound_speed, *[mean.u] * (len(left) - 2), mean.u + mean.sound_speed))

    def split(self, variables: Conserved) -> Vector:
        """Return the characteristic variables of a conserved state, a flux, or a difference of either."""
        velocity = self._mean.velocity
        heat = variables.energy - variables.momentum.dot(velocity) + self._kinetic * variables.mass
        compression = heat * ((self._gamma - 1) * self._slowness**2)
        normal, *shear = variables.momentum - variables.mass * velocity
        shear.extend(variables.scalars - variables.mass * self._scalars)
        push = normal * self._slowness
        return Vector((0.5 * (compression - push), variables.mass - compression, *shear, 0.5 * (compression + push)))

    def join(self, waves: Vector) -> Conserved:
        """Return the conserved variables that have these characteristic variables. It is the inverse of `split`."""
        backward, entropy, *carried, forward = waves
        shear = carried[: self._layout.dimensions - 1]
        scalars = Vector(carried[self._layout.dimensions - 1 :])
        mean = self._mean
        compression = backward + forward
        mass = entropy + compression
        relative = Vector((mean.sound_speed * (forward - backward), *shear))
        internal = compression * mean.sound_speed**2 * (1 / (self._gamma - 1))
        energy = mass * self._kinetic + relative.dot(mean.velocity) + internal
        return Conserved(
            (mass, *(mass * mean.velocity + relative), *(scalars + mass * self._scalars), energy), self._layout
        )


class SystemWaves:
    """Those that an `Equations` plugin gives, at the mean of two states. If it gives none, each variable is one."""

    def __init__(self, left: State, right: State, equations: Any) -> None:
        self._mean = 0.5 * (left + right)
        self._equations = equations
        self._waves = given_waves(self._mean, equations)

    @property
    def speeds(self) -> Vector:
        return wave_speeds(self._mean, self._equations)

    def split(self, state: Vector) -> Vector:
        return Vector(_dot(left, state) for _, left, _ in self._waves) if self._waves else Vector(state)

    def join(self, waves: Vector) -> Any:
        columns = zip(*(right for *_, right in self._waves or ()), strict=True)
        return self._mean.like((_dot(column, waves) for column in columns) if self._waves else waves)


class ConservedSystemWaves(SystemWaves):
    """The same waves in the conserved variables, through the derivatives of the conversions."""

    def split(self, state: Vector) -> Vector:
        if not self._waves:
            return Vector(state)
        return super().split(
            Vector(change_along(self._equations.primitive, conserved(self._mean, self._equations), state))
        )

    def join(self, waves: Vector) -> Any:
        parts = change_along(self._equations.conserved, self._mean, super().join(waves)) if self._waves else waves
        return Conserved(parts, self._mean.variable_layout)


def _dot(row: Iterable[Any], vector: Iterable[Value]) -> Value:
    """Eigenvectors are often sparse, and a zero that is written as such costs nothing."""
    return sum(a * b for a, b in zip(row, vector, strict=True) if not (isinstance(a, int | float) and a == 0))
