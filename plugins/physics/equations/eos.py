"""The kind `eos`: the law of one fluid that is not an ideal gas."""

from __future__ import annotations

from abc import abstractmethod
from types import SimpleNamespace
from typing import Any, ClassVar, Self

from igfw.plugin import Plugin, Value


class EquationOfState(Plugin):
    """The law of one fluid. `e` is the internal energy per unit mass."""

    kind = "eos"
    is_interface: ClassVar[bool] = True

    @property
    def gas(self) -> Any:
        """The case's table `[gas]`, for its `gamma` and `gas_constant`."""
        return vars(self).get("_gas") or _USUAL_GAS

    @abstractmethod
    def pressure(self, rho: Value, e: Value) -> Value: ...

    @abstractmethod
    def energy(self, rho: Value, p: Value) -> Value: ...

    @abstractmethod
    def sound_speed(self, rho: Value, p: Value) -> Value:
        """Where a state is outside the law's range, this must not be a positive number. The root of c² < 0 is NaN."""

    @abstractmethod
    def temperature(self, rho: Value, p: Value) -> Value: ...

    def within(self, gas: Any) -> Self:
        bound = self.model_copy()
        vars(bound)["_gas"] = gas
        return bound


_USUAL_GAS = SimpleNamespace(gamma=1.4, gas_constant=1.0)
