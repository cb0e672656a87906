"""The group `geometry`: stretched axes, cylinders and spheres, and solids."""

from __future__ import annotations

from typing import TYPE_CHECKING

from igfw import hookimpl

if TYPE_CHECKING:
    from igfw import Case
    from igfw.provisional import CaseTable, MeshLayer, Role

igfw_requires = ("equations",)


@hookimpl
def igfw_tables() -> list[type[CaseTable]]:
    from .radius import RoundGrid
    from .solids import Solid
    from .stretch_keys import StretchedGrid

    return [StretchedGrid, RoundGrid, Solid]


@hookimpl
def igfw_mesh(case: Case) -> list[MeshLayer]:
    from igfw_plugins.support.protocols.mesh_traits import hoops_of

    from .solids import Solid
    from .stretch_keys import StretchedGrid

    layers: list[MeshLayer] = []
    if case.table(StretchedGrid).maps:
        from .stretch_layer import Stretching

        layers.append(Stretching(case.table(StretchedGrid)))
    if hoops_of(case):
        from .revolution import Revolution

        layers.append(Revolution(case.grid, hoops_of(case)))
    if case.listed(Solid):
        layers.append(_layer_of_solids(case))
    return layers


@hookimpl
def igfw_terms(case: Case) -> list[Role]:
    from igfw_plugins.support.protocols.mesh_traits import hoops_of

    from .solids import Solid

    players: list[Role] = []
    if hoops_of(case):
        from .hoop_terms import HoopCurvature, HoopPush, ProductRule

        players += [HoopCurvature(case), ProductRule(case), HoopPush(case)]
    if case.listed(Solid):
        players += _terms_of_solids(case)
    return players


def _layer_of_solids(case: Case) -> MeshLayer:
    from .bodies import Bodies
    from .solids import Solid
    from .staircase import Staircase

    bodies = Bodies(case, case.listed(Solid))
    if not bodies.cuts_cells:
        return Staircase(bodies, case.scheme)
    from .cut.layer import CutCells

    return CutCells(bodies, case.scheme)


def _terms_of_solids(case: Case) -> list[Role]:
    from .bodies import bodies_in
    from .images import MirrorImages
    from .narrow import NarrowStencils
    from .stair_walls import StaircaseForces, StaircaseWalls

    bodies = bodies_in(case)
    if not bodies.cuts_cells:
        return [NarrowStencils(case), StaircaseWalls(case, bodies), StaircaseForces(case, bodies)]
    from .cut.term import CutFaces

    return [NarrowStencils(case), MirrorImages(bodies), CutFaces(case, bodies)]
