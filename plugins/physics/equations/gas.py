"""An ideal or a real gas, as the keys of `[gas]` describe it."""

from __future__ import annotations

from functools import cached_property
from itertools import product
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from igfw import InputError, PluginError
from igfw.internals import Table, Unsuited, locating_plugin_errors, location, real, spelling, under
from igfw.plugin import Equations
from igfw.provisional import points
from igfw_plugins.support.execution.arrays import interpreting

from .eos import EquationOfState

PRESETS: dict[str, dict[str, Any]] = {
    "air": {"gamma": 1.4, "gas_constant": 287.05, "prandtl": 0.72, "viscosity": 1.716e-5}
    | {"viscosity_law": "sutherland", "reference_temperature": 273.15, "sutherland_temperature": 110.4},
}
LAW_CONSTANTS = {
    "constant": (),
    "sutherland": ("reference_temperature", "sutherland_temperature"),
    "power-law": ("reference_temperature", "viscosity_exponent"),
}


def _as_table(eos: EquationOfState) -> dict[str, Any]:
    return eos.model_dump(exclude_none=True)


class Gas(Table):
    """The table `[gas]` of a case. Unless `eos` is given, it is a calorically perfect gas, with p = ρRT.

    Plugins read its keys from their argument `gas`, as in `gas.gamma`. To call a plugin's method or a helper outside a
    run, pass one directly, such as `Gas(gamma=1.4)`.
    """

    preset: Literal["air"] | None = Field(default=None, exclude=True)
    """A gas in SI units. Any other key that is given overrides its value."""
    gamma: float = Field(default=1.4, gt=1)
    """The ratio of specific heats."""
    gas_constant: float = Field(default=1.0, gt=0)
    """The constant R in p = ρRT."""
    viscosity: float = Field(default=0.0, ge=0)
    """The dynamic viscosity μ. If it follows a law, this is its value μ₀ at the reference temperature."""
    prandtl: float = Field(default=0.72, gt=0)
    """The Prandtl number, which sets the conductivity."""
    viscosity_law: Literal["constant", "sutherland", "power-law"] = "constant"
    """How the viscosity depends on the temperature."""
    reference_temperature: float | None = Field(default=None, gt=0)
    """The temperature T₀ in either law."""
    sutherland_temperature: float | None = Field(default=None, ge=0)
    """The constant S in μ = μ₀ (T/T₀)^1.5 (T₀ + S) / (T + S)."""
    viscosity_exponent: float | None = None
    """The exponent n in μ = μ₀ (T/T₀)ⁿ."""
    eos: Annotated[Any, PlainValidator(EquationOfState.choose), PlainSerializer(_as_table)] | None = None
    """The equation of state of a real gas, with its options. By default the gas is ideal."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        preset = PRESETS.get(spelling(str(values.get("preset"))))
        if preset is None:
            return values
        given = {key: value for key, value in values.items() if value is not None}
        with under("viscosity"):
            is_inviscid = real(given.get("viscosity", 1)) == 0
        law = spelling(str(given.get("viscosity_law", "constant" if is_inviscid else preset["viscosity_law"])))
        idle = set(LAW_CONSTANTS[preset["viscosity_law"]]) - set(LAW_CONSTANTS.get(law, ()))
        return {key: value for key, value in preset.items() if key not in idle} | {"viscosity_law": law} | given

    @model_validator(mode="after")
    def _law_has_its_constants(self) -> Self:
        needed = LAW_CONSTANTS[self.viscosity_law]
        for key in ("reference_temperature", "sutherland_temperature", "viscosity_exponent"):
            if (getattr(self, key) is None) == (key in needed):
                problem = "is required by" if key in needed else "has no effect with"
                raise InputError(f"{problem} viscosity_law = {self.viscosity_law!r}", key)
        if needed and not self.viscosity:
            raise InputError(f"must be positive with viscosity_law = {self.viscosity_law!r}", "viscosity")
        return self

    @property
    def is_ideal(self) -> bool:
        """Whether this is one ideal gas. In a run it is false for a mixture, a real gas or other equations."""
        return True

    @property
    def is_viscous(self) -> bool:
        """Whether the viscosity is above 0."""
        return self.viscosity > 0

    @property
    def heat_capacity(self) -> float:
        """The specific heat at constant pressure, γR / (γ − 1)."""
        return self.gamma * self.gas_constant / (self.gamma - 1)


class RealGas:
    """Stands where a `Gas` does. It refuses what only an ideal gas has, so that no plugin can get that wrong."""

    is_ideal = False

    def __init__(self, table: Gas) -> None:
        self.table = table
        self.eos = cast(EquationOfState, table.eos).within(table)

    @cached_property
    def sample(self) -> tuple[float, float]:
        """A density and a pressure within the law's range, whatever its units."""
        powers = sorted(product(range(-6, 7), range(-6, 13)), key=lambda pair: (abs(pair[0]) + abs(pair[1]), pair))
        rho, p = points(10.0 ** np.array(powers).T)
        with locating_plugin_errors(), np.errstate(all="ignore"), interpreting():
            # With room to spare on each side, so that a check can vary it.
            around = product((0.6 * rho, 1.5 * rho), (0.6 * p, 1.5 * p))
            speeds = [np.broadcast_to(np.asarray(self.eos.sound_speed(*pair)), rho.shape) for pair in around]
        is_sound = np.all(np.array(speeds) > 0, axis=0)
        if not is_sound.any():
            raise PluginError(
                f"{location(self.eos.sound_speed)}: {self.eos} gives no positive speed of sound at any state"
            )
        return float(rho[is_sound.argmax()]), float(p[is_sound.argmax()])

    def __getattr__(self, name: str) -> Any:
        if name in ("gamma", "heat_capacity"):
            raise not_ideal(f"gas.{name}", self)
        if name.startswith("_") or name == "table":
            raise AttributeError(name)
        return getattr(self.table, name)


def not_ideal(needed: str, gas: Any) -> Unsuited:
    """The error for a plugin that asks for what this gas, or these equations, do not have."""
    fluid = getattr(gas, "working_fluid", gas)
    if isinstance(fluid, Equations):
        return Unsuited(f"needs {needed}, which only a gas has, so it cannot serve the equations {gas}")
    case = f"the equation of state {gas.eos}" if isinstance(fluid, RealGas) else "a case with [fluids]"
    return Unsuited(f"needs {needed}, which holds for one ideal gas alone, so it cannot serve {case}")
