"""Positions on a grid, counted in cells. Indices have the axes (item, coordinate), with x first."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from igfw.provisional import Block

from ..radius import Radius


@dataclass(frozen=True)
class Lattice:
    grid: Any
    periodic: tuple[bool, ...]
    hoops: int

    @property
    def dimensions(self) -> int:
        return len(self.periodic)

    @property
    def radius(self) -> Radius:
        return Radius(self.grid, self.hoops)

    def unit(self, axis: int) -> np.ndarray:
        return np.eye(self.dimensions, dtype=int)[axis]

    def wrapped(self, cells: np.ndarray) -> np.ndarray:
        """Across periodic sides. Beyond any other side, the cell at the edge."""
        counts = np.array(self.grid.cells)
        return np.where(self.periodic, cells % counts, cells.clip(0, counts - 1))

    def holds(self, cells: np.ndarray) -> np.ndarray:
        return np.asarray((np.array(self.periodic) | ((cells >= 0) & (cells < self.grid.cells))).all(axis=-1))

    def numbers(self, cells: np.ndarray) -> np.ndarray:
        """The places of cells in a flat array on (z, y, x)."""
        return np.asarray(self.wrapped(cells) @ np.cumprod([1, *self.grid.cells[:-1]]))

    def numbers_in(self, block: Block) -> np.ndarray:
        """The same for all the cells of a block, on its axes (z, y, x)."""
        numbers = np.ravel_multi_index(np.ix_(*block.ranges[::-1]), self.grid.cells[::-1])
        return np.reshape(numbers, block.shape)

    def following(self, numbers: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """The number of the next cell along an axis, and whether there is one."""
        count = self.grid.cells[axis]
        stride = math.prod(self.grid.cells[:axis])
        is_last = numbers // stride % count == count - 1
        return numbers + np.where(is_last, 1 - count, 1) * stride, ~is_last | self.periodic[axis]

    def cells(self, numbers: np.ndarray) -> np.ndarray:
        return np.column_stack(np.unravel_index(numbers, self.grid.cells[::-1])[::-1])

    def coordinate(self, axis: int, places: np.ndarray) -> np.ndarray:
        """Of places at which a cell's centre has the cell's number."""
        return np.asarray(self.grid.centres(axis, places))

    def positions(self, places: np.ndarray) -> np.ndarray:
        wrapped = np.where(self.periodic, (places + 0.5) % self.grid.cells - 0.5, places)
        return np.column_stack([self.coordinate(axis, along) for axis, along in enumerate(wrapped.T)])

    def cells_holding(self, points: np.ndarray) -> np.ndarray:
        """The cells in which some points lie. Beyond the box, the nearest."""
        faces = (self.coordinate(axis, np.arange(count - 1) + 0.5) for axis, count in enumerate(self.grid.cells))
        return np.column_stack([np.searchsorted(planes, part) for planes, part in zip(faces, points.T, strict=True)])

    def widths(self, cells: np.ndarray) -> np.ndarray:
        return np.column_stack([self.grid.widths(axis)[numbers] for axis, numbers in enumerate(self.wrapped(cells).T)])

    def volumes(self, cells: np.ndarray, height: Any = 0.0) -> np.ndarray:
        """Of whole cells. With a radius, as if all of the cell lay `height` cells further out than its centre."""
        rows = self.wrapped(cells)[:, -1]
        turning = self.radius.volumes(np.arange(self.grid.cells[-1]))[rows] + height * self._growth(rows)
        return np.asarray(self.widths(cells).prod(axis=1) * np.maximum(turning, 0))

    def areas(self, axis: int, cells: np.ndarray, height: Any = 0.0) -> np.ndarray:
        """The same for the cross-section that is normal to an axis."""
        widths = self.widths(cells)
        rows = self.wrapped(cells)[:, -1]
        if not self.hoops or axis != self.radius.axis:
            return np.asarray(self.volumes(cells, height) / widths[:, axis])
        inner = self.radius.faces(np.arange(self.grid.cells[-1]) - 1)[rows]
        return np.asarray(widths[:, :-1].prod(axis=1) * (inner + (height + 0.5) * self._growth(rows)))

    def hoop_areas(self, cells: np.ndarray) -> np.ndarray:
        """By how much a cell's outer face is larger than its inner one."""
        return np.asarray(self.widths(cells)[:, :-1].prod(axis=1) * self._growth(self.wrapped(cells)[:, -1]))

    def _growth(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(np.diff(self.radius.faces(np.arange(-1, self.grid.cells[-1])))[rows])


def found_in(numbers: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The place of each number among sorted ones, or -1."""
    places = np.searchsorted(known, numbers).clip(0, len(known) - 1)
    return np.where(known[places] == numbers, places, -1) if len(known) else np.full(np.shape(numbers), -1)


def grouped(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rows of small whole numbers: one of each kind, in order, and the kind of each."""
    shifted = keys - keys.min(axis=0, initial=0)
    _, first, kind = np.unique(
        np.ravel_multi_index(tuple(shifted.T), shifted.max(axis=0, initial=0) + 1),
        return_index=True,
        return_inverse=True,
    )
    return first, kind


def summed(kind: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    """The sums of the values, or of their rows, for each kind."""
    if values.ndim == 1:
        return np.bincount(kind, values, count).astype(float)
    return np.column_stack([np.bincount(kind, column, count) for column in values.T]).astype(float)
