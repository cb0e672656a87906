"""The group `geometry`: stretched axes and solids."""

from typing import Any

from igfw import hookimpl

igfw_requires = ("equations",)


@hookimpl
def igfw_tables() -> list[type[Any]]:
    from .domain import Solid
    from .stretch import StretchedGrid

    return [StretchedGrid, Solid]


@hookimpl
def igfw_domain(case: Any) -> Any:
    from .domain import ShapedDomain

    return ShapedDomain(case.grid, case.solids) if case.solids or case.grid.maps else None


@hookimpl
def igfw_terms(case: Any) -> list[Any]:
    if not (case.solids or case.grid.maps):
        return []
    from .metric import Stretching
    from .staircase import Staircase

    return [Staircase(case) if case.solids else Stretching(case)]
