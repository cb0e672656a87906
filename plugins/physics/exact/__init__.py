"""The group `exact`: the table `[exact]`, and the errors in a run's summary."""

from __future__ import annotations

from typing import TYPE_CHECKING

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case
    from igfw.plugin import Observer
    from igfw.provisional import CaseTable

igfw_requires = ("initial",)


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .table import ExactKeys

    return [ExactKeys]


@hookimpl
def igfw_observers(case: Case) -> list[Observer]:
    from .errors import Errors
    from .keys import ExactForm

    exact = case.table(ExactForm)
    return [Errors.model_construct()] if exact.riemann or exact.characteristics or exact.formulas() else []
