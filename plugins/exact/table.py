"""The table `[exact]`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Self

from pydantic import model_serializer, model_validator

from igfw import InputError
from igfw.plugin import Profile, Profiles
from igfw.provisional import CaseTable, Expression, scope, spelling

from .outdated import changed_problem
from .solution import exact_warnings


class Exact(CaseTable):
    key, rank = "exact", 80

    rho: Profile | None = None
    u: Profile | None = None
    v: Profile | None = None
    w: Profile | None = None
    p: Profile | None = None
    alpha: Profiles | None = None
    scalars: Profiles | None = None
    riemann: bool = False

    def formulas(self) -> dict[str, Expression]:
        """By the names that the variables have in results."""
        named = {name: value for name, value in self if isinstance(value, Expression)}
        return named | {f"alpha_{name}": value for name, value in (self.alpha or {}).items()} | (self.scalars or {})

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [name for name, value in self if isinstance(value, Expression | dict)]
        if self.riemann and given:
            raise InputError("cannot be given together with riemann = true", given[0])
        if self.riemann and len(scope().coordinates) > 1:
            raise InputError("is only for one-dimensional cases", "riemann")
        return self

    @model_serializer(mode="wrap")
    def _without_default(self, serialize: Any) -> dict[str, Any]:
        return {key: value for key, value in serialize(self).items() if value is not False}

    @classmethod
    def case_warnings(cls, case: Any) -> list[str]:
        return exact_warnings(case)

    @classmethod
    def outdated(cls, case: Any, original: Callable[[], Any], settings: Mapping[str, Any]) -> str | None:
        """The expressions were written for the problem in the file, and cannot know of a change to it."""
        touched = {spelling(key).partition(".")[0] for key in settings}
        is_other = not touched.isdisjoint(("gas", "source", "sources", "solids", "boundary", "initial"))
        if "exact" in touched or not (is_other and case.exact.formulas()):
            return None
        try:
            change = changed_problem(original(), case)
        except InputError:  # the settings complete the case
            return None
        return change and f"no errors are given: [exact] is for another {change}. Set exact.rho and so on to match"
