"""Cut cells as a layer of the mesh. The sweeps leave their faces out, and `CutFaces` hands them the sum over those."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from igfw.plugin import Line, Scheme, rarely, shift, where
from igfw.provisional import Access, Block, CellMetric, Data, FaceMetric, Field, IrregularFaces, MeshLayer

from ..bodies import Bodies, within
from ..bundles import bundles
from ..mirror_cells import cells_without_stencil_room
from ..narrow import (
    BESIDE_CUT_CELL,
    NARROW_FOR_CONVECTION,
    NARROW_FOR_DIFFUSION,
    STENCIL_ROOM,
    narrow_faces,
    stencil_reach,
    viscous_reach,
)
from ..survey.lattice import found_in, summed
from .slopes import sloped_cells

SOLID, SHUT_BELOW, SHUT_ABOVE, SHUT_IN = -1, 4, 5, 6
"""Further marks in STENCIL_ROOM: no gas; and no gas on one side or both."""
SHARES, SIZES = "shares", "sizes"
"""Fields that hold how far some ratios are from 1. So they are 0 far from the walls, where they take no memory.

SHARES has what a sweep counts of each cell's low and high face for each axis in turn, and then of its hoops.
"""
VOLUME_SHARE, CROWDING = range(2)
"""The components of SIZES."""
BESIDE_THICK = 2
"""The cells beside a thick body whose faces take the narrow scheme. Further out, its mirror images do little harm."""
USUAL_SURFACE = 2
"""A cut cell whose surface is more than this times a whole one's, for its volume, shortens the time step."""


@dataclass(frozen=True)
class CutLine(IrregularFaces):
    mark: Data = 0
    """As the field STENCIL_ROOM has it."""
    shares: tuple[Data, ...] = ()
    """What each cell counts of its low face, its high face and its hoops."""

    def open_parts(self, at_low_face: Data, at_high_face: Data) -> tuple[Data, Data]:
        counted = _counted(at_low_face, self.shares[0]), _counted(at_high_face, self.shares[1])
        low, high = rarely(self.mark > 0, counted, (at_low_face, at_high_face))
        return low, high

    def open_part_of_hoops(self, push: Data) -> Data:
        return rarely(self.mark > 0, _counted(push, self.shares[2]), push)

    def derivative(self, slope: Data, values: Data) -> Data:
        ahead = shift(values, 1) - values
        behind = values - shift(values, -1)
        one_sided = where(self.mark == SHUT_BELOW, ahead, where(self.mark == SHUT_ABOVE, behind, 0.0))
        short = where(self.mark < SHUT_BELOW, 0.5 * (ahead + behind), one_sided)
        return rarely(self.mark >= NARROW_FOR_DIFFUSION, short, slope)


def _counted(flux: Data, share: Data) -> Data:
    """A shut face may hold NaN, which a product with 0 would keep."""
    return where(share != 0, share * flux, 0.0)


class CutCells(MeshLayer):
    def __init__(self, bodies: Bodies, scheme: Scheme) -> None:
        self.bodies = bodies
        self._scheme = scheme
        self._dimensions = bodies.grid.dimensions
        self.field_sizes = {STENCIL_ROOM: self._dimensions, SHARES: 2 * self._dimensions + 1, SIZES: 2}

    def weights(self, block: Block) -> np.ndarray:
        volumes = np.ones(block.shape)
        is_inside, index = within(block, self.bodies.survey.cells)
        volumes[index] = self.bodies.survey.shares[is_inside]
        return volumes

    def owners(self, block: Block) -> np.ndarray:
        return self.bodies.owners(block)

    def fill(self, block: Block, fields: Mapping[str, Field]) -> None:
        self.bodies.check()
        survey = self.bodies.survey
        sloped = sloped_cells(survey)
        for axis in range(self._dimensions):
            for part, lines in bundles(block, axis):
                marks = self._marks_along(axis, lines, sloped)
                fields[STENCIL_ROOM].write(marks[part.within(lines)], axis, part.within(block))
        _put(fields[SHARES], block, survey.lattice.cells(sloped), self._face_shares(sloped) - 1)
        _put(fields[SIZES], block, survey.cells, np.array([survey.shares, self._crowding()]) - 1)

    def cell(self, access: Access, cell: CellMetric) -> CellMetric:
        return cell._replace(
            crowding=cell.crowding * (1 + access.read(SIZES, CROWDING)),
            volume=cell.volume * (1 + access.read(SIZES, VOLUME_SHARE)),
            is_empty=access.read(STENCIL_ROOM, 0) == SOLID,
        )

    def gather(self, access: Access, axis: int) -> Data:
        return access.read(STENCIL_ROOM, axis)

    def faces(self, access: Access, line: Line, gathered: Data, faces: FaceMetric) -> FaceMetric:
        slots = (2 * line.axis, 2 * line.axis + 1, 2 * self._dimensions)
        shares = tuple(1 + access.read(SHARES, slot) for slot in slots)
        cut = CutLine(**vars(narrow_faces(gathered)), mark=gathered, shares=shares)
        is_solid = gathered == SOLID
        return faces._replace(irregular=replace(cut, is_empty=is_solid, is_shut=is_solid | (gathered >= SHUT_ABOVE)))

    def _face_shares(self, sloped: np.ndarray) -> np.ndarray:
        """Return those of the cells that have slopes. A cut cell keeps only what it has of the sides of the box."""
        survey = self.bodies.survey
        lattice = survey.lattice
        cells = lattice.cells(sloped)
        neighbours = (cells + side * lattice.unit(axis) for axis in range(self._dimensions) for side in (-1, 1))
        shares = np.array([*(survey.is_whole[lattice.numbers(beyond)] for beyond in neighbours), np.ones(len(cells))])
        cut = np.column_stack([survey.side_shares.reshape(len(survey.cells), -1), survey.hoop_shares])
        shares[:, found_in(survey.numbers, sloped)] = cut.T / survey.shares
        return shares

    def _crowding(self) -> np.ndarray:
        """Return how many times sooner than in a whole cell a wave is taken to cross each cut one."""
        survey = self.bodies.survey
        lattice = survey.lattice
        links = survey.links
        walls = survey.walls
        place = found_in(lattice.numbers(np.vstack([links.low, links.low + links.step, walls.cell])), survey.numbers)
        surface = summed(place + 1, np.concatenate([links.area, links.area, walls.area]), len(survey.cells) + 1)[1:]
        faces = [
            [lattice.areas(axis, survey.cells, half * lattice.unit(axis)[-1]) for half in (-0.5, 0.5)]
            for axis in range(self._dimensions)
        ]
        surface += np.einsum("asc,cas->c", faces, survey.side_shares)
        return np.asarray(np.maximum(surface / (np.sum(faces, axis=(0, 1)) * survey.shares * USUAL_SURFACE), 1))

    def _marks_along(self, axis: int, lines: Block, sloped: np.ndarray) -> np.ndarray:
        """Return the marks of some whole lines along an axis."""
        survey = self.bodies.survey
        is_periodic = survey.lattice.periodic[axis]
        numbers = survey.lattice.numbers_in(lines)
        is_solid = survey.owners[numbers] > 0
        marks = np.where(found_in(numbers, sloped) < 0, 0, BESIDE_CUT_CELL)

        # These have the line's axis first. `along` is a view of `marks`.
        along = np.moveaxis(marks, 2 - axis, 0)
        is_gas = np.moveaxis(~is_solid, 2 - axis, 0)
        is_shut_above = np.moveaxis(~survey.is_joined(numbers, axis), 2 - axis, 0)
        is_shut_above[-1] &= is_periodic
        is_shut_below = np.roll(is_shut_above, 1, axis=0)

        reach = stencil_reach(self._scheme)
        is_at_wall = is_shut_above | is_shut_below
        along[_widened(is_at_wall, viscous_reach(self._scheme) - 1, is_periodic)] = NARROW_FOR_DIFFUSION
        along[_widened(is_at_wall, min(reach, BESIDE_THICK) - 1, is_periodic)] = NARROW_FOR_CONVECTION
        # Beyond a thin body lies other gas, which a stencil must not reach at all.
        is_parted = is_shut_above & is_gas & np.roll(is_gas, -1, axis=0)
        along[_widened(is_parted | np.roll(is_parted, 1, axis=0), reach - 1, is_periodic)] = NARROW_FOR_CONVECTION
        marks[cells_without_stencil_room(is_solid, axis, is_periodic, reach)] = NARROW_FOR_CONVECTION
        along[is_shut_below] = SHUT_BELOW
        along[is_shut_above] = SHUT_ABOVE
        along[is_shut_above & is_shut_below] = SHUT_IN
        marks[is_solid] = SOLID
        return marks


def _put(field: Field, block: Block, cells: np.ndarray, values: np.ndarray) -> None:
    is_inside, places = within(block, cells)
    field.put(field.places(np.arange(len(values))[:, None], *places), values[:, is_inside])


def _widened(holds: np.ndarray, cells: int, is_periodic: bool) -> np.ndarray:
    """Return where a condition holds within some cells along the first axis."""
    for _ in range(cells):
        padded = np.pad(holds, ((1, 1), (0, 0), (0, 0)), "wrap" if is_periodic else "edge")
        holds = holds | padded[2:] | padded[:-2]
    return holds
