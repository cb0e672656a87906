"""Finds the cells that walls pass through, and where those cross the edges of a finer grid within each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..shapes import Facets, Shape, owners_along, owners_at
from .cubes import ends
from .lattice import Lattice
from .runs import Runs
from .slivers import Slivers, slivers_along

MOST_PIECES = 4_000_000  # beyond these, a cell is divided by 2 along each axis, and not by 4
HALVINGS = 48
SNAP = 1e-6  # of an edge: a wall that is nearer than this to a node passes through it
NUDGE = 1e-9  # of a cell: how far inside a side of the box its nodes are looked up


class SolidScan(NamedTuple):
    centres: Runs
    """The number of the solid that holds each cell's centre, or 0."""
    cells: np.ndarray
    """Those that are cut, in order."""
    nodes: np.ndarray
    """The same numbers at their nodes, on the axes (cell, x, y, z)."""
    crossings: list[np.ndarray]
    """For each axis, how far along each edge the wall is, if its ends differ."""
    slit_gas: float
    """How many cells' worth of gas lies in slits that are narrower than those edges are long."""

    @property
    def divisions(self) -> int:
        return int(self.nodes.shape[1] - 1)

    @property
    def follows_grid_lines(self) -> bool:
        """Whether every wall lies on faces of the grid."""
        for axis, crossings in enumerate(self.crossings):
            edges = np.nonzero(np.not_equal(*ends(self.nodes == 0, axis)))
            if ((edges[1 + axis] + crossings[edges]) % self.divisions).any():
                return False
        return True


def scan(lattice: Lattice, shapes: Sequence[Shape]) -> SolidScan:
    slivers = [slivers_along(lattice, shapes, axis) for axis in range(lattice.dimensions)]
    centres, suspects = _coarse_look(lattice, shapes, slivers)
    divisions = 4 if len(suspects) * 4**lattice.dimensions <= MOST_PIECES else 2
    seen = suspects[:0]
    numbers = list[np.ndarray]()
    found = list[np.ndarray]()
    while not numbers or len(suspects):  # a thin body is followed from cell to cell
        cells = lattice.cells(suspects)
        nodes = owners_at(shapes, _nodes(lattice, cells, divisions))
        flat = nodes.reshape(len(cells), (divisions + 1) ** lattice.dimensions)
        is_cut = flat.any(axis=1) & ~flat.all(axis=1)
        numbers.append(suspects[is_cut])
        found.append(nodes[is_cut])
        steps = (side * lattice.unit(axis) for axis in range(lattice.dimensions) for side in (-1, 1))
        seen = np.union1d(seen, suspects)
        suspects = np.setdiff1d(np.concatenate([lattice.numbers(cells[is_cut] + step) for step in steps]), seen)
    order = np.argsort(np.concatenate(numbers))
    cells = lattice.cells(np.concatenate(numbers)[order])
    nodes = np.concatenate(found)[order]
    crossings = [_crossings(lattice, shapes, cells, nodes == 0, axis) for axis in range(lattice.dimensions)]
    slit_gas = max(found.slit_widths[found.slit_widths < 1 / divisions].sum() for found in slivers)
    return SolidScan(centres, cells, nodes, crossings, float(slit_gas))


def _coarse_look(lattice: Lattice, shapes: Sequence[Shape], slivers: list[Slivers]) -> tuple[Runs, np.ndarray]:
    """The owners of the centres; and the cells whose corners differ from that, or that hold something small."""
    mixed = [_holding_corners(lattice, shape) for shape in shapes if isinstance(shape, Facets)]
    mixed += [lattice.numbers(found.cells) for found in slivers]

    def by_slab() -> Iterator[np.ndarray]:
        for slab in lattice.grid.whole().slabs():
            at_centres = np.broadcast_to(owners_at(shapes, list(slab.coordinates().values())), slab.shape)
            places = (np.arange(cells.start, cells.stop + 1) - 0.5 for cells in slab.ranges)
            at = [node_coordinate(lattice, a, along).reshape(-1, *[1] * a) for a, along in enumerate(places)]
            corners = owners_at(shapes, at) == 0
            is_mixed = np.zeros(slab.shape, bool)
            for sides in product((slice(None, -1), slice(1, None)), repeat=lattice.dimensions):
                is_mixed |= corners[sides] != (at_centres == 0)
            mixed.append(lattice.numbers_in(slab)[is_mixed])
            yield at_centres

    centres = Runs.of(by_slab())
    return centres, np.unique(np.concatenate(mixed))


def _holding_corners(lattice: Lattice, shape: Facets) -> np.ndarray:
    """The numbers of the cells that do. In 3-D an outline's corners pass through every plane."""
    points = shape.corners.reshape(-1, shape.corners.shape[2]).T
    counts = lattice.grid.cells[: shape.corners.shape[2]]
    faces = (lattice.coordinate(axis, np.arange(count + 1) - 0.5) for axis, count in enumerate(counts))
    cells = np.array([np.searchsorted(positions, part) - 1 for positions, part in zip(faces, points, strict=True)]).T
    cells = cells[((cells >= 0) & (cells < counts)).all(axis=1)]
    numbers = np.unique(np.ravel_multi_index(tuple(cells.T[::-1]), counts[::-1]))
    return np.add.outer(np.arange(0, lattice.grid.size, np.prod(counts)), numbers).ravel()


def node_coordinate(lattice: Lattice, axis: int, places: np.ndarray) -> np.ndarray:
    """A body that ends just on a side of the box reaches it. The two ends of a periodic axis are one node."""
    last = lattice.grid.cells[axis] - 0.5
    places = np.where(places == last, -0.5, places) if lattice.periodic[axis] else places
    return lattice.coordinate(axis, places.clip(NUDGE - 0.5, last - NUDGE))


def _nodes(lattice: Lattice, cells: np.ndarray, divisions: int) -> list[np.ndarray]:
    steps = np.arange(divisions + 1) / divisions - 0.5
    axes = range(lattice.dimensions)
    shapes = [[len(cells), *(divisions + 1 if other == axis else 1 for other in axes)] for axis in axes]
    return [node_coordinate(lattice, a, cells[:, a, None] + steps).reshape(shapes[a]) for a in axes]


def _crossings(
    lattice: Lattice, shapes: Sequence[Shape], cells: np.ndarray, is_gas: np.ndarray, axis: int
) -> np.ndarray:
    """By halving, which asks a shape for nothing but its inside."""
    low, high = ends(is_gas, axis)
    edges = np.nonzero(low != high)
    divisions = is_gas.shape[1] - 1
    starts = [cells[edges[0], a] + edges[1 + a] / divisions - 0.5 for a in range(lattice.dimensions)]
    owners = owners_along(shapes, axis, [node_coordinate(lattice, a, start) for a, start in enumerate(starts)])
    share = np.full(len(edges[0]), 0.5)
    starts_in_gas = low[edges]
    for halving in range(2, HALVINGS + 2):
        is_short = (owners(lattice.coordinate(axis, starts[axis] + share / divisions)) == 0) == starts_in_gas
        share += np.where(is_short, 1, -1) * 0.5**halving
    found = np.zeros(low.shape)
    found[edges] = np.where(np.abs(share - share.round()) < SNAP, share.round(), share)
    return found
