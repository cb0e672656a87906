"""The grid, and rectangular parts of it. Arrays always have the three axes (z, y, x), of length 1 where unused."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ..errors import InputError
from ..expression import COORDINATES
from .tables import CaseTable

Extent = Annotated[tuple[float, ...], Field(min_length=2, max_length=2)]
SLAB_CELLS = 1 << 15


class Grid(CaseTable):
    """The box and its cells, as the `[grid]` table of a case gives them. Axes 0, 1 and 2 are x, y and z.

    This class is a uniform grid. A plugin that adds keys to the table may move the cells, by overriding `centres`,
    `widths` and `least_spacing`.
    """

    key = "grid"
    rank = 0
    is_required = True

    x: Extent
    """The extent of the box along x, as in `[0, 1]`."""
    y: Extent | None = None
    """The extent along y, in two or three dimensions."""
    z: Extent | None = None
    """The extent along z, in three dimensions."""
    cells: tuple[Annotated[int, Field(gt=0, lt=2**40)], ...]
    """The number of cells along each axis. Each is at least 6, or more for a wide stencil."""

    @classmethod
    def prepare(cls, values: dict[str, Any]) -> dict[str, Any]:
        if isinstance(values.get("cells"), int | str):
            values["cells"] = parse_cells(values["cells"])
            if len(values["cells"]) == 1:
                values["cells"] *= sum(values.get(axis) is not None for axis in COORDINATES)
        return super().prepare(values)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.z and not self.y:
            raise InputError("is required when z is given", "y")
        for axis, (low, high) in zip(self.axes, self.extents, strict=True):
            if not 0 < high - low < math.inf:
                raise InputError(f"found [{low:g}, {high:g}]; the second number must be the greater", axis)
        if len(self.cells) != self.dimensions:
            raise InputError(
                f"found {list(self.cells)}; expected one count for each of {', '.join(self.axes)}", "cells"
            )
        return self

    @property
    def extents(self) -> list[tuple[float, ...]]:
        """The low and the high end of the box along each axis."""
        return [extent for extent in (self.x, self.y, self.z) if extent]

    @property
    def dimensions(self) -> int:
        """The number of axes: 1, 2 or 3."""
        return len(self.extents)

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the axes, such as `("x", "y")`."""
        return COORDINATES[: self.dimensions]

    @property
    def spacing(self) -> list[float]:
        """The mean width of a cell along each axis."""
        return [(high - low) / count for (low, high), count in zip(self.extents, self.cells, strict=True)]

    @property
    def size(self) -> int:
        """The total number of cells."""
        return math.prod(self.cells)

    @property
    def label(self) -> str:
        """The numbers of cells as text, such as `400x200`."""
        return "x".join(map(str, self.cells))

    def centres(self, axis: int, cells: Any = None) -> np.ndarray:
        """Return the positions of the cell centres along an axis.

        `cells` gives the numbers of the cells, counted from 0, and is by default all. Ghost cells have numbers outside
        the grid.
        """
        low, high = self.extents[axis]
        numbers = np.arange(self.cells[axis]) if cells is None else np.asarray(cells)
        return np.asarray(low + (high - low) * ((numbers + 0.5) / self.cells[axis]))

    def widths(self, axis: int, cells: Any = None) -> np.ndarray:
        """Return the widths of the cells along an axis.

        `cells` is as for `centres`. A number such as 2.5 gives the spacing at the face between cells 2 and 3.
        """
        return np.full(self.cells[axis] if cells is None else np.shape(cells), self.spacing[axis])

    @property
    def least_spacing(self) -> list[float]:
        """The width of the narrowest cell along each axis."""
        return self.spacing

    def whole(self) -> Block:
        """Return the `Block` that holds every cell."""
        return Block(self, tuple(range(count) for count in self.cells))


def parse_cells(value: Any) -> list[Any]:
    """`400`, `"400x200"` or a sequence, as a list of counts."""
    if isinstance(value, str):
        pieces = value.lower().replace("×", "x").split("x")
        return [*map(int, pieces)] if all(p.strip().isdecimal() and len(p) < 20 for p in pieces) else [value]
    return list(value) if isinstance(value, list | tuple) else [value]


@dataclass(frozen=True)
class Block:
    """A rectangular part of a grid. `ranges` has a range of cell numbers for each axis of the grid, x first."""

    grid: Grid
    ranges: tuple[range, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of an array on the block. It always has the axes (z, y, x), of length 1 where unused."""
        return (1,) * (3 - len(self.ranges)) + tuple(len(cells) for cells in reversed(self.ranges))

    def along(self, axis: int, cells: range) -> Block:
        """Return the same block with the range `cells` along one axis."""
        return Block(self.grid, (*self.ranges[:axis], cells, *self.ranges[axis + 1 :]))

    def coordinates(self) -> dict[str, np.ndarray]:
        """Return the cell centres by the name of each axis, as arrays that broadcast to the block's shape."""
        return {name: _on(a, self.grid.centres(a, self.ranges[a])) for a, name in enumerate(self.grid.axes)}

    def widths(self, axis: int) -> np.ndarray:
        """Return the widths of the cells along an axis, as an array that broadcasts to the block's shape."""
        return _on(axis, self.grid.widths(axis, self.ranges[axis]))

    def within(self, outer: Block) -> tuple[slice, ...]:
        """Return the slices that pick this block out of an array on the larger block `outer`."""
        pairs = zip(self.ranges[::-1], outer.ranges[::-1], strict=True)
        slices = tuple(slice(inner.start - whole.start, inner.stop - whole.start) for inner, whole in pairs)
        return (slice(None),) * (3 - len(slices)) + slices

    def slabs(self, across: int = -1) -> Iterator[Block]:
        """Yield the block in thin slices, so that work on them needs no large temporary array.

        `across` is the axis that is divided, by default the last.
        """
        axis = across % len(self.ranges)
        cells = self.ranges[across]
        thickness = max(1, SLAB_CELLS * len(cells) // math.prod(self.shape))
        return (self.along(axis, cells[i : i + thickness]) for i in range(0, len(cells), thickness))

    def in_result_axes(self, values: np.ndarray) -> np.ndarray:
        """Return an array on (..., z, y, x) without the axes that the grid lacks."""
        return values.reshape(*values.shape[:-3], *self.shape[3 - self.grid.dimensions :])

    def first(self, where: np.ndarray) -> tuple[tuple[int, ...], str]:
        """Return the array index of the first cell at which `where` is true, and words that name it for a message."""
        index = tuple(map(int, np.unravel_index(np.argmax(np.broadcast_to(where, self.shape)), self.shape)))
        numbers = [cells[i] for cells, i in zip(self.ranges, index[::-1], strict=False)]
        position = (f"{self.grid.axes[a]} = {self.grid.centres(a, n):.6g}" for a, n in enumerate(numbers))
        return index, f"cell ({', '.join(map(str, numbers))}) at {', '.join(position)}"


def _on(axis: int, values: np.ndarray) -> np.ndarray:
    return values.reshape([-1 if dim == 2 - axis else 1 for dim in range(3)])


Slabs = Iterable[tuple[Block, np.ndarray]]
"""Some variables, on the axes (variable, z, y, x), a slab at a time."""
