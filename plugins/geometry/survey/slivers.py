"""Finds where a line through the cells' centres crosses a part of a solid that is thinner than a cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..bundles import bundles
from ..shapes import Shape, last_place, owners_along
from .lattice import Lattice

NUDGE = 1e-7  # cells: how far to each side of a landmark the solid is looked for


class Slivers(NamedTuple):
    """Those along one axis."""

    cells: np.ndarray
    """On the axes (sliver, coordinate)."""
    owners: np.ndarray
    thicknesses: np.ndarray
    """In cells."""
    holds_centre: np.ndarray
    wall_owners: np.ndarray
    """The solid at each place where the lines pass into the gas, however thick it is there."""


def slivers_along(lattice: Lattice, shapes: Sequence[Shape], axis: int) -> Slivers:
    points = np.unique(np.hstack(list(_landmarks(lattice, shapes, axis))), axis=1)
    low, high = lattice.grid.extents[axis]
    points = points[:, (points[axis] > low) & (points[axis] < high)]
    faces = (lattice.coordinate(a, np.arange(count - 1) + 0.5) for a, count in enumerate(lattice.grid.cells))
    cells = np.column_stack([np.searchsorted(own, part) for own, part in zip(faces, points, strict=True)])
    widths, owner_at = lattice.widths(cells)[:, axis], owners_along(shapes, axis, list(points))

    before, after = (owner_at(points[axis] + side * NUDGE * widths) for side in (-1, 1))
    inside = points[axis] + np.where(before > 0, -NUDGE, NUDGE) * widths
    owners = np.where(before > 0, before, after)
    is_thin, ends = owners > 0, []
    for limit in (inside - widths, inside + widths):
        is_thin &= (owner_at(limit) == 0) & (limit > low) & (limit < high)
        ends.append(last_place(lambda along: owner_at(along) > 0, inside, limit))
    thicknesses = (ends[1] - ends[0]) / widths
    below, above = np.searchsorted(lattice.grid.centres(axis), ends)
    is_thin &= thicknesses < 1
    wall_owners = owners[(before > 0) != (after > 0)]
    return Slivers(cells[is_thin], owners[is_thin], thicknesses[is_thin], (below != above)[is_thin], wall_owners)


def _landmarks(lattice: Lattice, shapes: Sequence[Shape], axis: int) -> Iterator[np.ndarray]:
    low, high = lattice.grid.extents[axis]
    along = np.concatenate([[low], lattice.grid.centres(axis), [high]]).reshape(-1, *[1] * axis)
    for _, lines in bundles(lattice.grid.whole(), axis):
        at = [along if a == axis else np.asarray(own) for a, own in enumerate(lines.coordinates().values())]
        yield from (shape.landmarks(axis, at) for shape in shapes)
