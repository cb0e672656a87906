"""Solids. Before each pass along an axis, a solid cell takes the gas that lies as far beyond its nearest wall.

The solid's boundary then makes a ghost cell of it. Every line stays whole, so every plugin works unchanged.
A thin solid or a narrow gap has no room for a wide stencil's images. The cells beside one are marked as cramped.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from igfw.case.model import Case
from igfw.interfaces.passes import Access, Field
from igfw.interfaces.returns import ghost_state
from igfw.interfaces.state import VELOCITIES, State
from igfw.schema import profiles_of, with_profiles
from igfw.values.functions import rarely, where
from igfw.values.lane import Data
from igfw_plugins.sources.profiles import Profiles
from igfw_plugins.sources.term import Sources

SOLIDS, WALLS, CRAMPED = "solids", "walls", "cramped"
FOR_VISCOSITY, FOR_CONVECTION = 1, 2
"""The marks in CRAMPED. The second includes the first."""


class Images(NamedTuple):
    """For the solid cells of a block, along one axis."""

    cells: tuple[np.ndarray, ...]
    """Their indices on (z, y, x), leaving out lines that hold no gas."""
    sources: tuple[np.ndarray, ...]
    ties: np.ndarray
    """The places, among `cells`, of those that are as near to the wall below as to that above."""
    others: tuple[np.ndarray, ...]
    """Their second sources."""
    offsets: np.ndarray
    """How many cells further along each source is."""


def images(is_solid: np.ndarray, axis: int, periodic: bool) -> Images:
    """In a gap that is narrower than the image is deep, the last cell of gas is repeated."""
    solid = np.moveaxis(is_solid, 2 - axis, -1)
    mixed, count = np.nonzero(solid.any(axis=-1) & ~solid.all(axis=-1)), solid.shape[-1]
    lines = solid[mixed]
    line, cell = np.nonzero(lines)

    def upwards(lines: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the first gas above each cell, and to its source there."""
        long, never = np.tile(lines, 3) if periodic else lines, 4 * count
        first = _next(~long, never)[line, cell]
        last = np.minimum(_next(long, never)[line, np.minimum(first, long.shape[1] - 1)], long.shape[1]) - 1
        return np.where(first == never, never, first - cell), np.minimum(2 * first - 1 - cell, last) - cell

    (above, up), (below, down) = upwards(lines, cell), upwards(lines[:, ::-1], count - 1 - cell)
    offsets, ties = np.where(above <= below, up, -down), np.flatnonzero(above == below)

    def index(line: np.ndarray, cell: np.ndarray) -> tuple[np.ndarray, ...]:
        parts = [numbers[line] for numbers in mixed]
        parts.insert(2 - axis, cell % count)
        return tuple(parts)

    return Images(index(line, cell), index(line, cell + offsets), ties, index(line[ties], (cell - down)[ties]), offsets)


def false_images(is_solid: np.ndarray, axis: int, periodic: bool, reach: int) -> np.ndarray:
    """The cells of gas whose faces would read a solid cell that is no mirror image of their own stretch of gas.

    A stencil reads `reach` cells beyond the two at its face. The images are true to the middle of a solid, and no
    deeper than the gas before it is wide.
    """
    solid = np.moveaxis(is_solid, 2 - axis, -1)
    marks, mixed, count = np.zeros(solid.shape, bool), solid.any(axis=-1) & ~solid.all(axis=-1), solid.shape[-1]

    def upwards(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the first wall above each cell, and how many cells beyond it have room for its images."""
        long, never = np.tile(lines, 3) if periodic else lines, 4 * count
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


class Filler:
    """Copies the images within fields of one shape, for some of their components."""

    def __init__(self, found: Images, like: Field, components: Sequence[int]) -> None:
        def places(index: Sequence[np.ndarray]) -> np.ndarray:
            return like.places(np.array(components)[:, None], *index).ravel()

        targets = places(found.cells)
        order = np.argsort(targets)  # in the order of memory
        self._targets, self._sources = targets[order], places(found.sources)[order]
        self._tied, self._others = places([part[found.ties] for part in found.cells]), places(found.others)

    def __call__(self, field: Field) -> None:
        field.put(self._targets, field.take(self._sources))
        if len(self._tied):
            field.put(self._tied, 0.5 * (field.take(self._tied) + field.take(self._others)))


class SolidWalls:
    """The formulas. In SOLIDS, each axis has the solid's number, negative if the nearest gas lies below."""

    def __init__(self, case: Case, sources: Sources) -> None:
        self._case, self._sources, axes = case, sources, range(case.grid.dimensions)
        self.profiles = Profiles(WALLS, stores_all=True)
        self._options = [
            {
                name: self.profiles.add(f"solids.{k}.boundary.{name}", f)
                for name, f in profiles_of(solid.boundary).items()
            }
            for k, solid in enumerate(case.solids)
        ]
        self.loaded = [axis for axis in axes if case.solids and sources.pushes(axis)]
        """The axes with a force along them. For these, SOLIDS also holds how far each cell is from its source."""
        pushing = {i for axis in self.loaded for i in sources.pushing(axis)}
        self._pushing = {i: self.profiles.add("source", sources.profiles.formulas[i]) for i in sorted(pushing)}
        self.components = len(axes) + len(self.loaded) if case.solids else 0

    def is_solid(self, access: Access) -> Data:
        return access.read(SOLIDS, 0) != 0

    def emptied(self, access: Access, values: Data, filling: Data = 0.0) -> Data:
        """With `filling` in the solids."""
        return where(self.is_solid(access), filling, values) if self._case.solids else values

    def ghosts(self, access: Access, axis: int, cells: State) -> State:
        """`cells`, in the frame of a sweep, with each copy of the gas turned into its solid's ghost cell."""
        case, owner, profile = self._case, access.read(SOLIDS, axis), self.profiles.reader(access)
        inward = where(owner < 0, cells.mirrored(), cells).without_scalars()
        ghost = inward
        for number, (solid, options) in enumerate(zip(case.solids, self._options, strict=True), 1):
            values = {name: profile(i) for name, i in options.items()}
            if all(name in values for name in VELOCITIES):  # a staircase slides along each of its steps
                along = [values[VELOCITIES[(axis + k) % cells.dimensions]] for k in range(1, cells.dimensions)]
                values |= dict(zip(VELOCITIES, (0.0, *along), strict=False))
            own = ghost_state(with_profiles(solid.boundary, values), inward, inward, case.gas)
            ghost = where(abs(owner) == number, own, ghost) if number > 1 else own
        ghost = where(owner < 0, ghost.mirrored(), ghost).with_scalars(cells.scalars, cells.makeup)
        if axis in self.loaded:
            at_rest = ghost.replace(u=0.0).rotated(-axis)
            push = self._sources.push(axis, at_rest, lambda i: profile(self._pushing[i]) if i in self._pushing else 0.0)
            ghost = case.physics.under_load(
                ghost, push * access.read(SOLIDS, cells.dimensions + self.loaded.index(axis))
            )
        result: State = rarely(owner != 0, ghost, cells)
        return result
