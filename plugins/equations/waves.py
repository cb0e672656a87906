"""Characteristic variables, frozen at the face between two states.

The waves are, in order: the sound wave at u - c, entropy, the shear waves, whatever else is carried, and the
sound wave at u + c.
"""

from __future__ import annotations

from igfw.plugin import Conserved, Gas, State, Vector, sqrt

from .fluids import OneGasOnly, energy_law
from .relations import roe_average


class PrimitiveWaves:
    """Of the primitive system, at the geometric mean density and the Roe-weighted pressure; or a mixture's mean."""

    def __init__(self, left: State, right: State, gas: Gas) -> None:
        self._like = left.like
        if gas.is_ideal:
            rho = sqrt(left.rho * right.rho)
            weights = left.rho + rho, right.rho + rho
            above, below = gas.gamma * (weights[0] * left.p + weights[1] * right.p), weights[0] + weights[1]
        else:
            mean = 0.5 * (left + right)
            rho, (slope, offset) = mean.rho, energy_law(mean)
            above, below = (slope + 1) * mean.p + offset, slope
        # The stiffness ρc² is above / below. One root and one division give both ρc and its inverse.
        scale = 1 / sqrt(rho * above * below)
        self._impedance, self._admittance = rho * above * scale, below * scale
        self._compliance = (rho * self._admittance) ** 2

    def split(self, state: State) -> Vector:
        push = self._impedance * state.u
        return Vector((state.p - push, state.rho - self._compliance * state.p, *state[2:-1], state.p + push))

    def join(self, waves: Vector) -> State:
        backward, entropy, *shear, forward = waves
        p = 0.5 * (backward + forward)
        return self._like((entropy + self._compliance * p, (forward - backward) * (0.5 * self._admittance), *shear, p))


class RoeWaves:
    """Of the conservative system, at the Roe average. `speeds` holds each wave's speed."""

    def __init__(self, left: State, right: State, gas: Gas) -> None:
        if not gas.is_ideal:
            raise OneGasOnly("Roe's waves")
        self._makeup = left.variable_layout
        self._mean = mean = roe_average(left, right, gas)
        self._gamma, self._slowness = gas.gamma, 1 / mean.sound_speed
        self._kinetic = 0.5 * mean.velocity.dot(mean.velocity)
        self._scalars = right.scalars + left.rho / (left.rho + mean.rho) * (left.scalars - right.scalars)
        self.speeds = Vector((mean.u - mean.sound_speed, *[mean.u] * (len(left) - 2), mean.u + mean.sound_speed))

    def split(self, variables: Conserved) -> Vector:
        velocity = self._mean.velocity
        heat = variables.energy - variables.momentum.dot(velocity) + self._kinetic * variables.mass
        compression = heat * ((self._gamma - 1) * self._slowness**2)
        normal, *shear = variables.momentum - variables.mass * velocity
        shear.extend(variables.scalars - variables.mass * self._scalars)
        push = normal * self._slowness
        return Vector((0.5 * (compression - push), variables.mass - compression, *shear, 0.5 * (compression + push)))

    def join(self, waves: Vector) -> Conserved:
        backward, entropy, *carried, forward = waves
        shear, scalars = carried[: self._makeup.dimensions - 1], Vector(carried[self._makeup.dimensions - 1 :])
        mean, compression = self._mean, backward + forward
        mass, relative = entropy + compression, Vector((mean.sound_speed * (forward - backward), *shear))
        internal = compression * mean.sound_speed**2 * (1 / (self._gamma - 1))
        energy = mass * self._kinetic + relative.dot(mean.velocity) + internal
        return Conserved(
            (mass, *(mass * mean.velocity + relative), *(scalars + mass * self._scalars), energy), self._makeup
        )
