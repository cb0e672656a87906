"""The group `geometry`: stretched axes, cylinders and spheres, and solids."""

from typing import Any

from igfw import hookimpl

igfw_requires = ("equations",)


@hookimpl
def igfw_tables() -> list[type[Any]]:
    from .radius import RoundGrid
    from .solids import Solid
    from .stretch import StretchedGrid

    return [StretchedGrid, RoundGrid, Solid]


@hookimpl
def igfw_domain(case: Any) -> Any:
    from .domain import ShapedDomain
    from .radius import HOOPS

    hoops = HOOPS.get(case.grid.geometry, 0)
    return ShapedDomain(case, hoops) if case.solids or case.grid.maps or hoops else None


@hookimpl
def igfw_terms(case: Any) -> list[Any]:
    if not (case.solids or case.grid.maps or case.domain.hoops):
        return []
    if case.domain.cuts_cells:
        from .cut.term import CutCells

        return [CutCells(case)]
    from .revolution import Revolution
    from .staircase import Staircase

    return [Staircase(case) if case.solids else Revolution(case)]
