"""The keys of `[exact]` that all equations have."""

from __future__ import annotations

from typing import Any, Self

from pydantic import model_serializer, model_validator

from igfw import InputError
from igfw.internals import scope
from igfw.provisional import CaseTable, Expression


class ExactForm(CaseTable):
    key = "exact"
    rank = 80

    riemann: bool = False
    """Whether the exact solution is that of the Riemann problem between the two states of a 1-D start."""
    characteristics: bool = False
    """Whether it is the start carried along characteristics, for one variable on a periodic line."""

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
        for method in ("riemann", "characteristics"):
            if getattr(self, method):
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
