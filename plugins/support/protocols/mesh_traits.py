"""What other groups may ask about the built-in layers of a mesh, without importing them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np

from igfw import Case
from igfw.plugin import Boundary

HOOPS = {"cylinder": 1, "sphere": 2}
"""For each value of `grid.geometry`, how many directions go round the axis or the centre."""


class Outlined(Protocol):
    """The solids of a case."""

    @property
    def names(self) -> list[str]: ...

    @property
    def cuts_cells(self) -> bool:
        """Whether a wall passes through cells, and not only between them."""

    def is_solid(self, at: Mapping[str, Any]) -> np.ndarray:
        """Return whether some points, given by coordinates that broadcast, lie within the solids' true outlines."""

    def open_shares(self, axis: int, side: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of the cut cells, and the share of one side of the box that each has of its own face."""


@runtime_checkable
class LayerWithBodies(Protocol):
    @property
    def bodies(self) -> Outlined: ...


@runtime_checkable
class MeasuresCutWalls(Protocol):
    def on_walls(self, solid: int) -> dict[str, np.ndarray]:
        """Return one solid's walls, and what the last fluxes measured on them."""


def hoops_of(case: Case) -> int:
    """Return how many directions go round an axis. If any does, the grid's last axis is the radius."""
    return HOOPS.get(getattr(case.grid, "geometry", ""), 0)


def solid_walls(case: Case) -> list[Boundary]:
    """Return the boundary of each solid."""
    return [solid.boundary for solid in getattr(case, "solids", ())]


def bodies_of(case: Case) -> Outlined | None:
    return next((layer.bodies for layer in case.mesh.layers if isinstance(layer, LayerWithBodies)), None)


def cuts_cells(case: Case) -> bool:
    bodies = bodies_of(case)
    return bodies is not None and bodies.cuts_cells
