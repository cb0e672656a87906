"""The domain that solids, stretching and a radius leave to the gas."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from igfw import InputError
from igfw.provisional import Block, Domain

from .radius import Radius
from .shapes import Facets, Shape, Stairs, owners_at
from .solids import extent_of
from .survey.cells import Survey
from .survey.lattice import Lattice
from .survey.scan import scan

MOST_SURVEYED = 1 << 31  # cells
QUICKLY_SURVEYED = 1 << 27


class ShapedDomain(Domain):
    """A box that may be stretched, be turned about an axis, and hold solids."""

    grid: Any

    def __init__(self, case: Any, hoops: int) -> None:
        super().__init__(case.grid)
        self.hoops = hoops
        self.solids, self.walls = case.solids, [solid.boundary for solid in case.solids]
        self.lattice = Lattice(case.grid, tuple(map(case.is_periodic, range(case.grid.dimensions))), hoops)

    @property
    def solid_names(self) -> list[str]:
        return [solid.name or f"solid{number}" for number, solid in enumerate(self.solids, 1)]

    @property
    def shapes(self) -> list[Shape]:
        """The solids as the gas meets them."""
        return [solid.shape if solid.smooth else Stairs(solid.shape, self.grid) for solid in self.solids]

    @property
    def cuts_cells(self) -> bool:  # type: ignore[override]
        """Smooth solids that end on grid lines cut none, and are then served as the sides of the box are."""
        if not any(solid.smooth for solid in self.solids):
            return False
        return self.grid.size > QUICKLY_SURVEYED or self._surveyed[1]  # a run must first see if such a grid fits

    @property
    def survey(self) -> Survey:
        return self._surveyed[0]

    def owners(self, block: Block) -> np.ndarray:
        """0 in the gas, and otherwise the number, from 1, of the first solid that holds the cell's centre."""
        if self.cuts_cells:
            return self.survey.owners[self.lattice.numbers_in(block)]
        at = [np.asarray(part) for part in block.coordinates().values()]
        return owners_at([solid.shape for solid in self.solids], at).reshape(block.shape)

    def is_solid(self, at: Mapping[str, Any]) -> np.ndarray:
        """Whether some points, given by coordinates that broadcast, lie within the solids' true outlines."""
        return owners_at(self.shapes, [np.asarray(at[axis], float) for axis in self.grid.axes]) > 0

    def filled(self, block: Block, values: Any, filling: Any) -> Any:
        """With `filling` in the solids."""
        return np.where(self.owners(block) > 0, filling, values) if self.solids else values

    def weights(self, block: Block) -> np.ndarray:
        """Each cell's volume of gas, as a share of the mean cell's volume."""
        volumes = np.ones(block.shape)
        if self.cuts_cells:
            is_inside, index = within(block, self.survey.cells)
            volumes[index] = self.survey.shares[is_inside]
        for axis in self.grid.maps:
            volumes = volumes * (block.widths(axis) / self.grid.spacing[axis])
        if self.hoops:
            cells = np.reshape(block.ranges[-1], (-1, *[1] * (self.grid.dimensions - 1)))
            volumes = volumes * Radius(self.grid, self.hoops).volumes(cells)
        return np.asarray(self.filled(block, volumes, 0.0))

    @cached_property
    def volume(self) -> float:
        """The sum of the weights."""
        return math.fsum(self.weights(slab).sum() for slab in self.grid.whole().slabs())

    def weighted(self, block: Block, values: np.ndarray) -> np.ndarray:
        return np.asarray(self.filled(block, values, 0.0) * self.weights(block))

    def check(self) -> None:
        slabs = self.grid.whole().slabs()
        counts = np.sum([np.bincount(self.owners(slab).ravel(), minlength=len(self.solids) + 1) for slab in slabs], 0)
        if not counts[0]:
            raise InputError("cover every cell, and leave no room for the gas", "solids")
        if self.cuts_cells:
            if not len(self.survey.links.area):
                raise InputError("leave no two cells of gas side by side. Use a finer grid", "solids")
            counts[self.survey.walls.owner] += 1
        for number in np.flatnonzero(counts[1:] == 0).tolist():
            solid = self.solids[number]
            shape = (
                f"it spans {extent_of(solid.shape)}, and"
                if isinstance(solid.shape, Facets)
                else repr(solid.where.source)
            )
            problem = f"{shape} covers no cell: it holds no centre that earlier solids leave"
            raise InputError(f"{problem}. Check it, or use a finer grid", f"solids.{number}.{solid.shape_key}")

    @cached_property
    def _surveyed(self) -> tuple[Survey, bool]:
        grid, lattice = self.grid, self.lattice
        if grid.size > MOST_SURVEYED:
            raise InputError(f"{grid.label} cells are too many for a smooth solid; the limit is 2^31", "grid.cells")
        key = (tuple(grid.extents), grid.cells, tuple(grid.maps.items()), lattice.periodic, self.hoops)
        return _survey(_Request((*key, *(solid.form_and_place for solid in self.solids)), lattice, self.shapes))


def within(block: Block, cells: np.ndarray) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Which of some cells a block holds, and the index of those on its axes (z, y, x)."""
    own = cells - [numbers.start for numbers in block.ranges]
    is_inside = ((own >= 0) & (own < [len(numbers) for numbers in block.ranges])).all(axis=1)
    return is_inside, tuple(np.pad(own[is_inside], ((0, 0), (0, 3 - cells.shape[1]))).T[::-1])


@dataclass(frozen=True)
class _Request:
    """A case is read again for each change to it, and its survey need not be."""

    key: tuple[Any, ...]
    lattice: Lattice = field(compare=False)
    shapes: list[Shape] = field(compare=False)


@lru_cache(maxsize=2)
def _survey(request: _Request) -> tuple[Survey, bool]:
    found = scan(request.lattice, request.shapes)
    return Survey(request.lattice, found, request.shapes), not found.follows_grid_lines
