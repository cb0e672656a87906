"""The table `[exact]`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from igfw import Case, InputError
from igfw.internals import scope, spelling, with_variables
from igfw.plugin import Equations, Profile, Profiles, is_gas_flow
from igfw_plugins.physics.equations.given_states import require_two

from .keys import ExactForm
from .outdated import changed_problem
from .solution import NO_ERRORS, exact_warnings


class _AnyExact(ExactForm):
    @classmethod
    def case_warnings(cls, case: Case) -> list[str]:
        return exact_warnings(case)

    @classmethod
    def outdated(cls, case: Case, original: Callable[[], Any], settings: Mapping[str, Any]) -> str | None:
        """The expressions were written for the problem in the file, and cannot know of a change to it."""
        touched = {spelling(key).partition(".")[0] for key in settings}
        if "exact" in touched or not case.table(ExactForm).formulas():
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
    """The exact density, as an expression in position and time. The run reports an error for each variable given."""
    u: Profile | None = None
    """The exact velocity along x."""
    v: Profile | None = None
    """The exact velocity along y."""
    w: Profile | None = None
    """The exact velocity along z."""
    p: Profile | None = None
    """The exact pressure."""
    T: Profile | None = None
    """The exact temperature."""
    alpha: Profiles | None = None
    """A table of the fluids' exact volume fractions."""
    scalars: Profiles | None = None
    """A table of the scalars' exact values."""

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
