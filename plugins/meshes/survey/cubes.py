"""How much of a small cube, and of each of its faces, is gas, given where a wall crosses its edges.

The gas is taken as cones from one point on the wall to the open parts of the faces, which are found in the same way
from the edges. That is exact for a plane wall.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

Axes = tuple[int, ...]


class Cubes(NamedTuple):
    """Cubes that extend along some axes. Arrays have the axes (cell, x, y, z), and each cube runs from 0 to 1."""

    share: np.ndarray
    centroid: dict[int, np.ndarray]
    """Of the gas, along each of those axes."""
    wall: dict[int, np.ndarray]
    """The mean of the points at which the wall crosses the edges; the middle, if it crosses none."""
    crossings: np.ndarray


def ends(values: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The values at the low and at the high end of each step along an axis."""
    before = (slice(None),) * (axis + 1)
    return values[(*before, slice(None, -1))], values[(*before, slice(1, None))]


def measured(is_gas: np.ndarray, crossings: Sequence[np.ndarray]) -> dict[Axes, Cubes]:
    """The edges, faces and cubes between nodes, by the axes along which they extend."""
    found: dict[Axes, Cubes] = {}
    for axis, place in enumerate(crossings):
        low, high = ends(is_gas, axis)
        start = np.where(low, 0.0, np.where(high, place, 0.0))
        stop = np.where(high, 1.0, np.where(low, place, 0.0))
        wall = np.where(low != high, place, 0.5)
        found[axis,] = Cubes(stop - start, {axis: 0.5 * (start + stop)}, {axis: wall}, (low != high).astype(np.int8))
    for size in range(2, len(crossings) + 1):
        for axes in combinations(range(len(crossings)), size):
            found[axes] = _from_faces([_face(found, axes, axis, side) for axis in axes for side in (0, 1)], axes)
    return found


def _face(found: dict[Axes, Cubes], axes: Axes, axis: int, side: int) -> tuple[int, int, Cubes]:
    share, centroid, wall, crossings = found[tuple(other for other in axes if other != axis)]
    places = ({other: ends(coordinate, axis)[side] for other, coordinate in part.items()} for part in (centroid, wall))
    centroid, wall = (place | {axis: np.array(float(side))} for place in places)
    return axis, side, Cubes(ends(share, axis)[side], centroid, wall, ends(crossings, axis)[side])


def _from_faces(faces: list[tuple[int, int, Cubes]], axes: Axes) -> Cubes:
    size = len(axes)
    crossings = reduce(np.add, (face.crossings for *_, face in faces))
    apex = {a: _ratio(sum(face.wall[a] * face.crossings for *_, face in faces), crossings) for a in axes}
    cones = [(face.share * np.abs(side - apex[axis]) / size, face) for axis, side, face in faces]
    share = np.where(crossings > 0, sum(cone for cone, _ in cones), faces[0][2].share)
    bases = {a: _ratio(sum(cone * face.centroid[a] for cone, face in cones), share) for a in axes}
    return Cubes(share, {a: (apex[a] + size * bases[a]) / (size + 1) for a in axes}, apex, crossings)


def _ratio(total: np.ndarray | int, count: np.ndarray) -> np.ndarray:
    return np.divide(total, count, out=np.full(count.shape, 0.5), where=count > 0)
