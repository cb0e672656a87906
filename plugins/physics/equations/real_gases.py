"""The built-in equations of state."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, model_validator

from igfw import InputError
from igfw.plugin import Condition, Value, exp, iterate, maximum, sqrt, where
from igfw_plugins.support.execution.precision import by_precision

from .eos import EquationOfState

AIR_VIBRATION = 3056.0  # in kelvin


class Ideal(EquationOfState):
    """p = ρ R T, with the constant `gas.gamma`. It is the default."""

    name = "ideal"

    def pressure(self, rho: Value, e: Value) -> Value:
        return (self.gas.gamma - 1) * rho * e

    def energy(self, rho: Value, p: Value) -> Value:
        return p / ((self.gas.gamma - 1) * rho)

    def sound_speed(self, rho: Value, p: Value) -> Value:
        return sqrt(self.gas.gamma * p / rho)

    def temperature(self, rho: Value, p: Value) -> Value:
        return p / (self.gas.gas_constant * rho)


class VanDerWaals(EquationOfState):
    """(p + a ρ²)(1 − b ρ) = ρ R T, with the constant heat capacity c_v = R / (γ − 1). R and γ come from `[gas]`."""

    name = "van-der-waals"

    a: float = Field(default=0.0, ge=0)
    """The attraction between molecules. a = 3, b = 1/3 and R = 8/3 put the critical point at ρ = p = T = 1."""
    b: float = Field(default=0.0, ge=0)
    """The covolume: the volume that the molecules themselves take up, per unit mass."""

    def pressure(self, rho: Value, e: Value) -> Value:
        return (self.gas.gamma - 1) * rho * (e + self.a * rho) / (1 - self.b * rho) - self.a * rho**2

    def energy(self, rho: Value, p: Value) -> Value:
        return self._thermal(rho, p) * (1 / (self.gas.gamma - 1)) - self.a * rho

    def sound_speed(self, rho: Value, p: Value) -> Value:
        room = 1 - self.b * rho
        return sqrt(where(room > 0, self.gas.gamma * (p + self.a * rho**2) / (rho * room) - 2 * self.a * rho, -1.0))

    def temperature(self, rho: Value, p: Value) -> Value:
        return self._thermal(rho, p) * (1 / self.gas.gas_constant)

    def _thermal(self, rho: Value, p: Value) -> Value:
        """R T."""
        return (p + self.a * rho**2) * (1 - self.b * rho) / rho


class ThermallyPerfect(EquationOfState):
    """p = ρ R T, with a heat capacity that depends on the temperature. With no options it is air, in kelvin."""

    name = "thermally-perfect"

    cp: tuple[float, ...] | None = Field(default=None, min_length=1)
    """The coefficients of c_p / R as a polynomial in T, constant term first. By default, γ / (γ − 1) alone."""
    vibration: tuple[Annotated[float, Field(gt=0)], ...] | None = None
    """The characteristic temperatures of vibrational modes, which add to c_p. By default 3056, unless `cp` is given."""

    def pressure(self, rho: Value, e: Value) -> Value:
        wanted = e * (1 / self.gas.gas_constant)

        def newton(warmth: Value) -> tuple[Value, Condition]:
            energy, capacity = self._energy_and_capacity(warmth)
            step = (energy - wanted) / capacity
            return maximum(warmth - step, 0.1 * warmth), (abs(step) <= by_precision(1e-9, 1e-4) * warmth) | ~(
                wanted > 0
            )

        guess = wanted * (1 / (self._coefficients[0] - 1))
        return rho * self.gas.gas_constant * where(wanted > 0, iterate(newton, guess, limit=100), guess)

    def energy(self, rho: Value, p: Value) -> Value:
        return self.gas.gas_constant * self._energy_and_capacity(self.temperature(rho, p))[0]

    def sound_speed(self, rho: Value, p: Value) -> Value:
        capacity = self._energy_and_capacity(self.temperature(rho, p))[1]
        return sqrt(where(capacity > 0, (1 + 1 / capacity) * p / rho, -1.0))

    def temperature(self, rho: Value, p: Value) -> Value:
        return p / (self.gas.gas_constant * rho)

    @model_validator(mode="after")
    def _has_heat_capacity(self) -> Any:
        if self.cp and self.cp[0] <= 1:
            raise InputError(f"starts with {self.cp[0]:g}, but c_p / R is above 1: about 3.5 for cold air", "cp")
        return self

    @property
    def modes(self) -> tuple[float, ...]:
        if self.vibration is not None:
            return self.vibration
        return () if self.cp else (AIR_VIBRATION,)

    @property
    def _coefficients(self) -> tuple[float, ...]:
        return self.cp or (self.gas.gamma / (self.gas.gamma - 1),)

    def _energy_and_capacity(self, warmth: Value) -> tuple[Value, Value]:
        """e / R and c_v / R."""
        terms = [coefficient * warmth**n for n, coefficient in enumerate(self._coefficients)]
        energy = warmth * (sum(term * (1 / (n + 1)) for n, term in enumerate(terms)) - 1)
        capacity = sum(terms) - 1
        for mode in self.modes:
            excited = exp(-mode / maximum(warmth, 1e-3 * mode))  # which is 0 to the last bit long before that floor
            energy += mode * excited / (1 - excited)
            capacity += (mode / maximum(warmth, 1e-3 * mode)) ** 2 * excited / (1 - excited) ** 2
        return energy, capacity
