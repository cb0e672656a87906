"""The kind `eos`: the law of one fluid that is not an ideal gas."""

from __future__ import annotations

from abc import abstractmethod
from types import SimpleNamespace
from typing import Any, ClassVar, Self

from igfw.plugin import Plugin, Value


class EquationOfState(Plugin):
    """The base of an equation of state for a single fluid, which a case chooses with `gas.eos`.

    Write its four methods. In them `rho` is the density, `p` the pressure, and `e` the internal energy per unit mass.
    """

    kind = "eos"
    is_interface: ClassVar[bool] = True

    @property
    def gas(self) -> Any:
        """The case's table `[gas]`, for its `gamma` and `gas_constant`."""
        return vars(self).get("_gas") or _USUAL_GAS

    @abstractmethod
    def pressure(self, rho: Value, e: Value) -> Value:
        """Return the pressure at this density and internal energy per unit mass."""

    @abstractmethod
    def energy(self, rho: Value, p: Value) -> Value:
        """Return the internal energy per unit mass at this density and pressure."""

    @abstractmethod
    def sound_speed(self, rho: Value, p: Value) -> Value:
        """Return the speed of sound at this density and pressure.

        igfw takes a state to be unphysical where this is not a positive number. So outside the law's range it must
        return 0, a negative number or NaN, as the square root of a negative c² does.
        """

    @abstractmethod
    def temperature(self, rho: Value, p: Value) -> Value:
        """Return the temperature at this density and pressure."""

    def within(self, gas: Any) -> Self:
        bound = self.model_copy()
        vars(bound)["_gas"] = gas
        return bound


_USUAL_GAS = SimpleNamespace(gamma=1.4, gas_constant=1.0)
