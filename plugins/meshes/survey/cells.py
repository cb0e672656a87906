"""The geometry of cut cells, as data: their volumes, the faces that link them, and their walls.

A cell holds a state if its centre is gas. It is *cut* if it has lost gas to a wall, or has gained some from a
neighbour that holds no state. Areas and volumes are those of the `Lattice`, and offsets are counted in cells.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..shapes import Shape, owners_at
from .gaps import gaps_of
from .lattice import Lattice, found_in, grouped, summed
from .pieces import EMPTY, SIDE, Openings, Pieces
from .runs import Runs
from .scan import SolidScan

LEVEL = 1e-6  # a smaller part of a wall's normal counts as neither positive nor negative
STUMP_DEPTH = 1 / 32  # cells: no flat piece of a rounded wall lies this deep inside it


class Links(NamedTuple):
    """The faces that the sweeps leave out. Each is normal to an axis, though its two cells need not lie along that."""

    axis: np.ndarray
    low: np.ndarray
    """The cell that a positive flux leaves."""
    step: np.ndarray
    """From that to the other."""
    area: np.ndarray
    offset: np.ndarray
    """From the low cell's centre to the face's centroid."""


class Walls(NamedTuple):
    """Flat parts of the solids' surfaces, each of which bounds one cut cell."""

    cell: np.ndarray
    owner: np.ndarray
    area: np.ndarray
    normal: np.ndarray
    """Into the gas."""
    offset: np.ndarray
    is_stump: np.ndarray
    """Whether it only closes the place where the grid has cut off a sharp edge."""


class Survey:
    def __init__(self, lattice: Lattice, found: SolidScan, shapes: Sequence[Shape]) -> None:
        self.lattice = lattice
        pieces = Pieces(lattice, found)
        self.divisions = found.divisions
        touched = found.nodes[pieces.demoted].max(axis=tuple(range(1, found.nodes.ndim)))
        self.owners = found.centres.replaced(lattice.numbers(found.cells[pieces.demoted]), touched)
        """0 in the cells that hold a state, and otherwise the number of a solid."""
        self.lost = max(float(pieces.shares[~pieces.is_held].sum()), found.slit_gas)
        """How many cells' worth of gas lies in cracks that are too narrow, or too far from any cell with a state."""

        holders = lattice.numbers(pieces.cells + pieces.towards)
        is_open, is_side = _sorted_out(pieces)
        self.walls = _walls(lattice, shapes, pieces, is_open | is_side)
        self.gaps = gaps_of(lattice, found, shapes, self.walls, pieces.cells[~pieces.is_held & (pieces.shares > EMPTY)])
        changed = [holders[: pieces.divided][pieces.is_held[: pieces.divided]], lattice.numbers(self.walls.cell)]
        self.numbers = np.unique(np.concatenate(changed))
        """The cut cells, in order."""
        self.is_whole = Runs(self.owners.starts, self.owners.values == 0).replaced(self.numbers, False)
        """Whether a cell holds a state, and is not cut."""
        self.cells = lattice.cells(self.numbers)
        whole = lattice.volumes(lattice.cells(self.numbers))

        place = np.where(pieces.is_held, found_in(holders, self.numbers), -1)
        is_placed = place >= 0
        cells, shares, heights = pieces.cells[is_placed], pieces.shares[is_placed], pieces.centroids[is_placed, -1]
        self.volumes = summed(place[is_placed], shares * lattice.volumes(cells, heights), len(whole))
        self.shares = self.volumes / whole
        """Of the volume of a whole cell."""
        hoops = summed(place[is_placed], shares * lattice.hoop_areas(cells), len(whole))
        self.hoop_shares = hoops / lattice.hoop_areas(self.cells) if lattice.hoops else self.shares
        """The same for the area on which the pressure pushes outwards from the axis."""

        is_whole = found_in(self.numbers, lattice.numbers(found.cells)) < 0
        self.side_shares = self._side_shares(pieces, pieces.openings.chosen(is_side), place, is_whole)
        """The same for the faces on the sides of the box, on the axes (cell, axis, side)."""
        between = _between_whole_cells(lattice, self.cells[is_whole], lattice.numbers(found.cells))
        self.links = _joined(lattice, [_between_pieces(lattice, pieces, pieces.openings.chosen(is_open)), *between])
        is_direct = ((self.links.step == lattice.unit(axis)).all(axis=1) for axis in range(lattice.dimensions))
        self._linked_to_next = [np.unique(lattice.numbers(self.links.low[is_along])) for is_along in is_direct]

    def is_joined(self, numbers: np.ndarray, axis: int) -> np.ndarray:
        """Whether gas passes between each of some cells and the next along an axis."""
        following, exists = self.lattice.following(numbers, axis)
        is_linked = found_in(numbers, self._linked_to_next[axis]) >= 0
        return np.asarray(exists & (is_linked | (self.is_whole[numbers] & self.is_whole[following])))

    def _side_shares(self, pieces: Pieces, faces: Openings, place: np.ndarray, is_whole: np.ndarray) -> np.ndarray:
        lattice = self.lattice
        shares = np.zeros((len(self.cells), self.lattice.dimensions, 2))
        for axis in (axis for axis, is_periodic in enumerate(lattice.periodic) if not is_periodic):
            shares[is_whole & (self.cells[:, axis] == 0), axis, 0] = 1
            shares[is_whole & (self.cells[:, axis] == lattice.grid.cells[axis] - 1), axis, 1] = 1
        piece = np.maximum(faces.low, faces.high)
        side = (faces.high == SIDE).astype(int)
        holder = self.cells[place[piece]]
        whole = _areas(lattice, faces.axis, holder, np.where(faces.axis == lattice.dimensions - 1, side - 0.5, 0.0))
        open_shares = np.divide(_open_areas(lattice, pieces, faces), whole, out=np.zeros(len(whole)), where=whole > 0)
        np.add.at(shares, (place[piece], faces.axis, side), open_shares)
        return shares


def _sorted_out(pieces: Pieces) -> tuple[np.ndarray, np.ndarray]:
    """Which openings join two pieces that are held, and which lead out of the box. The rest become walls."""
    faces = pieces.openings
    is_outer = np.minimum(faces.low, faces.high) == SIDE
    inside = np.maximum(faces.low, faces.high)
    is_side = is_outer & pieces.is_held[inside] & (pieces.towards[inside, faces.axis] == 0)
    return ~is_outer & pieces.is_held[faces.low] & pieces.is_held[faces.high], is_side


def _areas(lattice: Lattice, axes: np.ndarray, cells: np.ndarray, heights: np.ndarray) -> np.ndarray:
    areas = np.zeros(len(axes))
    for axis in range(lattice.dimensions):
        areas[axes == axis] = lattice.areas(axis, cells[axes == axis], heights[axes == axis])
    return areas


def _seen_from(lattice: Lattice, faces: Openings, is_high: np.ndarray | bool) -> np.ndarray:
    """The offsets of the openings from the centre of the low piece's cell, or of the high one's."""
    return np.asarray(faces.offset - (faces.crosses & is_high)[:, None] * np.eye(lattice.dimensions)[faces.axis])


def _open_areas(lattice: Lattice, pieces: Pieces, faces: Openings) -> np.ndarray:
    cells = pieces.cells[np.where(faces.low == SIDE, faces.high, faces.low)]
    return np.asarray(
        faces.share * _areas(lattice, faces.axis, cells, _seen_from(lattice, faces, faces.low == SIDE)[:, -1])
    )


def _walls(lattice: Lattice, shapes: Sequence[Shape], pieces: Pieces, is_open: np.ndarray) -> Walls:
    """A piece's wall is whatever closes it. So a gas at rest feels no force, and flow along a plane wall is exact."""
    faces = pieces.openings
    count = len(pieces.cells)
    vectors = _open_areas(lattice, pieces, faces)[:, None] * np.eye(lattice.dimensions)[faces.axis]
    closing = summed(faces.low + 1, vectors, count + 1)[1:] - summed(faces.high + 1, vectors, count + 1)[1:]
    closing[:, -1] -= pieces.shares * lattice.hoop_areas(pieces.cells)
    cut = np.flatnonzero(pieces.is_cut & pieces.is_held)
    parts = [(cut, pieces.owners[cut], closing[cut], pieces.walls[cut])]
    for is_high, (piece, other) in enumerate(((faces.low, faces.high), (faces.high, faces.low))):
        shut = ~is_open & (piece != SIDE) & pieces.is_held[piece]
        owners = pieces.owners[np.where(other == SIDE, piece, other)[shut]]
        offsets = _seen_from(lattice, faces.chosen(shut), bool(is_high))
        parts.append((piece[shut], owners, (2 * is_high - 1) * vectors[shut], offsets))
    piece, owner, vector, offset = map(np.concatenate, zip(*parts, strict=True))

    cell = lattice.wrapped(pieces.cells[piece] + pieces.towards[piece])
    size = np.linalg.norm(vector, axis=1)
    facing = np.sign(vector).astype(int) * (np.abs(vector) > LEVEL * size[:, None])
    is_stump = _faces_solid(lattice, shapes, pieces.cells[piece], offset, vector)
    first, kind = grouped(np.column_stack([lattice.numbers(cell), owner, facing, is_stump]))
    vector = summed(kind, vector)
    weight = np.maximum(summed(kind, size), 1e-300)[:, None]
    offset = summed(kind, size[:, None] * (offset - pieces.towards[piece])) / weight
    area = np.linalg.norm(vector, axis=1)
    kept = area > 0.01 * EMPTY * lattice.volumes(cell[first]) / lattice.widths(cell[first]).max(axis=1)
    first = first[kept]
    return Walls(cell[first], owner[first], area[kept], vector[kept] / area[kept, None], offset[kept], is_stump[first])


def _faces_solid(
    lattice: Lattice, shapes: Sequence[Shape], cells: np.ndarray, offsets: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """Whether the true solid goes on in front of each of some walls."""
    directions = normals * lattice.widths(cells)
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    return owners_at(shapes, list(lattice.positions(cells + offsets + STUMP_DEPTH * directions).T)) > 0


def _between_pieces(lattice: Lattice, pieces: Pieces, faces: Openings) -> Links:
    low, high = pieces.towards[faces.low], pieces.towards[faces.high]
    step = faces.crosses[:, None] * np.eye(lattice.dimensions, dtype=int)[faces.axis] + high - low
    faces = faces.chosen(step.any(axis=1))
    low = low[step.any(axis=1)]
    step = step[step.any(axis=1)]
    return Links(
        faces.axis, pieces.cells[faces.low] + low, step, _open_areas(lattice, pieces, faces), faces.offset - low
    )


def _between_whole_cells(lattice: Lattice, cells: np.ndarray, divided: np.ndarray) -> list[Links]:
    """The faces of these cells, which no wall crosses, to others of that kind."""
    found = []
    for axis in range(lattice.dimensions):
        unit = lattice.unit(axis)
        lows = np.vstack([cells, cells - unit])
        low = lattice.cells(np.unique(lattice.numbers(lows[lattice.holds(lows) & lattice.holds(lows + unit)])))
        low = low[np.maximum(*(found_in(lattice.numbers(side), divided) for side in (low, low + unit))) < 0]
        area = lattice.areas(axis, low, 0.5 * unit[-1])
        found.append(Links(np.full(len(low), axis), low, 0 * low + unit, area, 0.0 * low + 0.5 * unit))
    return found


def _joined(lattice: Lattice, parts: list[Links]) -> Links:
    """One face for each axis and pair of cells. At its centroid it gives the exact flux of a linear field."""
    every = Links(*map(np.concatenate, zip(*parts, strict=True)))
    every = Links(*(part[every.area > 0] for part in every))
    first, kind = grouped(np.column_stack([lattice.numbers(every.low), every.axis, every.step]))
    area = summed(kind, every.area)
    offset = summed(kind, every.area[:, None] * every.offset) / area[:, None]
    return Links(every.axis[first], lattice.wrapped(every.low[first]), every.step[first], area, offset)
