"""The solids of a case on its grid: which cells they hold, and how their walls pass through the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from igfw import Case, InputError
from igfw.internals import as_source
from igfw.provisional import Block
from igfw_plugins.support.protocols.mesh_traits import bodies_of, hoops_of

from .mirror_cells import MirrorCells, mirror_cells_near
from .shapes import Facets, Shape, Stairs, extent_of, owners_at
from .stretch_keys import StretchedGrid
from .survey.cells import Survey
from .survey.lattice import Lattice
from .survey.scan import scan

if TYPE_CHECKING:
    from .solids import Solid

MOST_SURVEYED = 1 << 31  # cells
QUICKLY_SURVEYED = 1 << 27


class Bodies:
    def __init__(self, case: Case, solids: list[Solid]) -> None:
        self.grid = case.table(StretchedGrid)
        self.solids = solids
        self.walls = [solid.boundary for solid in self.solids]
        self.lattice = Lattice(self.grid, tuple(map(case.is_periodic, range(case.grid.dimensions))), hoops_of(case))
        self._mirror_cells: dict[tuple[tuple[range, ...], int], MirrorCells] = {}

    @property
    def names(self) -> list[str]:
        return solid_names(self.solids)

    @property
    def shapes(self) -> list[Shape]:
        """The solids as the gas meets them."""
        return [solid.shape if solid.smooth else Stairs(solid.shape, self.grid) for solid in self.solids]

    @property
    def cuts_cells(self) -> bool:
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

    def open_shares(self, axis: int, side: int) -> tuple[np.ndarray, np.ndarray]:
        return self.survey.numbers, self.survey.side_shares[:, axis, side]

    def mirror_cells(self, block: Block, axis: int) -> MirrorCells:
        """Return the solid cells that lie in a block, or that take some of its gas."""
        if (key := (block.ranges, axis)) not in self._mirror_cells:
            self._mirror_cells[key] = mirror_cells_near(self.owners, block, axis, self.lattice.periodic[axis])
        return self._mirror_cells[key]

    def force_names(self, case: Case) -> list[str]:
        """Return the history's columns for the forces on the solids. Equations with no vector have none."""
        if not case.physics.variable_layout.vector_places:
            return []
        return [f"force_{axis}_{name}" for name in sorted(self.names) for axis in self.grid.axes]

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
            if isinstance(solid.shape, Facets):
                shape = f"it spans {extent_of(solid.shape)}, and"
            else:
                shape = repr(as_source(solid.where))
            problem = f"{shape} covers no cell: it contains no cell centre outside the solids listed before it"
            raise InputError(f"{problem}. Check it, or use a finer grid", f"solids.{number}.{solid.shape_key}")

    @cached_property
    def _surveyed(self) -> tuple[Survey, bool]:
        grid = self.grid
        lattice = self.lattice
        if grid.size > MOST_SURVEYED:
            raise InputError(f"{grid.label} cells are too many for a smooth solid; the limit is 2^31", "grid.cells")
        key = (tuple(grid.extents), grid.cells, tuple(grid.maps.items()), lattice.periodic, lattice.hoops)
        return _survey(_Request((*key, *(solid.form_and_place for solid in self.solids)), lattice, self.shapes))


def solid_names(solids: Sequence[Solid]) -> list[str]:
    return [solid.name or f"solid{number}" for number, solid in enumerate(solids, 1)]


def bodies_in(case: Case) -> Bodies:
    """Return those that the mesh of a case with solids holds."""
    bodies = bodies_of(case)
    assert isinstance(bodies, Bodies)
    return bodies


def within(block: Block, cells: np.ndarray) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Which of some cells a block holds, and the index of those on its axes (z, y, x)."""
    in_block = cells - [numbers.start for numbers in block.ranges]
    is_inside = ((in_block >= 0) & (in_block < [len(numbers) for numbers in block.ranges])).all(axis=1)
    return is_inside, tuple(np.pad(in_block[is_inside], ((0, 0), (0, 3 - cells.shape[1]))).T[::-1])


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
