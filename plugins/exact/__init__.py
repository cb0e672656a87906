"""The group `exact`: the table `[exact]`, and the errors in a run's summary."""

from typing import Any

from igfw import hookimpl

igfw_requires = ("equations", "initial")


@hookimpl
def igfw_tables() -> list[type[Any]]:
    from .table import Exact

    return [Exact]


@hookimpl
def igfw_observers(case: Any) -> list[Any]:
    from .errors import Errors

    return (
        [Errors.model_construct()] if case.exact.riemann or case.exact.characteristics or case.exact.formulas() else []
    )
