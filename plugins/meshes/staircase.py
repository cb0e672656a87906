"""Solids as staircases: each cell holds either gas or a solid, and walls lie on the faces between them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from igfw.plugin import Line, Scheme, shift
from igfw.provisional import Access, Block, CellMetric, Data, FaceMetric, Field, IrregularFaces, MeshLayer

from .bodies import Bodies
from .bundles import bundles
from .mirror_cells import cells_without_stencil_room
from .narrow import (
    NARROW_FOR_CONVECTION,
    NARROW_FOR_DIFFUSION,
    STENCIL_ROOM,
    narrow_faces,
    stencil_reach,
    viscous_reach,
)

OWNERS = "owners"
"""A field that holds, for each axis, the number of a cell's solid. It is negative if the nearest gas lies below."""


class StairMarks(NamedTuple):
    owner: Data
    room: Data


@dataclass(frozen=True)
class StairFaces(IrregularFaces):
    owner: Data = 0
    """As the field OWNERS has it."""


class Staircase(MeshLayer):
    def __init__(self, bodies: Bodies, scheme: Scheme) -> None:
        self.bodies = bodies
        self._scheme = scheme
        self.field_sizes = dict.fromkeys((OWNERS, STENCIL_ROOM), bodies.grid.dimensions)

    def weights(self, block: Block) -> np.ndarray:
        return np.ones(1)

    def owners(self, block: Block) -> np.ndarray:
        return self.bodies.owners(block)

    def fill(self, block: Block, fields: Mapping[str, Field]) -> None:
        self.bodies.check()
        for axis in range(block.grid.dimensions):
            for part, lines in bundles(block, axis):
                fields[STENCIL_ROOM].write(self._room(lines, axis)[part.within(lines)], axis, part.within(block))
            owners = self.bodies.owners(block)
            inside = self.bodies.mirror_cells(block, axis).inside(block)
            owners[inside.within(block)] *= np.sign(inside.offsets).astype(owners.dtype)
            fields[OWNERS].write(owners, axis)

    def cell(self, access: Access, cell: CellMetric) -> CellMetric:
        return cell._replace(is_empty=access.read(OWNERS, 0) != 0)

    def gather(self, access: Access, axis: int) -> StairMarks:
        return StairMarks(access.read(OWNERS, axis), access.read(STENCIL_ROOM, axis))

    def faces(self, access: Access, line: Line, gathered: StairMarks, faces: FaceMetric) -> FaceMetric:
        is_solid = gathered.owner != 0
        is_solid_beyond = shift(gathered.owner, 1) != 0
        low_side, high_side = faces.walls or (False, False)
        walls = (is_solid & ~is_solid_beyond) | low_side, (~is_solid & is_solid_beyond) | high_side

        sealed = [number for number, wall in enumerate(self.bodies.walls, 1) if not wall.passes_energy]
        insulated = [abs(shift(gathered.owner, k)) == number for number in sealed for k in (0, 1)]

        steps = StairFaces(**vars(narrow_faces(gathered.room)), owner=gathered.owner)
        steps = replace(steps, is_empty=is_solid, is_shut=is_solid | is_solid_beyond)
        return faces._replace(walls=walls, insulated=(*faces.insulated, *insulated), irregular=steps)

    def _room(self, lines: Block, axis: int) -> np.ndarray:
        """Return the marks of some whole lines along an axis."""
        is_solid = self.bodies.owners(lines) > 0
        periodic = self.bodies.lattice.periodic[axis]
        for_diffusion = cells_without_stencil_room(is_solid, axis, periodic, viscous_reach(self._scheme))
        for_convection = cells_without_stencil_room(is_solid, axis, periodic, stencil_reach(self._scheme))
        return np.where(for_convection, NARROW_FOR_CONVECTION, NARROW_FOR_DIFFUSION * for_diffusion)
