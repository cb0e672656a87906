"""A state that a case gives by any two of its density, its pressure and its temperature."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from igfw import InputError
from igfw.plugin import Condition, State, Value, iterate
from igfw_plugins.support.execution.precision import by_precision

from .thermodynamics import NUDGE, at_temperature, temperature
from .traits import is_real_gas

KEYS = ("rho", "p", "T")


def require_two(values: Mapping[str, Any], unless: str = "") -> None:
    """Refuse the values unless they have exactly two of rho, p and T. `unless` continues "is required"."""
    missing = [key for key in KEYS if values.get(key) is None]
    if len(missing) > 1:
        raise InputError(f"is required{unless}. Give any two of rho, p and T", missing[0])
    refuse_three(values)


def refuse_three(values: Mapping[str, Any]) -> None:
    if all(values.get(key) is not None for key in KEYS):
        raise InputError("cannot be given along with both rho and p, as it follows from them. Keep two", "T")


def with_temperature(state: State, warmth: Value | None, gas: Any, *, keeps_density: bool) -> State:
    """The state at a temperature, if one is given. It keeps its density or else its pressure."""
    if warmth is None:
        return state
    if not keeps_density:
        return at_temperature(state, warmth, gas)
    ideal = state.rho * gas.gas_constant * warmth
    if not is_real_gas(gas):
        return state.replace(p=ideal)

    def newton(p: Value) -> tuple[Value, Condition]:
        nudge = by_precision(*NUDGE) * (abs(p) + ideal)
        here, above = (temperature(state.replace(p=trial_p), gas) for trial_p in (p, p + nudge))
        return p + (warmth - here) * nudge / (above - here), abs(warmth - here) < by_precision(1e-12, 1e-6) * warmth

    return state.replace(p=iterate(newton, ideal, limit=50))
