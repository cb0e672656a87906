"""The table `[exact]`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Self

import numpy as np
from pydantic import model_serializer, model_validator

from igfw import Case, InputError
from igfw.plugin import Equations, Profile, Profiles, is_gas_flow
from igfw.provisional import CaseTable, Expression, scope, spelling, with_variables
from igfw_plugins.physics.equations.given_states import require_two

from .outdated import changed_problem
from .solution import NO_ERRORS, exact_warnings


class _AnyExact(CaseTable):
    key = "exact"
    rank = 80

    riemann: bool = False
    characteristics: bool = False
    """For one variable in one dimension: its start, carried along the characteristics until they cross."""

    def formulas(self) -> dict[str, Expression]:
        """By the names that the variables have in results."""
        named = {name: value for name, value in self if isinstance(value, Expression)}
        tables = {name: value for name, value in self if isinstance(value, dict)}
        return (
            named
            | {f"alpha_{name}": value for name, value in tables.get("alpha", {}).items()}
            | tables.get("scalars", {})
        )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [name for name, value in self if isinstance(value, Expression | dict)]
        for method in (method for method in ("riemann", "characteristics") if getattr(self, method)):
            if given:
                raise InputError(f"cannot be given together with {method} = true", given[0])
            if len(scope().coordinates) > 1:
                raise InputError("is only for one-dimensional cases", method)
            given.append(method)
        if self.characteristics and len(scope().physics.result_names) > 1:
            raise InputError("is only for equations with one variable", "characteristics")
        return self

    @model_serializer(mode="wrap")
    def _without_default(self, serialize: Any) -> dict[str, Any]:
        return {key: value for key, value in serialize(self).items() if value is not False}

    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        return exact_warnings(case)

    @classmethod
    def outdated(cls, case: Case, original: Callable[[], Any], settings: Mapping[str, Any]) -> str | None:
        """The expressions were written for the problem in the file, and cannot know of a change to it."""
        touched = {spelling(key).partition(".")[0] for key in settings}
        if "exact" in touched or not case.exact.formulas():
            return None
        try:
            with np.errstate(all="ignore"):
                change = changed_problem(original(), case)
        except InputError:  # the settings complete the case
            return None
        return change and f"{NO_ERRORS}: [exact] is for another {change}. Set exact.rho and so on to match"


class ExactKeys(_AnyExact):
    """With other equations than Euler's, the keys are their variables."""

    rho: Profile | None = None
    u: Profile | None = None
    v: Profile | None = None
    w: Profile | None = None
    p: Profile | None = None
    T: Profile | None = None
    alpha: Profiles | None = None
    scalars: Profiles | None = None

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("T") is not None:
            require_two(values, " beside T")
        return values

    @classmethod
    def read(cls, values: Any) -> Any:
        gas: Equations = scope().physics.gas
        return super().read(values) if is_gas_flow(gas) else _for_equations(type(gas)).read(values)


@cache
def _for_equations(equations: type[Equations]) -> Any:
    return with_variables(_AnyExact, equations, Profile, is_optional=True)
