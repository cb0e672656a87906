"""Solids. Before each pass along an axis, a solid cell takes the gas that lies as far beyond its nearest wall.

The solid's boundary then makes a ghost cell of it. Every line stays whole, so every plugin works unchanged.
A thin solid or a narrow gap has no room for a wide stencil's images. The cells beside one are marked as cramped.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from igfw.provisional import Block
from igfw_plugins.support.mixing import Mix

from .bundles import bundles


class MirrorCells(NamedTuple):
    """Solid cells, and where along one axis the gas that they take lies."""

    axis: int
    length: int
    """The number of cells in a whole line."""
    cells: np.ndarray
    """Their indices, on the axes (z y x, cell). Lines that hold no gas are left out."""
    offsets: np.ndarray
    """How many cells further along each source is."""
    second_offsets: np.ndarray
    """These differ only for a cell that is as near to the wall below as to that above. It takes the mean of two."""

    @property
    def is_tied(self) -> np.ndarray:
        return np.asarray(self.offsets != self.second_offsets)

    def along(self) -> np.ndarray:
        """Where on its line each cell is, and each of its two sources."""
        return np.asarray(
            (self.cells[2 - self.axis] + [0 * self.offsets, self.offsets, self.second_offsets]) % self.length
        )

    def chosen(self, which: np.ndarray) -> MirrorCells:
        return MirrorCells(
            self.axis, self.length, self.cells[:, which], self.offsets[which], self.second_offsets[which]
        )

    def inside(self, block: Block) -> MirrorCells:
        """Return those that lie in a block themselves."""
        return self.chosen(np.isin(self.along()[0], block.ranges[self.axis]))

    def within(self, block: Block) -> tuple[np.ndarray, ...]:
        """The index of the cells in an array that holds a block."""
        return tuple(self.cells - corner(block))

    def mix(self, block: Block, components: Sequence[int]) -> Mix:
        """Copies the images within a field on a block. The tied cells' second entries come after all the first ones."""
        is_tied = self.is_tied
        _, first, second = self.along()
        targets = np.hstack([self.cells, self.cells[:, is_tied]])
        sources = targets.copy()
        weights = np.where(np.append(is_tied, is_tied[is_tied]), 0.5, 1.0)
        sources[2 - self.axis] = np.append(first, second[is_tied])
        at_target, at_source = ((0 * places[0], *(places - corner(block))) for places in (targets, sources))
        return Mix(at_target, at_source, weights, components)


def corner(block: Block) -> np.ndarray:
    """The index of a block's first cell, as a column."""
    return np.array([[cells.start] for cells in (*block.ranges, range(1), range(1))[2::-1]])


def mirror_cells_near(owners: Callable[[Block], np.ndarray], block: Block, axis: int, periodic: bool) -> MirrorCells:
    """Those that lie in a block, or that take some of its gas."""
    parts = []
    held = block.ranges[axis]
    for _, lines in bundles(block, axis):
        found = mirror_cells(owners(lines) > 0, axis, periodic)
        found, along = found._replace(cells=found.cells + corner(lines)), found.along()
        parts.append(found.chosen(np.any((held.start <= along) & (along < held.stop), axis=0)))
    by_field = zip(*(part[2:] for part in parts), strict=True)
    return MirrorCells(*parts[0][:2], *(np.hstack(arrays) for arrays in by_field))


def mirror_cells(is_solid: np.ndarray, axis: int, periodic: bool) -> MirrorCells:
    """For some whole lines. In a gap that is narrower than the image is deep, the last cell of gas is repeated."""
    solid = np.moveaxis(is_solid, 2 - axis, -1)
    mixed = np.nonzero(solid.any(axis=-1) & ~solid.all(axis=-1))
    count = solid.shape[-1]
    lines = solid[mixed]
    line, cell = np.nonzero(lines)

    def upwards(lines: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the first gas above each cell, and to its source there."""
        long = np.tile(lines, 3) if periodic else lines
        never = 4 * count
        first = _next(~long, never)[line, cell]
        last = np.minimum(_next(long, never)[line, np.minimum(first, long.shape[1] - 1)], long.shape[1]) - 1
        return np.where(first == never, never, first - cell), np.minimum(2 * first - 1 - cell, last) - cell

    above, up = upwards(lines, cell)
    below, down = upwards(lines[:, ::-1], count - 1 - cell)
    offsets = np.where(above <= below, up, -down)
    cells = [numbers[line] for numbers in mixed]
    cells.insert(2 - axis, cell)
    return MirrorCells(axis, count, np.array(cells), offsets, np.where(above == below, -down, offsets))


def cells_without_stencil_room(is_solid: np.ndarray, axis: int, periodic: bool, reach: int) -> np.ndarray:
    """The cells of gas whose faces would read a solid cell that is no mirror image of their own stretch of gas.

    A stencil reads `reach` cells beyond the two at its face. The images are true to the middle of a solid, and no
    deeper than the gas before it is wide.
    """
    solid = np.moveaxis(is_solid, 2 - axis, -1)
    marks = np.zeros(solid.shape, bool)
    mixed = solid.any(axis=-1) & ~solid.all(axis=-1)
    count = solid.shape[-1]

    def upwards(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the first wall above each cell, and how many cells beyond it have room for its images."""
        long = np.tile(lines, 3) if periodic else lines
        never = 4 * count
        end = long.shape[1]
        wall = _next(long, end)[:, :count]
        beyond = np.take_along_axis(_next(~long, never), np.minimum(wall, end - 1), axis=1)
        room = np.where(wall == end, never, np.where(beyond == never, end - wall, (beyond - wall) // 2))
        return wall - np.arange(count), room

    above, below = upwards(solid[mixed]), [part[:, ::-1] for part in upwards(solid[mixed][:, ::-1])]
    width = above[0] + below[0] - 1
    sees_false = [distance + np.minimum(room, width) <= reach + 1 for distance, room in (above, below)]
    marks[mixed] = (sees_false[0] | sees_false[1]) & ~solid[mixed]
    return np.moveaxis(marks, -1, 2 - axis)


def _next(holds: np.ndarray, never: int) -> np.ndarray:
    """On each line, the first cell from each one onwards at which a condition holds."""
    numbers = np.where(holds, np.arange(holds.shape[1], dtype=np.int32), never)
    return np.minimum.accumulate(numbers[:, ::-1], axis=1)[:, ::-1]
