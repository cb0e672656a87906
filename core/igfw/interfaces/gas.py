"""The ideal gas, in whose terms the interfaces are written."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from ..errors import InputError
from ..schema import Table


class Gas(Table):
    """A calorically perfect gas, with T = p / (rho * gas_constant)."""

    gamma: float = Field(default=1.4, gt=1)
    gas_constant: float = Field(default=1.0, gt=0)
    viscosity: float = Field(default=0.0, ge=0)
    """The dynamic viscosity; under a law, its value at the reference temperature."""
    prandtl: float = Field(default=0.72, gt=0)
    viscosity_law: Literal["constant", "sutherland", "power-law"] = "constant"
    reference_temperature: float | None = Field(default=None, gt=0)
    sutherland_temperature: float | None = Field(default=None, ge=0)
    viscosity_exponent: float | None = None

    @model_validator(mode="after")
    def _law_has_its_constants(self) -> Self:
        needed = {
            "constant": (),
            "sutherland": ("reference_temperature", "sutherland_temperature"),
            "power-law": ("reference_temperature", "viscosity_exponent"),
        }[self.viscosity_law]
        for key in ("reference_temperature", "sutherland_temperature", "viscosity_exponent"):
            if (getattr(self, key) is None) == (key in needed):
                problem = "is required by" if key in needed else "has no effect with"
                raise InputError(f"{problem} viscosity_law = {self.viscosity_law!r}", key)
        if needed and not self.viscosity:
            raise InputError(f"must be positive with viscosity_law = {self.viscosity_law!r}", "viscosity")
        return self

    @property
    def is_ideal(self) -> bool:
        """False for what a plugin puts in its place, which may have no gamma and no temperature."""
        return True

    @property
    def is_viscous(self) -> bool:
        return self.viscosity > 0

    @property
    def heat_capacity(self) -> float:
        """At constant pressure."""
        return self.gamma * self.gas_constant / (self.gamma - 1)
