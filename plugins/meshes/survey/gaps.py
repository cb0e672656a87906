"""The parts of the solids' surfaces that face a gap too narrow for the grid. No wall stands for them.

The gas presses on them all the same. Without them, still gas would push a body towards whatever it nearly touches.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..shapes import Shape, last_place, owners_along, owners_at
from .cubes import ends
from .lattice import Lattice
from .scan import SolidScan, node_coordinate

NARROWEST = 1e-6  # of an edge: two solids that are nearer than this touch
BESIDE = 3  # cells: the walls that are this near to a gap tell the pressure in it


class ShutGap(NamedTuple):
    """All of one solid's."""

    owner: int
    area: np.ndarray
    """The sum of the missing areas times their normals."""
    walls: np.ndarray
    """The numbers of the walls beside it."""


def gaps_of(
    lattice: Lattice, found: SolidScan, shapes: Sequence[Shape], walls: Any, shut_cells: np.ndarray
) -> list[ShutGap]:
    """`shut_cells` hold gas that no cell has been given.

    A surface is closed along each axis on which it touches nothing.
    """
    touching, parted_cells = _contacts(lattice, found, shapes)
    cells = np.unique(np.vstack([shut_cells, parted_cells]), axis=0)
    if not len(cells):
        return []
    steps = product(range(-BESIDE, BESIDE + 1), repeat=lattice.dimensions)
    is_beside = np.isin(lattice.numbers(walls.cell), np.concatenate([lattice.numbers(cells + step) for step in steps]))
    on_sides = [_owners_on_sides(lattice, shapes, axis, found.divisions) for axis in range(lattice.dimensions)]
    gaps = []
    for owner in set(walls.owner[is_beside].tolist()) - touching:
        on_solid = walls.owner == owner
        missing = -walls.area[on_solid] @ walls.normal[on_solid]
        is_closed = [owner not in owners for owners in on_sides]
        gaps.append(ShutGap(owner, missing * is_closed, np.flatnonzero(on_solid & is_beside)))
    return gaps


def _contacts(lattice: Lattice, found: SolidScan, shapes: Sequence[Shape]) -> tuple[set[int], np.ndarray]:
    """The solids that touch another; and the cells in which a gap parts two of them."""
    touching = set[int]()
    parted = []
    for axis in range(lattice.dimensions):
        low, high = ends(found.nodes, axis)
        edges = np.nonzero((low > 0) & (high > 0) & (low != high))
        places = found.cells[edges[0]] + np.column_stack(edges[1:]) / found.divisions - 0.5
        is_parted = _is_parted(lattice, shapes, places, axis, found.divisions)
        touching |= {*low[edges][~is_parted].tolist(), *high[edges][~is_parted].tolist()}
        parted.append(found.cells[edges[0][is_parted]])
    return touching, np.vstack(parted)


def _is_parted(lattice: Lattice, shapes: Sequence[Shape], places: np.ndarray, axis: int, divisions: int) -> np.ndarray:
    """Whether gas follows the solid in which each of some edges starts."""
    starts = [node_coordinate(lattice, a, column) for a, column in enumerate(places.T)]
    owner_at = owners_along(shapes, axis, starts)
    end = lattice.coordinate(axis, places[:, axis] + 1 / divisions)
    first = owner_at(starts[axis])
    surface = last_place(lambda along: owner_at(along) == first, starts[axis], end)
    return np.asarray(owner_at(surface + NARROWEST * (end - starts[axis])) == 0)


def _owners_on_sides(lattice: Lattice, shapes: Sequence[Shape], axis: int, divisions: int) -> set[int]:
    if lattice.periodic[axis]:
        return set()
    nodes = [np.arange(count * divisions + 1) / divisions - 0.5 for count in lattice.grid.cells]
    nodes[axis] = nodes[axis][[0, -1]]
    at = [node_coordinate(lattice, a, places).reshape(-1, *[1] * a) for a, places in enumerate(nodes)]
    return set(np.unique(owners_at(shapes, at)).tolist())
