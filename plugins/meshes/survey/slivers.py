"""Finds where a line through the cells' centres crosses a part of a solid, or a slit in one, under a cell wide."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..bundles import bundles
from ..shapes import OnLines, Shape, last_place, owners_along
from .lattice import Lattice

NUDGE = 1e-7  # cells: how far to each side of a landmark the solid is looked for


class Slivers(NamedTuple):
    """The thin parts of solids that the lines along one axis cross."""

    cells: np.ndarray
    """On the axes (sliver, coordinate). A part may be listed for each of its two sides."""
    middles: np.ndarray
    """Their coordinates, on the same axes."""
    owners: np.ndarray
    thicknesses: np.ndarray
    """Along the line, in cells."""
    holds_centre: np.ndarray
    wall_owners: np.ndarray
    """The solid at each place where the lines pass into the gas, however thick it is there."""
    slit_widths: np.ndarray
    """In cells: the width of each slit of gas that the lines cross."""


def slivers_along(lattice: Lattice, shapes: Sequence[Shape], axis: int) -> Slivers:
    points = np.unique(np.hstack(list(_landmarks(lattice, shapes, axis))), axis=1)
    low, high = lattice.grid.extents[axis]
    points = points[:, (points[axis] > low) & (points[axis] < high)]
    cells = lattice.cells_holding(points.T)
    widths = lattice.widths(cells)[:, axis]
    owner_at = owners_along(shapes, axis, list(points))
    before, after = (owner_at(points[axis] + side * NUDGE * widths) for side in (-1, 1))

    def thin_stretches(holds: OnLines, holds_before: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which landmarks lie at a stretch of under a cell on which a condition holds; and the two ends of each."""
        inside = points[axis] + np.where(holds_before, -NUDGE, NUDGE) * widths
        limits = inside - widths, inside + widths
        start, end = (last_place(holds, inside, limit) for limit in limits)
        is_bounded = ~holds(limits[0]) & ~holds(limits[1]) & (limits[0] > low) & (limits[1] < high)
        return holds(inside) & is_bounded & (end - start < widths), start, end

    def middles(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        middle = 0.5 * (start + end) + NUDGE * widths  # one that lies on a face must always fall in the same cell
        return np.column_stack([middle if a == axis else part for a, part in enumerate(points)])

    is_slit, start, end = thin_stretches(lambda along: owner_at(along) == 0, before == 0)
    slit_widths = ((end - start) / widths)[is_slit][each_once(lattice, middles(start, end)[is_slit])]

    is_thin, start, end = thin_stretches(lambda along: owner_at(along) > 0, before > 0)
    below, above = np.searchsorted(lattice.grid.centres(axis), [start, end])
    owners = np.where(before > 0, before, after)
    return Slivers(
        cells=cells[is_thin],
        middles=middles(start, end)[is_thin],
        owners=owners[is_thin],
        thicknesses=((end - start) / widths)[is_thin],
        holds_centre=(below != above)[is_thin],
        wall_owners=owners[(before > 0) != (after > 0)],
        slit_widths=slit_widths,
    )


def each_once(lattice: Lattice, middles: np.ndarray) -> np.ndarray:
    """The place in `middles` of one from each cell, in the order of the cells' numbers."""
    return np.unique(lattice.numbers(lattice.cells_holding(middles)), return_index=True)[1]


def _landmarks(lattice: Lattice, shapes: Sequence[Shape], axis: int) -> Iterator[np.ndarray]:
    low, high = lattice.grid.extents[axis]
    along = np.concatenate([[low], lattice.grid.centres(axis), [high]]).reshape(-1, *[1] * axis)
    for _, lines in bundles(lattice.grid.whole(), axis):
        coordinates = lines.coordinates().values()
        at = [along if a == axis else np.asarray(coordinate) for a, coordinate in enumerate(coordinates)]
        yield from (shape.landmarks(axis, at) for shape in shapes)
